// Runs a `Work` to its end, by answering each thing that it yields.
import type { Dialect } from "./dialect.js";
import { Sql } from "./sql.js";
import type { Topic, Work } from "./work.js";

export interface Driver<Rows> {
  dialect: Dialect;
  /** Filled with the topics that the work notifies. */
  topics: Set<Topic>;
  execute(statement: Sql): Rows;
  /** Without it, a notified lane becomes a plain notification of "runs". */
  expectLane?(laneHash: string): void;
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
      if (driver.expectLane) driver.expectLane(step.value.laneHash);
      else driver.topics.add("runs");
    } else if (step.value !== "dialect") driver.topics.add(step.value);
    step = work.next(driver.dialect);
  }
  return step as IteratorResult<Sql, T>;
}
