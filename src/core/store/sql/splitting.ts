// Keeps one row from failing a whole batch.
//
// A batch is first tried whole, which costs no extra statement. If that fails for a lock or for a
// bad row, the executor starts the transaction again with savepoints (drive.ts). Each part that
// fails is then undone and tried in halves, until the rows at fault stand alone. The others commit.
import { isLockWait } from "./faults.js";
import { type Tried, Undoable, type Work } from "./work.js";

/** After this much waiting for locks, a part that meets one is set aside whole. */
const LOCK_SEARCH_MS = 300;

export interface Split<Item, Result> {
  /** One for each part that succeeded, in order. */
  results: Result[];
  /** They need a lock that someone's open transaction holds, or were in a part with one that does. */
  locked: Item[];
  failed: { item: Item; error: unknown }[];
}

/**
 * Does `work` for all the items that it can. The work may be undone and repeated, so it must
 * change nothing outside the database. An outage, or a fault that is no row's, is thrown.
 */
export function* splitting<Item, Result>(
  items: readonly Item[],
  work: (some: readonly Item[]) => Work<Result>,
): Work<Split<Item, Result>> {
  const split: Split<Item, Result> = { results: [], locked: [], failed: [] };
  let waited = 0;
  function* tryPart(some: readonly Item[], again = false): Work<void> {
    const began = performance.now();
    const tried = (yield new Undoable(() => work(some))) as Tried<Result>;
    if ("value" in tried) return void split.results.push(tried.value);
    const locked = isLockWait(tried.error);
    if (locked) waited += performance.now() - began;
    if (locked && (some.length === 1 || waited > LOCK_SEARCH_MS)) {
      for (const item of some) split.locked.push(item);
    } else if (some.length > 1) {
      const half = Math.ceil(some.length / 2);
      yield* tryPart(some.slice(0, half));
      yield* tryPart(some.slice(half));
    } else if (again) split.failed.push({ item: some[0] as Item, error: tried.error });
    // It may only have lost a race for a unique name.
    else yield* tryPart(some, true);
  }
  if (items.length > 0) yield* tryPart(items);
  return split;
}
