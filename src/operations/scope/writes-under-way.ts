// Closing waits for the writes that have been asked for, so that one which nobody awaited is not lost.
import type { Executor } from "../../core/store/sql/database.js";

const underWay = new WeakMap<Executor, Set<Promise<unknown>>>();

/** Use the promise that it gives, so that a failure which nobody handles is still reported. */
export function noteWrite<T>(executor: Executor, write: Promise<T>): Promise<T> {
  const writes = underWay.get(executor) ?? new Set();
  underWay.set(executor, writes.add(write));
  return write.finally(() => writes.delete(write));
}

export async function writesEnded(executor: Executor): Promise<void> {
  await Promise.allSettled(underWay.get(executor) ?? []);
}
