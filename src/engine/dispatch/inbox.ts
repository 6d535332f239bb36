import { LIMITS } from "../../core/model/limits.js";
import { inBatches } from "../../core/store/sql/batches.js";

/** The most that one inbox holds, which it can reach while the database is away. */
export const INBOX_BYTES = 4 * LIMITS.batchBytes;

/** Holds items that a broker pushes until a loop is ready for them. */
export class Inbox<Item> {
  readonly #sizeOf: (item: Item) => number;
  readonly #items: Item[] = [];
  #bytes = 0;
  #wake: (() => void) | undefined;

  constructor(sizeOf: (item: Item) => number) {
    this.#sizeOf = sizeOf;
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  /** Tells whether there was room. An empty inbox takes an item of any size. */
  add(item: Item): boolean {
    if (this.#bytes >= INBOX_BYTES) return false;
    this.#items.push(item);
    this.#bytes += this.#sizeOf(item);
    this.wake();
    return true;
  }

  /** A batch of the oldest items, which stay until they are removed. Waits up to a second for any. */
  async peek(rows: number): Promise<Item[]> {
    if (this.isEmpty) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, 1000);
        this.#wake = () => {
          clearTimeout(timer);
          // The rest of what came in the same packet joins the batch.
          setImmediate(resolve);
        };
      });
    }
    const [batch = []] = inBatches(this.#items, this.#sizeOf, { rows });
    return batch;
  }

  remove(count: number): void {
    for (const item of this.#items.splice(0, count)) this.#bytes -= this.#sizeOf(item);
  }

  wake(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}
