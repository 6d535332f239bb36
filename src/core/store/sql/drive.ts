// Runs a `Work` to its end, by answering each thing that it yields.
import type { Dialect } from "./dialect.js";
import { isFaultOfRow, isLockWait } from "./faults.js";
import { raw, Sql } from "./sql.js";
import { query, type Topic, type Tried, Undoable, type Work } from "./work.js";

/** While a batch is being split, a lock is known to be in the way, and each wait for it adds up. */
const SPLITTING_LOCK_WAIT_MS = 10;

interface Driver<Rows> {
  dialect: Dialect;
  /** Filled with the topics that the work notifies. */
  topics: Set<Topic>;
  execute(statement: Sql): Rows;
  /** Without it, a notified lane becomes a plain notification of "runs". */
  expectLane?(laneHash: string): void;
  /** Undoable work gets no savepoint, and its failure throws `NeedsSavepoints`. */
  optimistic?: boolean;
  /** Sees the error of work that was undone, and may throw it. */
  onUndone?(error: unknown): void;
}

/** Tells the executor to start the transaction again, and not optimistically. */
export class NeedsSavepoints extends Error {}

type Step<T> = IteratorResult<Sql | Undoable, T>;

export function driveSync<T>(work: Work<T>, driver: Driver<unknown[]>): T {
  let step = advance(work, driver, undefined);
  while (!step.done) {
    const { value } = step;
    const answer = value instanceof Sql ? driver.execute(value) : trySync(value, driver);
    step = advance(work, driver, answer);
  }
  return step.value;
}

export async function driveAsync<T>(work: Work<T>, driver: Driver<Promise<unknown[]>>): Promise<T> {
  let step = advance(work, driver, undefined);
  while (!step.done) {
    const { value } = step;
    const answer = value instanceof Sql ? driver.execute(value) : tryAsync(value, driver);
    step = advance(work, driver, await answer);
  }
  return step.value;
}

function trySync(part: Undoable, driver: Driver<unknown[]>): Tried<unknown> {
  try {
    return { value: driveSync(guarded(part, driver), driver) };
  } catch (error) {
    return driveSync(undo(error, driver), driver);
  }
}

async function tryAsync(part: Undoable, driver: Driver<Promise<unknown[]>>) {
  try {
    return { value: await driveAsync(guarded(part, driver), driver) };
  } catch (error) {
    return driveAsync(undo(error, driver), driver);
  }
}

function* guarded({ work }: Undoable, { optimistic, dialect }: Driver<unknown>): Work<unknown> {
  if (optimistic) return yield* work();
  yield* query(raw("SAVEPOINT part"));
  yield* dialect.limitLockWaits(SPLITTING_LOCK_WAIT_MS);
  const value = yield* work();
  yield* query(raw("RELEASE part"));
  return value;
}

function* undo(error: unknown, driver: Driver<unknown>): Work<Tried<never>> {
  if (error instanceof NeedsSavepoints || !(isLockWait(error) || isFaultOfRow(error))) throw error;
  if (driver.optimistic) throw new NeedsSavepoints("a batch has to be split", { cause: error });
  driver.onUndone?.(error);
  yield* query(raw("ROLLBACK TO part"));
  yield* query(raw("RELEASE part"));
  return { error };
}

/** Runs the work up to its next statement, or its next undoable part. */
function advance<T>(work: Work<T>, driver: Driver<unknown>, answer: unknown): Step<T> {
  let step = work.next(answer);
  while (!step.done && !(step.value instanceof Sql || step.value instanceof Undoable)) {
    if (typeof step.value === "object") {
      if (driver.expectLane) driver.expectLane(step.value.laneHash);
      else driver.topics.add("runs");
    } else if (step.value !== "dialect") driver.topics.add(step.value);
    step = work.next(driver.dialect);
  }
  return step as Step<T>;
}
