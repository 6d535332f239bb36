/** Holds items that a broker pushes until a loop is ready for them. */
export class Inbox<Item> {
  readonly #capacity: number;
  readonly #items: Item[] = [];
  #wake: (() => void) | undefined;

  constructor(capacity = Number.POSITIVE_INFINITY) {
    this.#capacity = capacity;
  }

  /** An item that does not fit is dropped. */
  add(item: Item): void {
    if (this.#items.length < this.#capacity) this.#items.push(item);
    this.wake();
  }

  /** The oldest items, which stay until they are removed. Waits up to a second for any. */
  async peek(limit: number): Promise<Item[]> {
    if (this.#items.length === 0) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, 1000);
        this.#wake = () => {
          clearTimeout(timer);
          // The rest of what came in the same packet joins the batch.
          setImmediate(resolve);
        };
      });
    }
    return this.#items.slice(0, limit);
  }

  remove(count: number): void {
    this.#items.splice(0, count);
  }

  wake(): void {
    this.#wake?.();
    this.#wake = undefined;
  }
}
