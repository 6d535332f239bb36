import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { Logger } from "../../core/model/logger.js";

/** Logs an outage once when it begins and once when it ends, however many loops meet it. */
export class Outages {
  readonly #logger: Logger;
  readonly #waiting = new Set<string>();
  /** The last fault of each loop that was not an outage, so that it too is logged only once. */
  readonly #faults = new Map<string, string>();
  #since = 0;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  failed(loop: string, error: unknown): void {
    const message = messageOf(error);
    if (error instanceof TidebeatError && error.code === "unavailable") {
      if (this.#waiting.size === 0) {
        this.#since = performance.now();
        this.#logger.error(
          { error: message },
          "the database is unavailable; work resumes when it is back",
        );
      }
      this.#waiting.add(loop);
    } else if (this.#faults.get(loop) !== message) {
      this.#faults.set(loop, message);
      const stack = error instanceof Error ? error.stack : undefined;
      this.#logger.error({ loop, error: message, stack }, "a loop failed, and will try again");
    }
  }

  succeeded(loop: string): void {
    this.#faults.delete(loop);
    if (!this.#waiting.delete(loop) || this.#waiting.size > 0) return;
    const seconds = Math.round((performance.now() - this.#since) / 1000);
    this.#logger.warn({ seconds }, "the database is back");
  }
}
