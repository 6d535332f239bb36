/** Remembers computed values, and starts afresh when full: cheaper than tracking their use. */
export class BoundedCache<Key, Value> {
  readonly #values = new Map<Key, Value>();
  readonly #limit: number;
  readonly #compute: (key: Key) => Value;

  constructor(limit: number, compute: (key: Key) => Value) {
    this.#limit = limit;
    this.#compute = compute;
  }

  get(key: Key): Value {
    let value = this.#values.get(key);
    if (value === undefined) {
      value = this.#compute(key);
      if (this.#values.size >= this.#limit) this.#values.clear();
      this.#values.set(key, value);
    }
    return value;
  }
}
