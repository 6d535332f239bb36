import { Loop, type LoopOptions, type Pass } from "../node/loop.js";
import type { Node } from "../node/node.js";
import { BrokerError } from "./link.js";

const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 2_000;

/**
 * A loop whose pass needs a broker as well as the database. A broker's outage is no fault of the
 * node's: it is logged once, and leaves the node healthy.
 */
export class BrokerLoop {
  readonly #node: Node;
  readonly #loop: Loop;
  #backoff = 0;
  #retryAt = 0;
  #stopping = false;
  #problem: string | undefined;

  constructor(node: Node, name: string, pass: Pass, kind?: LoopOptions["kind"]) {
    this.#node = node;
    this.#loop = new Loop(node, name, () => this.#attempt(pass), {
      kind,
      problem: () => this.#problem,
    });
  }

  start(): void {
    this.#loop.start();
  }

  wake(): void {
    this.#loop.wake();
  }

  /** Waits for the pass under way. */
  stop(): Promise<void> {
    this.#stopping = true;
    return this.#loop.stop();
  }

  async #attempt(pass: Pass): Promise<number> {
    const [{ logger }, loop] = [this.#node, this.#loop.name];
    const early = this.#retryAt - performance.now();
    if (early > 0) return early;
    try {
      const pause = await pass();
      if (this.#backoff > 0) logger.warn({ loop }, "the connection is back");
      this.#backoff = 0;
      this.#problem = undefined;
      return pause;
    } catch (error) {
      if (!(error instanceof BrokerError)) throw error;
      if (this.#backoff === 0 && !this.#stopping) {
        logger.error({ loop, error: error.message }, "a connection failed; work waits for it");
      }
      this.#backoff = Math.min(LONGEST_BACKOFF_MS, this.#backoff * 2 || FIRST_BACKOFF_MS);
      this.#problem = `${loop}: ${error.message}`;
      this.#retryAt = performance.now() + this.#backoff;
      return this.#backoff;
    }
  }
}
