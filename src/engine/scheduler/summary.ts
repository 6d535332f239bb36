import type { Logger } from "../../core/model/logger.js";

const MOST_LINES = 10;
const LONGEST_MS = 60_000;

/** Logs a warning for each of a few schedules, and one in all for very many. */
export class Summary {
  readonly #logger: Logger;
  readonly #message: string;
  #first: Record<string, unknown>[] = [];
  #count = 0;
  #since = 0;

  constructor(logger: Logger, message: string) {
    this.#logger = logger;
    this.#message = message;
  }

  add(fields: Record<string, unknown>): void {
    if (this.#count++ === 0) this.#since = performance.now();
    if (this.#first.length < MOST_LINES) this.#first.push(fields);
  }

  /** While `more` of the same backlog is to come, it goes on collecting. */
  flush(more: boolean): void {
    if (this.#count === 0 || (more && performance.now() - this.#since < LONGEST_MS)) return;
    if (this.#count <= MOST_LINES) {
      for (const fields of this.#first) this.#logger.warn(fields, this.#message);
    } else {
      const message = `${this.#message}, ${this.#count} times; this is the first`;
      this.#logger.warn({ ...this.#first[0], count: this.#count }, message);
    }
    [this.#first, this.#count] = [[], 0];
  }
}
