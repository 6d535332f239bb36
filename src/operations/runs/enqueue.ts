import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { currentTenant, currentTrace } from "../../core/model/ambient.js";
import { aboutItem, check, forItem } from "../../core/model/check.js";
import { listText, objectText, PUBLIC_TENANT, positiveMs } from "../../core/model/fields.js";
import { type RawJson, toJsonText } from "../../core/model/json.js";
import { tooMuchToHold } from "../../core/model/memory.js";
import { newRun, type Run, type RunRecord, toRun, waitingUntil } from "../../core/model/run.js";
import {
  type EnqueueOptions,
  type Eta,
  type RunInput,
  runInputSchema,
} from "../../core/model/run-input.js";
import type { Settings } from "../../core/model/settings.js";
import { checkTaskInput, isTask, type Task } from "../../core/model/task.js";
import { limitsRuns } from "../../core/model/tenant.js";
import { laneHash } from "../../core/store/queries/lanes.js";
import { findRunsToHold } from "../../core/store/queries/run-batches.js";
import {
  deleteFinishedRuns,
  insertDraft,
  insertRuns,
  type RunDraft,
  reserveRunIds,
  takeKeys,
} from "../../core/store/queries/runs.js";
import { readTenantRules, type TenantRules } from "../../core/store/queries/tenants.js";
import { notify, notifyOfLane, type Work } from "../../core/store/sql/work.js";
import { durationMs } from "../../core/timing/duration.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type Instant, MAX_INSTANT, parseInstant } from "../../core/timing/instant.js";
import {
  checkOwnFields,
  checkTaskAllowed,
  tenantFor,
  unknownTenant,
} from "../scope/confinement.js";
import type { Context, KnownSettings, Scope, Viewpoint } from "../scope/scope.js";
import { checkRunQuotas } from "./quotas.js";

/** A longer wait could end after the year 9999, and checking that needs the time. */
const LONGEST_UNCHECKED_MS = 36_500 * DAY;

/** The input may be left out only where `{}` would do. */
type InputAndOptions<Input> =
  Record<never, never> extends Input
    ? [input?: Input | RawJson, options?: EnqueueOptions]
    : [input: Input | RawJson, options?: EnqueueOptions];

/** Inside a handler, the run goes to that handler's tenant unless it names another. */
export function enqueue<Input = unknown, Result = unknown>(
  scope: Scope,
  task: string | Task<Input, Result>,
  ...[input, options = {}]: InputAndOptions<NoInfer<Input>>
): Promise<Run<Result>> {
  const caller = ambient();
  const given = () => {
    if (typeof options === "object") return Object.assign({}, options, { task, input });
    throw invalid("options", `${quote(options)} is not an object; write it like { delay: "10m" }`);
  };
  const operation = function* (context: Context) {
    const [run] = yield* enqueueAll(context, [given()], caller, false);
    return run as Run<Result>;
  };
  if (options?.key != null) return scope.write(operation);
  // An instant needs the tenant's zone and the time, and a confined caller the tenant's quotas.
  const plain = options?.at == null && scope.viewpoint.tenant === null;
  const shortcut = (known: KnownSettings) =>
    enqueueInOneStatement<Result>(scope.viewpoint, known, given(), caller);
  // Counting against a quota holds a lock, and so needs a transaction.
  return scope.writeOnceIf(
    (settings) => !settings.mayLimitRuns,
    operation,
    plain ? shortcut : undefined,
  );
}

/**
 * Reads nothing first: it trusts the settings as last read, and leaves the time to the database.
 * Gives undefined, having written nothing, if the run has to take the usual way.
 */
function* enqueueInOneStatement<Result>(
  viewpoint: Viewpoint,
  { settings, revision }: KnownSettings,
  given: unknown,
  caller: Caller,
): Work<Run<Result> | undefined> {
  const request = readRequest({ ...viewpoint, settings }, given, caller.tenant);
  const delay = request.delay == null ? 0 : durationMs(request.delay, "delay");
  const draft = toDraft(settings, request, caller.trace);
  if (delay + (draft.expiresIn ?? 0) > LONGEST_UNCHECKED_MS) return undefined;
  if (limitsRuns(settings.quotas({ id: draft.tenant, quotas: "{}" }))) return undefined;
  yield* delay === 0 ? notifyOfLane(laneHash(draft)) : notify("runs");
  const stored = yield* insertDraft(draft, delay, revision, settings.mayLimitRuns);
  if (!stored) return undefined;
  const run = withTimes(draft, stored.createdAt + delay, stored.createdAt);
  run.id = stored.id;
  return toRun(run, settings) as Run<Result>;
}

/** All or nothing. An error names the bad item, and has its `index`. */
export function enqueueMany<Inputs extends readonly unknown[]>(
  scope: Scope,
  runs: { readonly [Index in keyof Inputs]: RunInput<Inputs[Index]> },
): Promise<Run[]> {
  const caller = ambient();
  return scope.write((context) => {
    if (!Array.isArray(runs)) throw invalid("runs", `${quote(runs)} is not a list`);
    return enqueueAll(context, runs, caller, true);
  });
}

type Caller = ReturnType<typeof ambient>;

const ambient = () => ({ tenant: currentTenant(), trace: currentTrace() });

function* enqueueAll(
  context: Context,
  inputs: readonly unknown[],
  caller: Caller,
  numbered: boolean,
): Work<Run[]> {
  const about = <T>(index: number, action: () => T) =>
    numbered ? forItem(index, null, action) : action();
  const requests = inputs.map((input, index) =>
    about(index, () => readRequest(context, input, caller.tenant)),
  );
  const plain =
    context.tenant === null &&
    requests.every(({ tenant, at }) => tenant === PUBLIC_TENANT && typeof at !== "string");
  const tenants = plain ? undefined : yield* readTenantRules(requests.map(({ tenant }) => tenant));
  const records = requests.map((request, index) =>
    about(index, () => {
      const tenant = tenants?.get(request.tenant);
      if (tenants && !tenant) throw unknownTenant(request.tenant);
      if (tenant && context.tenant !== null) checkTaskAllowed(context, tenant, request.task);
      const scheduledFor = readEta(context, request, tenant) ?? context.now;
      const draft = toDraft(context.settings, request, caller.trace);
      return withTimes(draft, scheduledFor, context.now);
    }),
  );
  return (yield* addRuns(context, records, numbered)).map((record) =>
    toRun(record, context.settings),
  );
}

function readRequest(context: Omit<Context, "now">, given: unknown, callersTenant: string | null) {
  const named = (given as { task?: unknown } | null)?.task;
  const task = isTask(named) ? named : undefined;
  const request = check(
    runInputSchema,
    task ? { ...(given as object), task: task.name } : given,
    "a run",
  );
  if (context.restricted) {
    checkOwnFields(
      context,
      Object.entries(request).flatMap(([key, value]) => (value == null ? [] : key)),
    );
  }
  const input = request.input === undefined ? "{}" : toJsonText(request.input, "input");
  checkTaskInput(task ?? context.settings.own.tasks.get(request.task), input);
  const tenant = tenantFor(context, request.tenant) ?? callersTenant ?? PUBLIC_TENANT;
  return Object.assign(request, { input, tenant, definition: task });
}

function toDraft(
  settings: Settings,
  request: ReturnType<typeof readRequest>,
  trace: string | null,
): RunDraft {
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
    args: args == null ? "[]" : listText(args, "args"),
    headers: headers == null ? null : objectText(headers, "headers"),
    key: request.key ?? null,
    origin: "enqueue",
    trace,
  };
}

function withTimes(draft: RunDraft, scheduledFor: Instant, now: Instant): RunRecord {
  // An ETA in the past falls due now, so that the run does not begin stale or expired.
  const waiting = waitingUntil(Math.max(scheduledFor, now), draft.expiresIn, now);
  return newRun(Object.assign({ scheduledFor, createdAt: now }, draft, waiting));
}

export function readEta(
  context: Context,
  { at, delay }: Eta,
  tenant?: TenantRules,
): Instant | undefined {
  if (at != null && delay != null) throw invalid("delay", "cannot go with at; give one of them");
  if (at != null) return parseInstant(at, tenant?.timezone ?? context.settings.timezone, "at");
  if (delay == null) return undefined;
  const eta = context.now + durationMs(delay, "delay");
  if (eta > MAX_INSTANT)
    throw invalid("delay", `${quote(delay)} ends after the year 9999; shorten it`);
  return eta;
}

/**
 * Stores new runs, within their tenants' quotas. For one whose key is taken, it gives the run that
 * has the key. With `numbered`, a refusal names the run's place in the list.
 */
export function addRuns(
  context: Context,
  records: readonly RunRecord[],
  numbered = false,
): Work<RunRecord[]> {
  return storeRuns(records, (fresh, all) =>
    checkRunQuotas(context, fresh, undefined, (error, run) =>
      numbered ? aboutItem(error, all.indexOf(run), null) : error,
    ),
  );
}

/** `addRuns` for a caller that has applied the quotas itself. */
export function* storeRuns(
  records: readonly RunRecord[],
  checkNew?: (fresh: RunRecord[], all: RunRecord[]) => Work<unknown>,
): Work<RunRecord[]> {
  const ids = yield* reserveRunIds(records.length);
  const runs = records.map((record, position) =>
    Object.assign(newRun(record), { id: ids[position] as string }),
  );
  const holders = yield* assignKeys(runs);
  const stored = runs.map((run) => (run.key === null ? run : holders.get(tenantKeyOf(run))));
  const fresh = runs.filter((run, position) => stored[position] === run);
  if (checkNew) yield* checkNew(fresh, runs);
  yield* insertRuns(fresh);
  if (fresh.length > 0) yield* notify("runs");
  return stored as RunRecord[];
}

const tenantKeyOf = ({ tenant, key }: Pick<RunRecord, "tenant" | "key">) => `${tenant}\n${key}`;

/** For each key among these runs, the run that has it: an earlier one, or else the first of them. */
function* assignKeys(runs: readonly RunRecord[]): Work<Map<string, RunRecord>> {
  const keyed = runs.filter(({ key }) => key !== null).reverse();
  const holders = new Map(keyed.map((run) => [tenantKeyOf(run), run]));
  // In one order, so that two callers with the same keys cannot deadlock.
  const offers = [...holders]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, { id, key, tenant }]) => ({ runId: id, key: key as string, tenant }));
  const taken = (yield* takeKeys(offers)).filter(
    (key) => key.runId !== holders.get(tenantKeyOf(key))?.id,
  );
  if (taken.length === 0) return holders;
  const { rows: found, full } = yield* findRunsToHold(taken.map(({ runId }) => runId));
  if (full)
    throw tooMuchToHold("runs", "the runs that have these keys already", "enqueue fewer at a time");
  const earlier = new Map(found.map((run) => [run.id, run]));
  for (const key of taken) holders.set(tenantKeyOf(key), earlier.get(key.runId) as RunRecord);
  if (earlier.size === taken.length) return holders;
  // History that was deleted in plain SQL has left its keys behind.
  yield* deleteFinishedRuns(taken.map(({ runId }) => runId).filter((id) => !earlier.has(id)));
  return yield* assignKeys(runs);
}
