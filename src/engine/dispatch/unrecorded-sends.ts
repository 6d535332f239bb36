// The broker's answers, kept until they are stored. An answer for a run that someone has locked
// waits alone: the others of its batch are stored, and the next batch is sent.
import { messageOf } from "../../core/errors/tidebeat-error.js";
import { splitting } from "../../core/store/sql/splitting.js";
import type { Node } from "../node/node.js";
import { emitRunEvents } from "../node/run-events.js";
import { recordSends, type SentBatch } from "./record-sends.js";
import type { Target } from "./target.js";

const RETRY_MS = 500;

export class UnrecordedSends {
  readonly #node: Node;
  readonly #target: Target;
  readonly #onRecorded: () => void;
  /** Each batch, with the `performance.now()` of its next try. */
  readonly #batches = new Map<SentBatch, number>();

  constructor(node: Node, target: Target, onRecorded: () => void) {
    this.#node = node;
    this.#target = target;
    this.#onRecorded = onRecorded;
  }

  get isEmpty(): boolean {
    return this.#batches.size === 0;
  }

  has(run: string): boolean {
    return [...this.#batches.keys()].some(({ deliveries }) => deliveries.has(run));
  }

  add(batch: SentBatch): void {
    this.#batches.set(batch, 0);
  }

  /** Tries the batches whose time has come by `now`. */
  async record(now = performance.now()): Promise<void> {
    for (const [batch, at] of [...this.#batches]) if (at <= now) await this.#record(batch);
  }

  async #record(batch: SentBatch): Promise<void> {
    const { results, locked, failed } = await this.#node.scope.write((context) =>
      splitting([...batch.deliveries], (some) =>
        recordSends(context, this.#target, { ...batch, deliveries: new Map(some) }),
      ),
    );
    this.#batches.delete(batch);
    const deliveries = new Map([...locked, ...failed.map(({ item }) => item)]);
    if (deliveries.size > 0)
      this.#batches.set({ ...batch, deliveries }, performance.now() + RETRY_MS);
    const faults = failed.map(({ item: [run], error }) => ({ run, error: messageOf(error) }));
    this.#node.outages.rowsFailed("a send could not be recorded", faults);
    this.#onRecorded();
    await emitRunEvents(this.#node, results.flat());
  }
}
