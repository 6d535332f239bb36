// Follows the history, so that one node's metrics cover the runs of all, Celery's included.
import { setImmediate as nextTurn } from "node:timers/promises";
import { findFinishedAfter, type Measured } from "../../core/store/queries/metrics.js";
import type { HistoryPosition } from "../../core/store/queries/prune.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Scope } from "../../operations/scope/scope.js";

const BATCH = 2_000;
/** Bounds the work after a pause in scraping. */
export const LOOK_BACK_MS = 600_000;
/** A run is stamped before it is committed, so the last moments are read again next time. */
const OVERLAP_MS = 10_000;

export class FinishedRuns {
  /** Every run that finished before this has been reported. */
  #settled: Instant | undefined;
  /** The later runs that have been reported, with the time at which each finished. */
  readonly #given = new Map<string, Instant>();

  /** Reports each run once. The first call goes back to the start of this process. */
  async *since(scope: Scope, now: Instant): AsyncGenerator<Measured[]> {
    const from = this.#settled ?? now - Math.ceil(process.uptime() * 1000);
    let after: HistoryPosition | undefined = {
      finishedAt: Math.min(now, Math.max(from, now - LOOK_BACK_MS)),
      id: "0",
    };
    const settled = Math.max(after.finishedAt, now - OVERLAP_MS);
    while (after) {
      const position: HistoryPosition = after;
      const runs: Measured[] = await scope.executor.read(() => findFinishedAfter(position, BATCH));
      const fresh = runs.filter(({ id }) => !this.#given.has(id));
      for (const { id, finishedAt } of fresh) this.#given.set(id, finishedAt);
      const last = runs.length === BATCH ? runs.at(-1) : undefined;
      after = last && last.finishedAt <= now ? last : undefined;
      this.#settle(Math.min(settled, after?.finishedAt ?? settled));
      yield fresh;
      await nextTurn();
    }
  }

  #settle(upTo: Instant): void {
    this.#settled = upTo;
    for (const [id, finishedAt] of this.#given) if (finishedAt < upTo) this.#given.delete(id);
  }
}
