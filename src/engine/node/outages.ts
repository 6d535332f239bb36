import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import type { Logger } from "../../core/model/logger.js";

const MOST_REMEMBERED = 1_000;

/** Logs when an outage begins, takes a new cause and ends: once each, however many loops meet it. */
export class Outages {
  readonly #logger: Logger;
  readonly #waiting = new Set<string>();
  /** The causes logged in this outage. A failover has two: a lost connection, then a standby. */
  readonly #causes = new Set<unknown>();
  /** The last fault of each loop that was not an outage, so that it too is logged only once. */
  readonly #faults = new Map<string, string>();
  readonly #rowFaults = new Set<string>();
  readonly #onOutdated: (error: TidebeatError) => void;
  #outdated = false;
  #since = 0;

  /** `onOutdated` is called once, if a migration leaves this version behind. */
  constructor(logger: Logger, onOutdated: (error: TidebeatError) => void) {
    this.#logger = logger;
    this.#onOutdated = onOutdated;
  }

  /** For rows that were singled out of a batch. Each cause is logged once, with its first row. */
  rowsFailed(message: string, faults: readonly { error: string }[]): void {
    const fresh = faults.filter(({ error }) => !this.#rowFaults.has(`${message}: ${error}`));
    if (fresh.length === 0) return;
    if (this.#rowFaults.size > MOST_REMEMBERED) this.#rowFaults.clear();
    for (const { error } of fresh) this.#rowFaults.add(`${message}: ${error}`);
    const count = fresh.length > 1 ? fresh.length : undefined;
    this.#logger.error({ ...fresh[0], count }, message);
  }

  /** The loop has met a lock at every try for some time. */
  waitsForLock(loop: string): void {
    if (this.#faults.get(loop) === "lock") return;
    this.#faults.set(loop, "lock");
    this.#logger.warn({ loop }, "a loop waits for a lock that someone's open transaction holds");
  }

  failed(loop: string, error: unknown): void {
    const message = messageOf(error);
    if (error instanceof TidebeatError && error.code === "incompatible") {
      if (this.#outdated) return;
      this.#outdated = true;
      this.#logger.error({ error: message }, "the database has been upgraded, so this node stops");
      this.#onOutdated(error);
    } else if (error instanceof TidebeatError && error.code === "unavailable") {
      this.#unavailable(loop, error);
    } else if (this.#faults.get(loop) !== message) {
      this.#faults.set(loop, message);
      const stack = error instanceof Error ? error.stack : undefined;
      this.#logger.error({ loop, error: message, stack }, "a loop failed, and will try again");
    }
  }

  #unavailable(loop: string, error: TidebeatError): void {
    const fields = { error: error.message };
    // The message of one cause may differ from statement to statement.
    const cause = (error.cause as { code?: unknown } | undefined)?.code ?? error.message;
    if (this.#waiting.size === 0) {
      this.#since = performance.now();
      this.#causes.clear();
      this.#logger.error(fields, "the database is unavailable; work resumes when it is back");
    } else if (!this.#causes.has(cause)) {
      this.#logger.warn(fields, "the database is still unavailable, for another reason");
    }
    this.#causes.add(cause);
    this.#waiting.add(loop);
  }

  succeeded(loop: string): void {
    this.#faults.delete(loop);
    if (!this.#waiting.delete(loop) || this.#waiting.size > 0) return;
    const seconds = Math.round((performance.now() - this.#since) / 1000);
    this.#logger.warn({ seconds }, "the database is back");
  }
}
