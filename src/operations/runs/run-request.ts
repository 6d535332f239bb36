// Reads what a caller asks to enqueue.
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { currentRun, currentTrace } from "../../core/model/ambient.js";
import { check } from "../../core/model/check.js";
import { listText, objectText, PUBLIC_TENANT, positiveMs } from "../../core/model/fields.js";
import { toJsonText } from "../../core/model/json.js";
import { newRun, type RunRecord, waitingUntil } from "../../core/model/run.js";
import { type Eta, runInputSchema } from "../../core/model/run-input.js";
import type { Settings } from "../../core/model/settings.js";
import { checkTaskInput, isTask } from "../../core/model/task.js";
import type { RunDraft } from "../../core/store/queries/run-drafts.js";
import type { TenantRules } from "../../core/store/queries/tenants.js";
import { durationMs } from "../../core/timing/duration.js";
import { type Instant, MAX_INSTANT, parseInstant } from "../../core/timing/instant.js";
import { checkOwnFields, tenantFor } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";

/** Read before the work begins, as a retry of the work may run in another context. */
export const currentEnqueuer = () => ({ run: currentRun(), trace: currentTrace() });

export type Enqueuer = ReturnType<typeof currentEnqueuer>;

export type RunRequest = ReturnType<typeof readRequest>;

/** What it gives shares nothing with the caller's objects, so the caller may go on to change them. */
export function readRequest({ viewpoint, own }: Scope, given: unknown, enqueuer: Enqueuer) {
  const named = (given as { task?: unknown } | null)?.task;
  const task = isTask(named) ? named : undefined;
  const request = check(
    runInputSchema,
    task ? { ...(given as object), task: task.name } : given,
    "a run",
  );
  if (viewpoint.restricted) {
    checkOwnFields(
      viewpoint,
      Object.entries(request).flatMap(([key, value]) => (value == null ? [] : key)),
    );
  }
  if (request.key == null && (request.ifExists ?? "keep") !== "keep")
    throw invalid("ifExists", `${quote(request.ifExists)} needs a key; give one, or leave it out`);
  if (request.at != null && request.delay != null) throw bothTimes();
  const input = request.input === undefined ? "{}" : toJsonText(request.input, "input");
  checkTaskInput(task ?? own.tasks.get(request.task), input);
  const tenant = tenantFor(viewpoint, request.tenant) ?? enqueuer.run?.tenant ?? PUBLIC_TENANT;
  return Object.assign(request, {
    input,
    args: request.args == null ? "[]" : listText(request.args, "args"),
    headers: request.headers == null ? null : objectText(request.headers, "headers"),
    at: request.at instanceof Date ? new Date(request.at) : request.at,
    tenant,
    definition: task,
  });
}

export function toDraft(settings: Settings, request: RunRequest, enqueuer: Enqueuer): RunDraft {
  const { task, args, headers, definition } = request;
  // A task that no node has announced yet still brings its own options.
  const unknown = settings.task(task) ? undefined : definition;
  const route = settings.route(task);
  const expiry = request.expiresIn ?? route.expiresIn ?? unknown?.expiresIn;
  const expiresIn = expiry == null ? settings.expiresIn(task) : positiveMs(expiry, "expiresIn");
  const routing = { ...settings.routing(task, request) };
  if (unknown) {
    routing.queue = request.queue ?? route.queue ?? unknown.queue ?? routing.queue;
    routing.priority = request.priority ?? route.priority ?? unknown.priority ?? 0;
  }
  return {
    expiresIn,
    queue: routing.queue,
    priority: routing.priority,
    exchange: routing.exchange,
    routingKey: routing.routingKey,
    ownRouting: routing.ownRouting,
    tenant: request.tenant,
    task,
    input: request.input,
    args,
    headers,
    key: request.key ?? null,
    origin: "enqueue",
    trace: enqueuer.trace,
    enqueuedBy: enqueuer.run?.id ?? null,
  };
}

export function withTimes(draft: RunDraft, scheduledFor: Instant, now: Instant): RunRecord {
  // An ETA in the past falls due now, so that the run does not begin stale or expired.
  const waiting = waitingUntil(Math.max(scheduledFor, now), draft.expiresIn, now);
  return newRun(Object.assign({ scheduledFor, createdAt: now }, draft, waiting));
}

const bothTimes = () => invalid("delay", "cannot go with at; give one of them");

export function readEta(
  context: Context,
  { at, delay }: Eta,
  tenant?: TenantRules,
): Instant | undefined {
  if (at != null && delay != null) throw bothTimes();
  if (at != null) return parseInstant(at, tenant?.timezone ?? context.settings.timezone, "at");
  if (delay == null) return undefined;
  const eta = context.now + durationMs(delay, "delay");
  if (eta > MAX_INSTANT)
    throw invalid("delay", `${quote(delay)} ends after the year 9999; shorten it`);
  return eta;
}
