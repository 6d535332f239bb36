import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { aboutItem, forItem } from "../../core/model/check.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { type Run, type RunRecord, toEnqueuedRun } from "../../core/model/run.js";
import type { InputAndOptions } from "../../core/model/run-input.js";
import type { RunInputs, Task } from "../../core/model/task.js";
import { replaceRuns } from "../../core/store/queries/run-keys.js";
import { insertRuns } from "../../core/store/queries/runs.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { checkMayStart } from "../schedules/authorize-edit.js";
import { checkTaskAllowed, unknownTenant } from "../scope/confinement.js";
import { gathererOf } from "../scope/gatherer.js";
import type { Context, Scope } from "../scope/scope.js";
import { linkRuns, readGraph, storeLinks } from "./after.js";
import { enqueueAtOnce } from "./enqueue-at-once.js";
import { enqueueTogether } from "./enqueue-together.js";
import { placeRuns, type RunPlacement } from "./place-runs.js";
import { checkRunQuotas } from "./quotas.js";
import {
  currentEnqueuer,
  type Enqueuer,
  type RunRequest,
  readEta,
  readRequest,
  toDraft,
  withTimes,
} from "./run-request.js";

/** Inside a handler, the run goes to that handler's tenant unless it names another. */
export function enqueue<Input = unknown, Result = unknown>(
  scope: Scope,
  task: string | Task<Input, Result>,
  ...[input, options = {}]: InputAndOptions<NoInfer<Input>>
): Promise<Run<Result>> {
  const enqueuer = currentEnqueuer();
  const read = () => {
    if (typeof options !== "object")
      throw invalid(
        "options",
        `${quote(options)} is not an object; write it like { delay: "10m" }`,
      );
    return readRequest(scope, Object.assign({}, options, { task, input }), enqueuer);
  };
  return readThenWrite(scope, read, (request) => {
    const alone = () => enqueueAlone(scope, request, enqueuer);
    const known = scope.knownForSharing;
    if (!known || (request.key ?? request.after ?? request.at ?? request.delay) != null)
      return alone();
    const gatherer = gathererOf(scope.executor);
    return gatherer.gathers
      ? enqueueTogether(scope, known, request, enqueuer, alone)
      : gatherer.alone(alone());
  }) as Promise<Run<Result>>;
}

function enqueueAlone(scope: Scope, request: RunRequest, enqueuer: Enqueuer): Promise<Run> {
  const operation = function* (context: Context) {
    const [run] = yield* enqueueAll(context, [request], enqueuer, false);
    return run as Run;
  };
  if (request.after != null) return scope.write(operation);
  // Taking a key, or counting against a quota, holds a lock, and so needs a transaction.
  return scope.writeOnceIf(
    ({ mayLimitRuns }) => request.key == null && !mayLimitRuns,
    operation,
    (known) => enqueueAtOnce(scope.viewpoint, known, request, enqueuer),
  );
}

/** All or nothing. An error names the bad item, and has its `index`. */
export function enqueueMany<Inputs extends readonly unknown[]>(
  scope: Scope,
  runs: RunInputs<Inputs>,
): Promise<Run[]> {
  const enqueuer = currentEnqueuer();
  const read = () => {
    if (!Array.isArray(runs)) throw invalid("runs", `${quote(runs)} is not a list`);
    return runs.map((run, index) => forItem(index, null, () => readRequest(scope, run, enqueuer)));
  };
  return readThenWrite(scope, read, (requests) =>
    scope.write((context) => enqueueAll(context, requests, enqueuer, true)),
  );
}

/** Reads the caller's objects during the call, as they may have changed by the time of the write. */
function readThenWrite<Read, T>(
  scope: Scope,
  read: () => Read,
  write: (given: Read) => Promise<T>,
): Promise<T> {
  let given: Read;
  try {
    given = read();
  } catch (error) {
    // The scope knows whether to reject, or to throw into a caller's synchronous transaction.
    return scope.read(() => {
      throw error;
    });
  }
  return write(given);
}

function* enqueueAll(
  context: Context,
  requests: readonly RunRequest[],
  enqueuer: Enqueuer,
  numbered: boolean,
): Work<Run[]> {
  const about = <T>(index: number, action: () => T) =>
    numbered ? forItem(index, null, action) : action();
  const blame = (error: unknown, index: number) =>
    numbered ? aboutItem(error, index, null) : error;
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
      return withTimes(toDraft(context.settings, request, enqueuer), scheduledFor, context.now);
    }),
  );
  const graph = yield* readGraph(requests, blame);
  const placed = yield* placeRuns(records, (index) => requests[index]?.ifExists ?? "keep");
  // A tenant's key may not undo work that it could not have asked for.
  if (placed.replaced.length > 0) yield* checkMayStart(context, placed.replacedTasks);
  const links = graph && (yield* linkRuns(context, graph, placed));
  yield* checkPlacement(context, placed, blame);
  yield* writePlacement(placed);
  if (links) yield* storeLinks(context, links, placed);
  return placed.runs.map((run, index) =>
    toEnqueuedRun(run, context.settings, placed.created[index] === true),
  );
}

/** Stores new runs, within their tenants' quotas. For one whose key is taken, it gives that run. */
export function* addRuns(context: Context, records: readonly RunRecord[]): Work<RunRecord[]> {
  const placed = yield* placeRuns(records);
  yield* checkPlacement(context, placed, (error) => error);
  return yield* writePlacement(placed);
}

/** `addRuns` for a caller that has applied the quotas itself. */
export function* storeRuns(records: readonly RunRecord[]): Work<RunRecord[]> {
  return yield* writePlacement(yield* placeRuns(records));
}

function* checkPlacement(
  context: Context,
  { runs, fresh, replaced }: RunPlacement,
  blame: (error: unknown, index: number) => unknown,
): Work<void> {
  // A run that is replaced gives up its place, and takes it again.
  const freed = new Map<string, number>();
  for (const { tenant } of replaced) freed.set(tenant, (freed.get(tenant) ?? 0) - 1);
  yield* checkRunQuotas(context, replaced.concat(fresh), freed, (error, run) =>
    blame(error, runs.indexOf(run)),
  );
}

function* writePlacement({ runs, fresh, replaced }: RunPlacement): Work<RunRecord[]> {
  yield* insertRuns(fresh);
  yield* replaceRuns(replaced);
  if (fresh.length > 0) yield* notify("runs");
  return runs;
}
