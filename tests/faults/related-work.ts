// The part of the workload whose runs bear on each other: graphs, moving keys and limits by value.
// Every step is safe to repeat, and gives what the checker may hold the product to.
const PARTS = ["quick", "quick", "flaky", "withdrawn"];
const MOVING_KEYS = ["moving-1", "moving-2"];
const ACCOUNTS = ["a", "b", "c"];

export class RelatedWork {
  /** Each dependant's id, with those of its parents. */
  readonly graphs = [];
  /** Each join or replacement: the run that it gave, and when the call began. */
  readonly touches = [];
  #serial = 0;

  constructor(
    readonly beat,
    readonly random,
    readonly insist,
  ) {}

  #key() {
    return `related-${++this.#serial}`;
  }

  /** The dependant comes with its parents, or while they are ending. Some are cancelled and retried. */
  async enqueueGraph() {
    const { beat, insist, random } = this;
    const items = Array.from({ length: 1 + random.below(3) }, (_, n) => ({
      task: random.pick(PARTS),
      key: this.#key(),
      ref: `part ${n}`,
    }));
    const gather = { task: "gather", key: this.#key(), after: items.map(({ ref }) => ref) };
    const together = random.pick([true, false]);
    const runs = await insist(() => beat.enqueueMany(together ? [...items, gather] : items));
    const { id } = together
      ? runs.pop()
      : await insist(() => beat.enqueue("gather", {}, { key: gather.key, after: runs }));
    const parents = runs.map((run) => run.id);
    this.graphs.push({ id, parents });
    const withdrawn = { ids: parents, task: "withdrawn" };
    await insist(() => beat.runs.cancelMany(withdrawn));
    await insist(() => beat.runs.retryMany({ ...withdrawn, state: "cancelled", retried: false }));
  }

  /** Several callers race for one key. */
  async touchKey() {
    const { pick, below } = this.random;
    const key = pick(MOVING_KEYS);
    const touch = async () => {
      const options = { key, ifExists: pick(["join", "replace"]), delay: `${below(300)}ms` };
      const from = Date.now();
      const { id } = await this.insist(() => this.beat.enqueue("quick", {}, options));
      this.touches.push({ id, key, from });
    };
    await Promise.all([touch(), touch(), touch()]);
  }

  async enqueueForAccounts() {
    const items = Array.from({ length: 1 + this.random.below(5) }, () => ({
      task: "perAccount",
      input: { account: this.random.pick(ACCOUNTS) },
      key: this.#key(),
    }));
    await this.insist(() => this.beat.enqueueMany(items));
  }
}
