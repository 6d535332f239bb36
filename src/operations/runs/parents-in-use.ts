// Keeps a run from being deleted while a child may need it, or a retry of it.
//
// A committed link shows that. For a link that is still being written, there are a few locks, and
// each run falls to one of them. Whoever names a parent shares its lock from before reading the parent
// until the commit, and whoever deletes a run has its lock alone. Unlike a row's lock, this holds
// across the parent's move to history, and keeps no node from claiming or ending it.
import type { RunRecord } from "../../core/model/run.js";
import { findParentsInUse } from "../../core/store/queries/links.js";
import { findOriginals } from "../../core/store/queries/relatives.js";
import { currentDialect, type LockMode } from "../../core/store/sql/dialect.js";
import type { Work } from "../../core/store/sql/work.js";

const LOCKS = Array.from({ length: 32 }, (_, index) => `parents ${index}`);

const lockOf = (id: string) => LOCKS[Number(id.slice(-9)) % LOCKS.length] as string;

/** Always in one order, so that two transactions cannot deadlock. Gives those that were taken. */
function* lockFor(ids: readonly string[] | "all", mode: LockMode): Work<Set<string>> {
  const wanted = new Set(ids === "all" ? LOCKS : ids.map(lockOf));
  const names = LOCKS.filter((name) => wanted.has(name));
  return new Set(names.length > 0 ? yield* (yield* currentDialect()).lockMany(names, mode) : []);
}

export function* holdParents(ids: readonly string[] | "all"): Work<void> {
  yield* lockFor(ids, "shared");
}

/**
 * Those of these finished runs that may be deleted. Retention also spares the parents of a failed
 * run, for its retry, and leaves for its next round what a removal would wait for.
 */
export function* withoutParentsInUse<Row extends Pick<RunRecord, "id" | "retryOf">>(
  runs: readonly Row[],
  by: "retention" | "removal",
): Work<Row[]> {
  const originals = yield* findOriginals(runs.flatMap(({ retryOf }) => retryOf ?? []));
  const lineages = runs.map(({ id, retryOf }) => {
    const lineage = [id];
    for (let next = retryOf; next !== null; next = originals.get(next) ?? null) lineage.push(next);
    return lineage;
  });
  const ids = [...new Set(lineages.flat())];
  const taken = yield* lockFor(ids, by === "retention" ? "try" : "wait");
  const inUse = yield* findParentsInUse(ids, by === "retention");
  return runs.filter((_, position) =>
    lineages[position]?.every((id) => taken.has(lockOf(id)) && !inUse.has(id)),
  );
}
