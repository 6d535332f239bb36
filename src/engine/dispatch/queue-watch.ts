// Notices the queues that we fill and that no worker reads. `doctor` needs no broker, so what is
// found is left in the database, where it also outlives this node.
import { readUnreadQueues, writeUnreadQueues } from "../../core/store/queries/dispatch.js";
import type { Node } from "../node/node.js";
import { BrokerError } from "./link.js";
import type { Backlog, Target } from "./target.js";

const MOST_QUEUES = 1_000;

export class QueueWatch {
  readonly #node: Node;
  readonly #target: Target;
  /** The queues that were sent to since the last look, or that had messages at that look. */
  #watched = new Set<string | null>();

  constructor(node: Node, target: Target) {
    this.#node = node;
    this.#target = target;
  }

  /** Null stands for the fleet's default queue. */
  watch(queue: string | null): void {
    if (this.#watched.size < MOST_QUEUES) this.#watched.add(queue);
  }

  async look(): Promise<void> {
    const { database } = this.#node;
    const { name } = this.#target;
    const before = await database.read(() => readUnreadQueues(name));
    for (const { queue } of before) this.watch(queue);
    const queues = [...this.#watched];
    if (queues.length === 0) return;
    this.#watched = new Set();
    let backlogs: Backlog[];
    try {
      backlogs = await this.#target.findBacklogs(queues);
    } catch (error) {
      for (const queue of queues) this.watch(queue);
      // The loop that sends reports an outage.
      if (error instanceof BrokerError) return;
      throw error;
    }
    for (const { queue } of backlogs) this.watch(queue);
    const unread = backlogs
      .filter(({ queue, isUnread }) => isUnread ?? before.some((one) => one.queue === queue))
      .map(({ queue, waiting }) => ({ queue, waiting }))
      .sort((a, b) => (a.queue < b.queue ? -1 : 1));
    if (JSON.stringify(unread) === JSON.stringify(before)) return;
    await database.write(() => writeUnreadQueues(name, unread));
  }
}
