// Database work is written as generators: `yield*` where other code has `await`. On PostgreSQL a
// driver awaits each statement. On SQLite it runs them all without a pause, so the one write lock
// is never held across a turn of the event loop, where a busy handler could sit on it, and the same
// operation fits inside the caller's synchronous better-sqlite3 transaction.
import type { Dialect } from "./dialect.js";
import { Sql } from "./sql.js";

/** What a waiting loop may want to hear of. Losing a notification costs only delay. */
export type Topic = "schedules" | "runs" | "cancel" | "outbox";

const DIALECT = "dialect";

/** A notification of "runs" may carry the mark of a lane: then all its news is one run, pending there. */
export type TopicListener = (topic: Topic, laneMark?: string) => void;

export type Work<T> = Generator<Sql | Topic | { laneMark: string } | "dialect", T, unknown>;

export function* query<Row = never>(statement: Sql): Work<Row[]> {
  return (yield statement) as Row[];
}

export function* currentDialect(): Work<Dialect> {
  return (yield DIALECT) as Dialect;
}

/** Wakes every node's loops for this topic, once the work is committed. */
export function* notify(topic: Topic): Work<void> {
  yield topic;
}

/** The same, ahead of a statement that adds one pending run, and is all that its work writes. */
export function* notifyOfArrival(laneMark: string): Work<void> {
  yield { laneMark };
}

export interface Driver<Rows> {
  dialect: Dialect;
  /** Filled with the topics that the work notifies. */
  topics: Set<Topic>;
  execute(statement: Sql): Rows;
  /** Without it, an arrival is only a notification of "runs". */
  expectArrival?(laneMark: string): void;
}

export function driveSync<T>(work: Work<T>, driver: Driver<unknown[]>): T {
  let step = advance(work, driver, undefined);
  while (!step.done) step = advance(work, driver, driver.execute(step.value));
  return step.value;
}

export async function driveAsync<T>(work: Work<T>, driver: Driver<Promise<unknown[]>>): Promise<T> {
  let step = advance(work, driver, undefined);
  while (!step.done) step = advance(work, driver, await driver.execute(step.value));
  return step.value;
}

/** Runs the work up to its next statement. */
function advance<T>(work: Work<T>, driver: Driver<unknown>, rows: unknown): IteratorResult<Sql, T> {
  let step = work.next(rows);
  while (!step.done && !(step.value instanceof Sql)) {
    if (typeof step.value === "object") {
      if (driver.expectArrival) driver.expectArrival(step.value.laneMark);
      else driver.topics.add("runs");
    } else if (step.value !== DIALECT) driver.topics.add(step.value);
    step = work.next(driver.dialect);
  }
  return step as IteratorResult<Sql, T>;
}
