// Database work is written as generators: `yield*` where other code has `await`. On PostgreSQL a
// driver awaits each statement. On SQLite it runs them all without a pause, so the one write lock
// is never held across a turn of the event loop, where a busy handler could sit on it, and the same
// operation fits inside the caller's synchronous better-sqlite3 transaction.
import type { Sql } from "./sql.js";

/** What a waiting loop may want to hear of. Losing a notification costs only delay. */
export type Topic = "schedules" | "runs" | "cancel" | "outbox";

/** A notification of "runs" has a lane's hash when it is about just one new run, pending in that lane. */
export type TopicListener = (topic: Topic, laneHash?: string) => void;

export type Work<T> = Generator<
  Sql | Undoable | Topic | { laneHash: string } | "dialect",
  T,
  unknown
>;

/** Work that is undone by itself if it fails. It is answered with `Tried`: see splitting.ts. */
export class Undoable {
  readonly work: () => Work<unknown>;

  constructor(work: () => Work<unknown>) {
    this.work = work;
  }
}

export type Tried<T> = { value: T } | { error: unknown };

export function* query<Row = never>(statement: Sql): Work<Row[]> {
  return (yield statement) as Row[];
}

/** Wakes every node's loops for this topic, once the work is committed. */
export function* notify(topic: Topic): Work<void> {
  yield topic;
}

/** Notifies "runs" with a lane. Call it before the work's only write, which adds one pending run. */
export function* notifyOfLane(laneHash: string): Work<void> {
  yield { laneHash };
}
