// The loops that one node runs for one fleet.

import { LONGEST_TIMER_MS } from "../../core/timing/duration.js";
import { Loop, type LoopOptions, type Pass } from "../node/loop.js";
import type { Node, Part } from "../node/node.js";
import { BrokerLoop } from "./broker-loop.js";
import { checkOutcomes } from "./checks.js";
import { Dispatcher, type Serves } from "./dispatcher.js";
import { QueueWatch } from "./queue-watch.js";
import { recoverSends } from "./recovery.js";
import { ReportReader } from "./report-reader.js";
import { deliverRevokes } from "./revokes.js";
import type { Feed, Target } from "./target.js";

export class FleetPart implements Part {
  readonly #node: Node;
  readonly #target: Target;
  readonly #dispatcher: Dispatcher;
  readonly #sending: BrokerLoop;
  readonly #reports: ReportReader | undefined;
  readonly #loops: (Loop | BrokerLoop)[] = [];
  readonly #outboxLoops: BrokerLoop[] = [];
  #stopListening: (() => void) | undefined;

  constructor(node: Node, target: Target, serves: Serves) {
    const { name, reports, lookUp } = target;
    this.#node = node;
    this.#target = target;
    const checking = lookUp && this.#add("results", () => checkOutcomes(node, target, lookUp));
    const queues = new QueueWatch(node, target);
    this.#dispatcher = new Dispatcher(node, target, serves, {
      onSent: ({ queue }) => queues.watch(queue),
      onRecorded: () => checking?.wake(),
    });
    this.#sending = this.#add("sending", () => this.#dispatcher.pass(), "claiming");
    this.deliver("revoking", () => deliverRevokes(node, target));
    this.#add("queues", () => queues.look().then(() => Infinity));
    if (target.adopt) this.#add("settings", () => this.#adoptSettings().then(() => Infinity));
    this.#loops.push(new Loop(node, `${name} recovery`, () => recoverSends(node, target)));
    const reader = reports && new ReportReader(node, target, reports);
    if (reader) this.#add("events", () => reader.pass(), "listening");
    this.#reports = reader;
  }

  async #adoptSettings(): Promise<void> {
    const settings = await this.#node.scope.settings();
    if (this.#target.adopt?.(settings)) this.#sending.wake();
  }

  /** Adds a loop that is woken when the outbox has something new. */
  deliver(name: string, pass: Pass): void {
    this.#outboxLoops.push(this.#add(name, pass));
  }

  /** Adds a loop that stores the items of one of the target's feeds. */
  consume<Item>(name: string, feed: Feed<Item>, store: (items: Item[]) => Promise<void>): void {
    this.#add(name, () => feed.take(store).then(() => 0), "listening");
  }

  async start(): Promise<void> {
    // The stored settings may be needed to find the broker, such as the name of a Sentinel's master.
    await this.#adoptSettings();
    this.#stopListening = this.#node.database.listen((topic) => {
      if (topic === "runs") this.#sending.wake();
      if (topic === "outbox") for (const loop of this.#outboxLoops) loop.wake();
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
        timer = setTimeout(resolve, Math.min(this.#node.timers.drain, LONGEST_TIMER_MS));
      });
      await Promise.race([this.#sending.stop(), drained]);
      clearTimeout(timer);
    }
    // Closing also wakes the other loops. The broker redelivers what they had not acknowledged.
    await this.#target.close();
    await stopped;
    // If this fails, another node finds the batch and treats its sends as uncertain.
    await this.#dispatcher.recordLastBatch().catch(() => {});
    await this.#reports?.close().catch(() => {});
  }

  #add(name: string, pass: Pass, kind?: LoopOptions["kind"]): BrokerLoop {
    const loop = new BrokerLoop(this.#node, `${this.#target.name} ${name}`, pass, kind);
    this.#loops.push(loop);
    return loop;
  }
}
