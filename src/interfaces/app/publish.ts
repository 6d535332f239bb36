// Brings the database in line with this process's configuration: its settings, its tasks and, on
// a scheduler whose declarations are in force, its schedules.

import { appOwner, OWNERS } from "../../core/model/owner.js";
import { scheduleWarnings } from "../../core/model/schedule.js";
import { readPatch } from "../../core/model/schedule-spec.js";
import {
  type AppSettings,
  type OwnSettings,
  profileOf,
  Settings,
} from "../../core/model/settings.js";
import { declarationsInForce } from "../../core/store/queries/nodes.js";
import { markAllForReview } from "../../core/store/queries/reviews.js";
import { countSchedules } from "../../core/store/queries/schedules.js";
import { readSettings, type Setting, writeSettings } from "../../core/store/queries/settings.js";
import {
  lock,
  readSharedValue,
  writeSharedValues,
} from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import { checkZone } from "../../core/timing/zone.js";
import { readCalendars, syncCalendars } from "../../operations/calendars/declared.js";
import { readDeclarations, syncDeclarations } from "../../operations/schedules/declarations.js";
import { digestOf } from "../../operations/schedules/put.js";
import type { Context } from "../../operations/scope/scope.js";
import { BUILT_IN_SCHEDULES } from "./built-in/definitions.js";
import { type Config, tasksOf } from "./config.js";

/** What this process brings to the settings that all nodes share. */
export function ownSettingsOf(config: Config): OwnSettings {
  return { app: config.app ?? "default", settings: settingsOf(config), tasks: tasksOf(config) };
}

/** What is absent from the configuration is absent here too, so that settings can be merged. */
function settingsOf({
  defaults,
  routes,
  limits,
  retention,
  tenantDefaults,
  alerts,
}: Config): AppSettings {
  const timezone = defaults?.timezone && checkZone(defaults.timezone, "defaults.timezone");
  const webhook = alerts && alerts.webhook !== undefined;
  const given = {
    defaults: defaults && { ...defaults, timezone },
    routes,
    limits,
    retention,
    tenantDefaults,
    webhook,
  };
  return JSON.parse(JSON.stringify(given));
}

/** A digest that differs between deploys whose declarations differ. Null for a node that declares nothing. */
export function declarationsDigest(config: Config): string | null {
  if (config.schedules === undefined) return null;
  const schedules = config.schedules.map((schedule) =>
    digestOf(Object.entries(readPatch(schedule)).sort()),
  );
  const calendars = readCalendars(config.calendars ?? []).map(digestOf);
  return digestOf([schedules.sort(), settingsOf(config), ...calendars.sort()]);
}

/**
 * A "client" adds tasks, and settings until a scheduler has first run: a script with a stray
 * configuration must not move every schedule to another zone. A "node" updates both. Only a
 * "scheduler" takes settings away, as it alone is sure to have the app's whole configuration.
 */
type Standing = "client" | "node" | "scheduler";

/** What publishing would write. The declarations of a live scheduler take precedence over the rest. */
export function* pendingSettings(
  { settings }: Context,
  standing: Standing,
  digest: string | null = null,
): Work<Setting[]> {
  const { own, stored } = settings;
  const inForce = yield* declarationsInForce(own.app);
  const outranked = inForce !== undefined && inForce !== digest;
  const differs = (a: unknown, b: unknown) => JSON.stringify(a) !== JSON.stringify(b);
  // A scheduler that is outranked is an old one, in a rolling deploy.
  const mayUpdate = standing !== "client" && !(outranked && digest !== null);
  const profiles = [...own.tasks.values()]
    .map((task): Setting => ({ kind: "profile", name: task.name, value: profileOf(task) }))
    .filter(
      ({ name, value }) =>
        !stored.tasks.has(name) || (mayUpdate && differs(stored.tasks.get(name), value)),
    );
  const current = stored.apps.get(own.app) ?? {};
  const configured = digest !== null || own.tasks.size > 0 || differs(own.settings, {});
  const value =
    standing === "scheduler" && configured ? own.settings : { ...current, ...own.settings };
  if (outranked || !differs(current, value)) return profiles;
  if (
    standing === "client" &&
    (yield* countSchedules({ managedBy: OWNERS.builtIn, sourceId: null }, 1)) > 0
  )
    return profiles;
  return [...profiles, { kind: "app", name: own.app, value }];
}

/** Gives the context with the settings as they are afterwards. */
export function* publishSettings(
  given: Context,
  standing: Standing,
  digest: string | null = null,
): Work<Context> {
  yield* lock("settings");
  const reread = function* (): Work<Context> {
    return { ...given, settings: new Settings(yield* readSettings(), given.settings.own) };
  };
  const before = yield* reread();
  const pending = yield* pendingSettings(before, standing, digest);
  if (pending.length === 0) return before;
  yield* writeSettings(pending);
  const after = yield* reread();
  if (planningInputs(before.settings) !== planningInputs(after.settings)) yield* markAllForReview();
  return after;
}

function planningInputs(settings: Settings): string {
  const { timezone, catchUp, catchUpWithin, overlap } = settings.defaults;
  const quotas = [...settings.stored.apps.values()].flatMap(
    ({ tenantDefaults }) => tenantDefaults ?? [],
  );
  return JSON.stringify([timezone, catchUp, catchUpWithin, overlap, quotas]);
}

const syncedKey = (app: string) => `declared:${app}`;

/** Whether these declarations have come into force, and the database does not have them yet. */
export function* awaitsSync({ settings }: Context, digest: string): Work<boolean> {
  const { app } = settings.own;
  return (
    (yield* declarationsInForce(app)) === digest &&
    (yield* readSharedValue(syncedKey(app))) !== digest
  );
}

export interface SyncReport {
  changed: number;
  warnings: string[];
}

/** The built-in schedules serve every app, so none of this app's own defaults goes into them. */
export function* publishBuiltIns(context: Context): Work<void> {
  const bare = new Settings(context.settings.stored, { ...context.settings.own, settings: {} });
  const system = { ...context, settings: bare };
  yield* syncDeclarations(system, OWNERS.builtIn, readDeclarations(system, BUILT_IN_SCHEDULES));
}

/** A scheduler's whole publication. It writes nothing where the database has it all already. */
export function* publishAsScheduler(
  given: Context,
  { schedules, calendars = [] }: Config,
  digest: string | null,
): Work<SyncReport> {
  const { app } = given.settings.own;
  const context = yield* publishSettings(given, "scheduler", digest);
  yield* publishBuiltIns(context);
  const declaring: Context = { ...context, door: "code", actor: `app ${app}` };
  const inForce = yield* declarationsInForce(app);
  yield* syncCalendars(declaring, calendars, inForce === undefined || inForce === digest);
  if (schedules === undefined || digest === null) return { changed: 0, warnings: [] };
  if (inForce !== digest) {
    const warning =
      "a live scheduler has newer declarations, which apply for as long as such a scheduler runs";
    return { changed: 0, warnings: [warning] };
  }
  const { saved, refused, retired } = yield* syncDeclarations(
    declaring,
    appOwner(app),
    readDeclarations(declaring, schedules),
  );
  if ((yield* readSharedValue(syncedKey(app))) !== digest)
    yield* writeSharedValues([[syncedKey(app), digest]]);
  const invalid = saved.filter(({ record }) => record.status === "invalid");
  return {
    changed: saved.filter(({ action }) => action !== null).length + retired,
    warnings: [
      ...refused,
      ...invalid.map(({ record }) => `"${record.name}" is invalid: ${record.problem}`),
      ...saved
        .filter(({ action, record }) => action !== null && record.sourceId === null)
        .flatMap(({ record }) =>
          scheduleWarnings(record).map((text) => `"${record.name}": ${text}`),
        ),
    ],
  };
}
