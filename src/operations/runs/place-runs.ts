// Decides which of a list of runs are new, and which meet a run that has their key.
import { tooMuchToHold } from "../../core/model/memory.js";
import { type IfExists, newRun, type RunRecord } from "../../core/model/run.js";
import { findRunsToHold } from "../../core/store/queries/run-batches.js";
import {
  lockUnstartedRuns,
  moveKeys,
  REPLACED_FIELDS,
  takeKeys,
} from "../../core/store/queries/run-keys.js";
import { deleteFinishedRuns, reserveRunIds } from "../../core/store/queries/runs.js";
import { notify, type Work } from "../../core/store/sql/work.js";

/** The lists have an entry for each item. */
export interface RunPlacement {
  /** The run that the item made or met. Items with one key may share one. */
  runs: RunRecord[];
  created: boolean[];
  /** Whether the run is as this item asked: it made or replaced the run, and no later item did. */
  decides: boolean[];
  /** The runs to insert, and the stored runs to write anew. */
  fresh: RunRecord[];
  replaced: RunRecord[];
  /** The tasks that those had. */
  replacedTasks: string[];
}

const nameOf = ({ tenant, key }: Pick<RunRecord, "tenant" | "key">) => `${tenant}\n${key}`;

const keyOf = ({ id, key, tenant }: RunRecord) => ({ runId: id, key: key as string, tenant });

/**
 * Takes the keys, as if the items were enqueued one after another, and writes no run. A run that is
 * joined or replaced stays locked, so that it starts only after the transaction has ended.
 */
export function* placeRuns(
  records: readonly RunRecord[],
  ifExistsOf: (position: number) => IfExists = () => "keep",
): Work<RunPlacement> {
  const ids = yield* reserveRunIds(records.length);
  const offered = records.map((record, position) =>
    Object.assign(newRun(record), { id: ids[position] as string }),
  );
  const created = offered.map(() => true);
  const keyed = offered.filter(({ key }) => key !== null);
  if (keyed.length === 0)
    return {
      runs: offered,
      created,
      decides: created,
      fresh: offered,
      replaced: [],
      replacedTasks: [],
    };

  const wanting = offered.filter((_, position) => ifExistsOf(position) !== "keep");
  const { holders, unstarted } = yield* findHolders(keyed, new Set(wanting.map(nameOf)));
  if (unstarted.size > 0) yield* notify("runs");
  const storedTasks = new Map([...holders.values()].map((run) => [run, run.task]));
  const authors = new Map<RunRecord, number>();
  const moved: RunRecord[] = [];
  const runs = offered.map((run, position) => {
    if (run.key === null) return run;
    const [holder, ifExists] = [holders.get(nameOf(run)), ifExistsOf(position)];
    if (holder && (ifExists === "keep" || unstarted.has(holder.id))) {
      created[position] = false;
      if (ifExists !== "replace") return holder;
      authors.set(holder, position);
      return Object.assign(
        holder,
        Object.fromEntries(REPLACED_FIELDS.map((key) => [key, run[key]])),
      );
    }
    if (holder) moved.push(run);
    holders.set(nameOf(run), run);
    unstarted.add(run.id);
    return run;
  });
  yield* moveKeys(moved.map(keyOf));
  const replaced = [...authors.keys()].filter((run) => storedTasks.has(run));
  return {
    runs,
    created,
    decides: runs.map((run, at) =>
      authors.has(run) ? authors.get(run) === at : created[at] === true,
    ),
    fresh: runs.filter((_, position) => created[position]),
    replaced,
    replacedTasks: replaced.map((run) => storedTasks.get(run) as string),
  };
}

interface Holders {
  /** The stored runs that have some of the keys. Each other key goes to its first run. */
  holders: Map<string, RunRecord>;
  /** The ids of those, among the holders of the keys `toLock`, that have not started. */
  unstarted: Set<string>;
}

function* findHolders(keyed: readonly RunRecord[], toLock: ReadonlySet<string>): Work<Holders> {
  const firsts = new Map(keyed.toReversed().map((run) => [nameOf(run), run]));
  // In one order, so that two callers with the same keys cannot deadlock.
  const offers = [...firsts].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, run]) => keyOf(run));
  const taken = (yield* takeKeys(offers)).filter(
    (key) => key.runId !== firsts.get(nameOf(key))?.id,
  );
  if (taken.length === 0) return { holders: new Map(), unstarted: new Set() };
  const idsOf = (keys: typeof taken) => keys.map(({ runId }) => runId);
  const unstarted = yield* lockUnstartedRuns(idsOf(taken.filter((key) => toLock.has(nameOf(key)))));
  const { rows: found, full } = yield* findRunsToHold(idsOf(taken));
  if (full)
    throw tooMuchToHold("runs", "the runs that have these keys already", "enqueue fewer at a time");
  const byId = new Map(found.map((run) => [run.id, run]));
  const missing = idsOf(taken).filter((id) => !byId.has(id));
  if (missing.length === 0) {
    const holders = new Map(taken.map((key) => [nameOf(key), byId.get(key.runId) as RunRecord]));
    return { holders, unstarted: new Set(unstarted) };
  }
  // History that was deleted in plain SQL has left its keys behind.
  yield* deleteFinishedRuns(missing);
  return yield* findHolders(keyed, toLock);
}
