// Rows that a loop has had to leave out, for a lock or a fault, and when each gets another try.
// They come back a few at a time, so that looking at them again never costs the other rows much.

const RETRY_MS = 200;
const FEWEST_PER_TURN = 4;

export class PassedOver<Item> {
  /** In the order in which they were passed over. */
  readonly #retryAt = new Map<Item, number>();
  #perTurn = FEWEST_PER_TURN;

  get items(): Item[] {
    return [...this.#retryAt.keys()];
  }

  /** The milliseconds until the next one's turn. */
  get untilNext(): number {
    const [first = Infinity] = this.#retryAt.values();
    return Math.max(0, first - performance.now());
  }

  has(item: Item): boolean {
    return this.#retryAt.has(item);
  }

  /** Forgets those whose turn has come, so that the next batch has them. Gives how many. */
  readmit(): number {
    let count = 0;
    for (const [item, at] of this.#retryAt) {
      if (count === this.#perTurn || at > performance.now()) break;
      this.#retryAt.delete(item);
      count++;
    }
    // Once the lock is gone, nothing is added, and the turns grow.
    if (count === this.#perTurn) this.#perTurn *= 2;
    return count;
  }

  add(items: readonly Item[]): void {
    if (items.length > 0) this.#perTurn = FEWEST_PER_TURN;
    for (const item of items) this.#retryAt.set(item, performance.now() + RETRY_MS);
  }
}
