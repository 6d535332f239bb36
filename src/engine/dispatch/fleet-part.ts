// The loops that one node runs for one fleet.
import { Loop, type Pass } from "../node/loop.js";
import type { Node, Part } from "../node/node.js";
import { BrokerLoop } from "./broker-loop.js";
import { checkOutcomes } from "./checks.js";
import { Dispatcher, type Serves } from "./dispatcher.js";
import { LONGEST_TIMEOUT } from "./option-checks.js";
import { recordReports } from "./record-reports.js";
import { recoverSends } from "./recovery.js";
import { deliverRevokes } from "./revokes.js";
import type { Feed, Report, Target } from "./target.js";

const POSTPONED_RETRY_MS = 500;

export class FleetPart implements Part {
  readonly #node: Node;
  readonly #target: Target;
  readonly #dispatcher: Dispatcher;
  readonly #sending: BrokerLoop;
  readonly #revoking: BrokerLoop;
  readonly #loops: (Loop | BrokerLoop)[] = [];
  /** Reports on runs that someone has locked. The broker has been told that they arrived. */
  #postponed: Report[] = [];
  #retryAt = 0;
  #stopListening: (() => void) | undefined;

  constructor(node: Node, target: Target, serves: Serves) {
    const { name, reports, lookUp } = target;
    this.#node = node;
    this.#target = target;
    const checking = lookUp && this.#add("results", () => checkOutcomes(node, target, lookUp));
    this.#dispatcher = new Dispatcher(node, target, serves, () => checking?.wake());
    this.#sending = this.#add("sending", () => this.#dispatcher.pass());
    this.#revoking = this.#add("revoking", () => deliverRevokes(node, target));
    this.#loops.push(new Loop(node, `${name} recovery`, () => recoverSends(node, target)));
    if (!reports) return;
    this.#add("events", async () => {
      await reports.take((batch) => this.#recordReports(batch));
      // A feed comes back within about a second, even with nothing.
      if (this.#postponed.length > 0) await this.#recordReports([]);
      return 0;
    });
  }

  async #recordReports(batch: Report[]): Promise<void> {
    const again = performance.now() >= this.#retryAt ? this.#postponed : [];
    const left = await recordReports(this.#node, this.#target.name, [...again, ...batch]);
    this.#postponed = [...this.#postponed.slice(again.length), ...left];
    if (left.length > 0 && (again.length > 0 || left.length === this.#postponed.length))
      this.#retryAt = performance.now() + POSTPONED_RETRY_MS;
  }

  /** Adds a loop that stores the items of one of the target's feeds. */
  consume<Item>(name: string, feed: Feed<Item>, store: (items: Item[]) => Promise<void>): void {
    this.#add(name, async () => {
      await feed.take(store);
      return 0;
    });
  }

  start(): void {
    this.#stopListening = this.#node.database.listen((topic) => {
      if (topic === "runs") this.#sending.wake();
      if (topic === "outbox") this.#revoking.wake();
    });
    for (const loop of this.#loops) loop.start();
  }

  /** Waits, up to the drain time, for the broker's answer to a batch that is under way. */
  async stop(): Promise<void> {
    this.#stopListening?.();
    const stopped = Promise.all(this.#loops.map((loop) => loop.stop()));
    if (this.#dispatcher.stop()) {
      let timer: NodeJS.Timeout | undefined;
      const drained = new Promise((resolve) => {
        timer = setTimeout(resolve, Math.min(this.#node.timers.drain, LONGEST_TIMEOUT));
      });
      await Promise.race([this.#sending.stop(), drained]);
      clearTimeout(timer);
    }
    // Closing also wakes the other loops. The broker redelivers what they had not acknowledged.
    await this.#target.close();
    await stopped;
    // If this fails, another node finds the batch and treats its sends as uncertain.
    await this.#dispatcher.recordLastBatch().catch(() => {});
    await recordReports(this.#node, this.#target.name, this.#postponed).catch(() => {});
  }

  #add(name: string, pass: Pass): BrokerLoop {
    const loop = new BrokerLoop(this.#node, `${this.#target.name} ${name}`, pass);
    this.#loops.push(loop);
    return loop;
  }
}
