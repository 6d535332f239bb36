// A node's row, and the lease by which the others know that it is alive.
import { Worker as Thread } from "node:worker_threads";
import { messageOf } from "../../core/errors/tidebeat-error.js";
import type { NodeProfile } from "../../core/model/node.js";
import {
  leaseRenewal,
  markStopped,
  renewLease,
  writeNode,
} from "../../core/store/queries/nodes.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../../operations/scope/scope.js";
import { Loop } from "./loop.js";
import type { Node, Part } from "./node.js";

const RENEWALS_PER_LEASE = 6;

export class Presence implements Part {
  readonly #node: Node;
  readonly #loop: Loop;
  #thread: Thread | undefined;
  #threadRenewedAt = -Infinity;
  /** When to say so, if the thread has still not renewed the lease once. */
  #warnAt = Infinity;

  constructor(node: Node) {
    this.#node = node;
    this.#loop = new Loop(node, "lease", () => this.#renewUnlessThreadHas());
  }

  *register(
    { now, settings }: Context,
    profile: NodeProfile,
    declarations: string | null,
  ): Work<void> {
    yield* writeNode({
      id: this.#node.id,
      app: settings.own.app,
      profile: JSON.stringify(profile),
      declarations,
      clockSkew: this.#node.database.clock ? 0 : Date.now() - now,
      startedAt: now,
      seenAt: now,
      steadySince: now,
      leaseUntil: now + this.#node.timers.lease,
      stoppedAt: null,
    });
  }

  renew(): Promise<void> {
    const { database, id, timers } = this.#node;
    return database.writeOnce(() => renewLease(id, timers.lease));
  }

  /** Only a node that runs handlers needs the thread: nothing else blocks its event loop. */
  async start(offThread = false): Promise<void> {
    const { database, id, timers } = this.#node;
    this.#loop.start();
    if (!offThread) return;
    const statement = database.forAnotherThread(
      await database.read(() => leaseRenewal(id, timers.lease)),
    );
    if (!statement) return;
    const workerData = { ...statement, every: timers.lease / RENEWALS_PER_LEASE };
    const { LEASE_SCRIPT } = await import("../../core/loading/embedded/lease-script.cjs");
    const resourceLimits = { maxYoungGenerationSizeMb: 2 };
    const thread = new Thread(LEASE_SCRIPT, {
      eval: true,
      workerData,
      execArgv: [],
      resourceLimits,
    });
    thread.on("message", () => {
      [this.#threadRenewedAt, this.#warnAt] = [performance.now(), Infinity];
    });
    thread.once("error", (error) => this.#warn(messageOf(error)));
    thread.once("exit", () => {
      this.#thread = undefined;
    });
    thread.unref();
    this.#thread = thread;
    this.#warnAt = performance.now() + timers.lease;
  }

  async stop(): Promise<void> {
    const { database, id } = this.#node;
    await Promise.all([this.#endThread(), this.#loop.stop()]);
    // If this fails, the lease lapses by itself.
    await database.writeOnce(() => markStopped(id)).catch(() => {});
  }

  /** The thread's own connection may fail where the application's pool does not. */
  async #renewUnlessThreadHas(): Promise<number> {
    const { lease } = this.#node.timers;
    const patience = this.#threadRenewedAt + lease / 4 - performance.now();
    if (patience > 0) return patience;
    await this.renew();
    if (performance.now() > this.#warnAt) this.#warn("its own connection cannot renew the lease");
    return lease / RENEWALS_PER_LEASE;
  }

  #warn(error: string): void {
    this.#warnAt = Infinity;
    const risk = "the lease thread failed; a handler that blocks for a whole lease may run twice";
    this.#node.logger.warn({ error }, risk);
  }

  /** The thread is asked to end, because terminating a thread inside a call to SQLite can abort the process. */
  async #endThread(): Promise<void> {
    const thread = this.#thread;
    if (!thread) return;
    thread.ref();
    thread.postMessage("stop");
    await new Promise((resolve) => thread.once("exit", resolve));
  }
}
