// Keeps a run from being deleted while a child may need it, or a retry of it.
//
// A committed link shows that a run is needed. A link that is still being written does not, so each
// run's id also maps to one of a few named locks. Whoever names a parent holds that lock shared, from
// before reading the parent until the commit. Whoever deletes a run holds it exclusively. Unlike a
// row's lock, it lasts across the parent's move to history, and lets nodes claim and end the parent.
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
 * Those of these finished runs that may be deleted. Retention also keeps the parents of a failed
 * run, for its retry. If a lock is taken, a removal waits for it, and retention skips those runs.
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
