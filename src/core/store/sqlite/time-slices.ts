// SQLite answers at once, so a caller who awaits one call after another never lets the event loop
// turn. Timers would starve meanwhile, and with them the schedules of a node in the same process.
import { setImmediate as nextTurn } from "node:timers/promises";

const SLICE_MS = 20;

export class TimeSlices {
  #began = 0;
  #turn: Promise<void> | undefined;

  /** Makes the call at once. Its answer waits for a turn if the event loop has had none for a slice. */
  async share<T>(call: () => Promise<T>): Promise<T> {
    if (!this.#turn) {
      this.#began = performance.now();
      this.#turn = nextTurn().then(() => {
        this.#turn = undefined;
      });
    }
    try {
      return await call();
    } finally {
      if (performance.now() - this.#began > SLICE_MS) await this.#turn;
    }
  }
}
