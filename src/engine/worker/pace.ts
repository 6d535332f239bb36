// A worker whose handlers take microseconds would spend its time on round trips if it claimed only
// for free slots. So it claims ahead, as many runs as it has finished in the last 100 ms.
import type { Task } from "../../core/model/task.js";

/** A run that was claimed ahead and has not started within this time is given back. */
export const AHEAD_MS = 250;

const QUICK_MS = 25;
const WINDOW_MS = 100;
const MOST_AHEAD = 2_000;
/** Below this many runs in a window, round trips are not what holds a worker up. */
const LEAST_AHEAD = 50;

export class Pace {
  /** How many runs in a row of each task have been quick. */
  readonly #streaks = new Map<string, number>();
  #windowBegan = 0;
  #current = 0;
  #previous = 0;

  ended(task: Task, took: number, crashes: number): void {
    // A crash counts against every run that the node holds, so none that a crash could fail is claimed ahead.
    const quick = took < QUICK_MS && crashes === 0 && !task.atMostOnce && task.maxCrashes !== 1;
    this.#streaks.set(task.name, quick ? (this.#streaks.get(task.name) ?? 0) + 1 : 0);
    this.#current++;
  }

  isQuick(task: string): boolean {
    return (this.#streaks.get(task) ?? 0) >= LEAST_AHEAD;
  }

  /**
   * Discounts time spent idle, waiting for a claim. If it counted in full, a busy database would
   * shrink every node's batches, and so become busier still.
   */
  starved(ms: number): void {
    this.#windowBegan += ms * 0.9;
  }

  get ahead(): number {
    const elapsed = performance.now() - this.#windowBegan;
    if (elapsed > WINDOW_MS) {
      this.#previous = Math.floor((this.#current * WINDOW_MS) / elapsed);
      [this.#current, this.#windowBegan] = [0, performance.now()];
    }
    const done = Math.max(this.#current, this.#previous);
    return done < LEAST_AHEAD ? 0 : Math.min(done, MOST_AHEAD);
  }
}
