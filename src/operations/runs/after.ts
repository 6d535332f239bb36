// Turns the `after` of runs that are being enqueued into links. What becomes of the links is in
// dependants.ts. No parent is locked here, so an open transaction keeps none from starting or ending.
import { didYouMean } from "../../core/errors/suggest.js";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { isId } from "../../core/model/fields.js";
import { FLEETS } from "../../core/model/fleets.js";
import { LIMITS } from "../../core/model/limits.js";
import { withParentsLeft } from "../../core/model/link.js";
import type { NodeInfo } from "../../core/model/node.js";
import type { RunRecord } from "../../core/model/run.js";
import { servedBy } from "../../core/model/serving.js";
import { counted } from "../../core/model/text.js";
import {
  findRunInCycle,
  insertAndReadLinks,
  insertLinks,
  type NewLink,
} from "../../core/store/queries/links.js";
import { FACT_COLUMNS, findRunFields, RUN_COLUMNS } from "../../core/store/queries/runs.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { inBatches } from "../../core/store/sql/batches.js";
import { pickColumns } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import type { Context } from "../scope/scope.js";
import { findServingNodes } from "../scope/serving-nodes.js";
import { LINKS_PER_STEP, settleLinks } from "./dependants.js";
import { endLockedRuns } from "./end.js";
import { holdParents } from "./parents-in-use.js";
import type { RunPlacement } from "./place-runs.js";
import type { RunRequest } from "./run-request.js";

const IDS_PER_STATEMENT = 10_000;

const PARENT = pickColumns(RUN_COLUMNS, ["id", "task", "queue", "state", "finishedAt"]);

type Parent = Pick<RunRecord, keyof typeof PARENT>;

interface RunGraph {
  requests: readonly RunRequest[];
  /** For each item, its parents: the ids of stored runs, and the places of items in the list. */
  parents: (string | number)[][];
  /** Says in an error which item it is about. */
  blame(error: unknown, index: number): unknown;
}

/** Checks the names, and takes the locks that come before those of keys. Undefined if no run waits. */
export function* readGraph(
  requests: readonly RunRequest[],
  blame: RunGraph["blame"],
): Work<RunGraph | undefined> {
  const refs = new Map<string, number>();
  let total = 0;
  requests.forEach(({ ref, after }, index) => {
    total += after?.length ?? 0;
    if (total > LIMITS.parents) {
      const problem = `one call may name ${counted(LIMITS.parents, "parent")} in all; enqueue fewer at a time`;
      throw blame(invalid("after", problem), index);
    }
    if (ref == null) return;
    if (refs.has(ref))
      throw blame(
        invalid("ref", `${quote(ref)} is that of item ${refs.get(ref)}; rename one`),
        index,
      );
    refs.set(ref, index);
  });
  if (total === 0) return undefined;
  const parents = requests.map(({ after }, index) =>
    (after ?? []).map((given) => {
      const name = typeof given === "string" ? given : given.id;
      const found = isId(name) ? name : refs.get(name);
      if (found !== undefined) return found;
      const mend = didYouMean(name, [...refs.keys()].slice(0, LIMITS.pageSize));
      const problem = `${quote(name)} is neither a run's id nor the ref of an item in this call${mend}`;
      throw blame(invalid("after", problem), index);
    }),
  );
  // Only a replacement gives new parents to a run that has children. Two at once could together
  // make a cycle that neither sees, so they take turns.
  if (requests.some(({ ifExists, after }) => ifExists === "replace" && after?.length))
    yield* lock("replacing parents");
  const named = parents.flat();
  // An item with a key may turn out to be any stored run.
  const isKeyed = (parent: string | number) =>
    typeof parent === "number" && requests[parent]?.key != null;
  yield* holdParents(
    named.some(isKeyed) ? "all" : named.filter((parent) => typeof parent === "string"),
  );
  return { requests, parents, blame };
}

interface PlannedLinks {
  links: NewLink[];
  /** Their parents have failed, so their children may have to run or be cancelled at once. */
  toFailed: NewLink[];
  graph: RunGraph;
}

/** Makes the placed runs wait, and gives their links. It writes nothing. */
export function* linkRuns(
  context: Context,
  graph: RunGraph,
  placed: RunPlacement,
): Work<PlannedLinks> {
  const { now } = context;
  const { runs, decides } = placed;
  const parentIds = new Map<string, string[]>();
  graph.parents.forEach((parents, index) => {
    if (!decides[index] || parents.length === 0) return;
    const ids = parents.map((parent) =>
      typeof parent === "string" ? parent : (runs[parent] as RunRecord).id,
    );
    parentIds.set((runs[index] as RunRecord).id, [...new Set(ids)]);
  });
  const inCycle = findCycle(parentIds);
  if (inCycle !== undefined) throw cycleError(graph, placed, inCycle);
  const fresh = new Map(placed.fresh.map((run) => [run.id, run]));
  const stored = yield* findParents(
    context,
    [...new Set([...parentIds.values()].flat())].filter((id) => !fresh.has(id)),
  );
  const { nodes } = yield* findServingNodes(now);
  const silentNodes = nodes.filter(({ withoutOutcomes }) => withoutOutcomes);
  const planned: PlannedLinks = { links: [], toFailed: [], graph };
  runs.forEach((run, index) => {
    const ids = decides[index] ? parentIds.get(run.id) : undefined;
    if (!ids) return;
    let left = 0;
    for (const id of ids) {
      const own = fresh.get(id);
      const parent = own ?? stored.get(id);
      const refusal = refusalOf(context, id, parent, silentNodes);
      if (refusal || !parent) throw graph.blame(refusal, index);
      // No node can have a new run yet, so it is marked here, and its link needs no check.
      if (own) own.awaited = true;
      const met = parent.state === "succeeded";
      if (!met) left++;
      (met || parent.finishedAt === null ? planned.links : planned.toFailed).push({
        childId: run.id,
        parentId: id,
        runId: id,
        outcome: met ? "succeeded" : null,
        checkAt: met || own ? null : now,
      });
    }
    run.ifFailed = graph.requests[index]?.ifFailed ?? "wait";
    Object.assign(run, withParentsLeft(run, left, now));
  });
  return planned;
}

/** Call it after the runs are written. It updates the placed runs that settling the links changes. */
export function* storeLinks(
  context: Context,
  planned: PlannedLinks,
  placed: RunPlacement,
): Work<void> {
  yield* insertLinks(planned.links);
  const toFailed = yield* insertAndReadLinks(planned.toFailed);
  const relinked = placed.replaced.filter(({ ifFailed }) => ifFailed !== null).map(({ id }) => id);
  const inCycle = relinked.length > 0 ? yield* findRunInCycle(relinked) : undefined;
  if (inCycle !== undefined) throw cycleError(planned.graph, placed, inCycle);
  if (toFailed.length === 0) return;
  for (const some of inBatches(toFailed, () => 0, { rows: LINKS_PER_STEP }))
    yield* settleLinks(context, some, endLockedRuns);
  const dependants = new Map(
    placed.runs.flatMap((run) => (run.parentsLeft ? [[run.id, run]] : [])),
  );
  for (const facts of yield* findRunFields(FACT_COLUMNS, { ids: [...dependants.keys()] }))
    Object.assign(dependants.get(facts.id) as RunRecord, facts);
}

function* findParents(context: Context, all: readonly string[]): Work<Map<string, Parent>> {
  const parents = new Map<string, Parent>();
  for (const ids of inBatches(all, () => 0, { rows: IDS_PER_STATEMENT })) {
    for (const run of yield* findRunFields(PARENT, confined(context, { ids })))
      parents.set(run.id, run);
  }
  return parents;
}

function refusalOf(
  { settings }: Context,
  id: string,
  parent: Parent | undefined,
  silentNodes: readonly NodeInfo[],
): TidebeatError | undefined {
  if (!parent) {
    const message = `after: there is no run ${quote(id)}; if there was, it has been pruned`;
    return new TidebeatError("not_found", message, { field: "after" });
  }
  if (parent.state === "skipped")
    return invalid("after", `run ${id} was skipped, and will have no outcome; leave it out`);
  const mend = "have the fleet report outcomes (celery.events or celery.results), or leave it out";
  if (parent.finishedAt !== null) {
    if (parent.state !== "sent") return undefined;
    return invalid("after", `run ${id} was sent to a fleet that reports no outcome; ${mend}`);
  }
  for (const node of silentNodes) {
    const fleet = node.withoutOutcomes?.find((name) => name === servedBy(node, parent, settings));
    if (!fleet) continue;
    const problem = `${quote(parent.task)} goes to ${FLEETS[fleet].label}, and its outcome will never come`;
    return invalid("after", `${problem}; ${mend}`);
  }
  return undefined;
}

/** The id of a run that is its own ancestor, if any is. It does not recurse, as chains may be long. */
function findCycle(parentIds: ReadonlyMap<string, readonly string[]>): string | undefined {
  const [done, onPath] = [new Set<string>(), new Set<string>()];
  for (const start of parentIds.keys()) {
    for (const path = done.has(start) ? [] : [{ id: start, next: 0 }]; path.length > 0; ) {
      const step = path.at(-1) as (typeof path)[number];
      onPath.add(step.id);
      const parent = parentIds.get(step.id)?.[step.next++];
      if (parent === undefined) {
        onPath.delete(step.id);
        done.add(step.id);
        path.pop();
      } else if (onPath.has(parent)) return parent;
      else if (parentIds.has(parent) && !done.has(parent)) path.push({ id: parent, next: 0 });
    }
  }
  return undefined;
}

function cycleError({ requests, blame }: RunGraph, { runs, decides }: RunPlacement, id: string) {
  const index = runs.findIndex((run, position) => run.id === id && decides[position]);
  const { ref, task } = requests[index] as RunRequest;
  const problem = `${quote(ref ?? task)} would wait for itself, through a cycle; take a link out of it`;
  return blame(invalid("after", problem), index);
}
