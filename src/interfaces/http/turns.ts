// A payload is held several times over while a request is handled, so a process handles only so
// many bytes of them at once. Other requests wait, in the order in which they came.
import type { MiddlewareHandler } from "hono";
import { LIMITS } from "../../core/model/limits.js";
import { HELD_BYTES } from "../../core/model/memory.js";
import { onlyReads } from "./browser.js";

export class Turns {
  #bytesInHand = 0;
  readonly #waiting: { size: number; start(): void }[] = [];

  async take<T>(size: number, handle: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.#waiting.push({ size, start });
      this.#startWaiting();
    });
    try {
      return await handle();
    } finally {
      this.#bytesInHand -= size;
      this.#startWaiting();
    }
  }

  #startWaiting(): void {
    while (this.#bytesInHand < HELD_BYTES / 2) {
      const next = this.#waiting.shift();
      if (!next) return;
      this.#bytesInHand += next.size;
      next.start();
    }
  }
}

const reads = new Turns();

/** The size of an answer is not known before it is read, so each counts as a full page. */
export const readInTurn = <T>(read: () => Promise<T>) => reads.take(LIMITS.batchBytes, read);

/** A wait for a run would keep its turn for minutes, and gives only that run. */
const WAITS = /^\/api\/v1\/runs\/[^/]+\/wait$/;

export const readsTakeTurns: MiddlewareHandler = (c, next) =>
  onlyReads(c) && !WAITS.test(c.req.path) ? readInTurn(next) : next();
