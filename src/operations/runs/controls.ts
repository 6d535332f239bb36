// Pausing and limiting a task or a queue, for all nodes.
import { check } from "../../core/model/check.js";
import * as field from "../../core/model/fields.js";
import { Settings } from "../../core/model/settings.js";
import { isTask, type Task } from "../../core/model/task.js";
import { fitsPattern } from "../../core/model/text.js";
import {
  type Concurrency,
  checkLimit,
  type LimitKind,
  type RateLimit,
  type WorkControl,
  type WorkLimit,
  workLimitSchema,
} from "../../core/model/work-limit.js";
import { readSettings, writeSettings } from "../../core/store/queries/settings.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { allowedTasks, requireOperator } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";

type Named = string | Task;

/** A task or a queue, with the limits in force. */
export interface Control {
  name: string;
  paused: boolean;
  pausedBy: string | null;
  pausedAt: Date | null;
  concurrency: Concurrency | null;
  rateLimit: RateLimit | null;
}

function toControl(settings: Settings, kind: LimitKind, name: string): Control {
  const { paused, concurrency = null, rateLimit = null } = settings.limit(kind, name);
  const pausedAt = field.toDate(paused?.at ?? null);
  return {
    name,
    paused: paused !== undefined,
    pausedBy: paused?.by ?? null,
    pausedAt,
    concurrency,
    rateLimit,
  };
}

/** The tasks of nodes and imported apps, and any with a control; for a tenant, those it may use. */
export function listTasks(scope: Scope): Promise<Control[]> {
  return scope.read(function* (context) {
    const { settings } = context;
    const names = [
      ...settings.taskNames(),
      ...settings.celeryTasks,
      ...settings.stored.controls.task.keys(),
    ];
    const allowed = yield* tasksInView(context);
    return [...new Set([...names, ...allowed.filter((pattern) => !pattern.includes("*"))])]
      .filter((name) => allowed.some((pattern) => fitsPattern(name, pattern)))
      .sort()
      .map((name) => toControl(settings, "task", name));
  });
}

function* tasksInView(context: Context): Work<readonly string[]> {
  const { tenant: id } = context;
  const tenant = id === null ? undefined : (yield* readTenantRules([id])).get(id);
  return allowedTasks(context, tenant);
}

/** For any name, known or not. A tenant learns nothing of a task that it may not use. */
export function taskControl(scope: Scope, name: string): Promise<Control | undefined> {
  return scope.read(function* (context) {
    const inView = (yield* tasksInView(context)).some((pattern) => fitsPattern(name, pattern));
    return inView ? toControl(context.settings, "task", name) : undefined;
  });
}

/** The queues that a task, a route or a control names. */
export function listQueues(scope: Scope): Promise<Control[]> {
  return scope.read(function* (context) {
    requireOperator(context, "see the queues");
    const { settings } = context;
    const apps = [settings.own.settings, ...settings.stored.apps.values()];
    const names = [
      ...["", ...settings.taskNames()].map((task) => settings.routing(task).queue),
      ...apps.flatMap((app) => app.routes?.flatMap(({ queue }) => queue ?? []) ?? []),
      ...settings.celeryApps.flatMap(({ queues }) => queues.map(({ name }) => name)),
      ...apps.flatMap((app) => Object.keys(app.limits?.queues ?? {})),
      ...settings.stored.controls.queue.keys(),
    ];
    return [...new Set(names)].sort().map((name) => toControl(settings, "queue", name));
  });
}

/** Its runs wait. Those under way finish, and schedules go on firing. */
export const pauseWork = (kind: LimitKind) => (scope: Scope, name: Named) =>
  changeControl(scope, kind, name, ({ actor, now }, { paused }) => ({
    paused: paused ?? { by: actor, at: now },
  }));

export const resumeWork = (kind: LimitKind) => (scope: Scope, name: Named) =>
  changeControl(scope, kind, name, () => ({ paused: undefined }));

/** Overrides the configured limit; null restores it. */
export const limitWork = (kind: LimitKind) => (scope: Scope, name: Named, limit: WorkLimit) =>
  changeControl(scope, kind, name, () => {
    const given = check(workLimitSchema, limit, "the limit");
    checkLimit(given);
    return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  });

function changeControl(
  scope: Scope,
  kind: LimitKind,
  given: Named,
  changes: (context: Context, current: WorkControl) => WorkControl,
): Promise<Control> {
  return scope.write(function* (context) {
    requireOperator(context, `pause or limit a ${kind}`);
    const name = check(field.name, kind === "task" && isTask(given) ? given.name : given, kind);
    yield* lock("settings");
    const stored = yield* readSettings();
    const current = stored.controls[kind].get(name) ?? {};
    const value = { ...current, ...changes(context, current) };
    yield* writeSettings([{ kind, name, value }]);
    stored.controls[kind].set(name, value);
    return toControl(new Settings(stored, context.settings.own), kind, name);
  });
}
