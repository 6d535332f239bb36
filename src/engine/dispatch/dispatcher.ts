// Claims runs for a fleet and sends them. Each batch is committed as `sending`, with its ids in the
// fleet, before any of it is published: after a crash we know what may have gone out.
import { messageOf } from "../../core/errors/tidebeat-error.js";
import { storable } from "../../core/model/text.js";
import {
  findSendsOf,
  markDeparting,
  returnUnsent,
  writeBrokerOutage,
} from "../../core/store/queries/dispatch.js";
import { MAX_INSTANT } from "../../core/timing/instant.js";
import { Claimer, type ClaimerOptions } from "../claiming/claimer.js";
import type { Node } from "../node/node.js";
import { emitRunEvents } from "../node/run-events.js";
import { untilNextCheck } from "./checks.js";
import { OUTGOING_COLUMNS, outgoingOf, type RunToSend } from "./outgoing.js";
import { recordSends, type SentBatch } from "./record-sends.js";
import type { Delivery, OutgoingRun, Target } from "./target.js";

const BATCH = 1_000;
/** How long runs that the broker would not take are left, so that they hold up no others. */
const REST_MS = 1_000;
const SWEEP_EVERY_MS = 10_000;

export type Serves = ClaimerOptions<RunToSend>["serves"];

export class Dispatcher {
  readonly #node: Node;
  readonly #target: Target;
  readonly #claimer: Claimer<RunToSend>;
  readonly #onSent: () => void;
  /** Until when each task and queue is left alone. */
  readonly #resting = new Map<string, number>();
  /** The last trouble with a send, so that it is logged once. */
  #trouble: string | undefined;
  /** What the broker said, until the database has it too. */
  #unsettled: SentBatch | undefined;
  #sweepAt = 0;
  #isBusy = false;
  #isStopping = false;
  /** What the database was last told of the broker; undefined before anything. */
  #outage: string | null | undefined;

  constructor(node: Node, target: Target, serves: Serves, onSent: () => void) {
    this.#node = node;
    this.#target = target;
    this.#onSent = onSent;
    this.#claimer = new Claimer(node, {
      target: target.name,
      columns: OUTGOING_COLUMNS,
      serves: (task, queue, settings) =>
        !this.#resting.has(`${task}\n${queue}`) && serves(task, queue, settings),
    });
  }

  /** Claims nothing more, and tells whether a batch is still on its way. */
  stop(): boolean {
    this.#isStopping = true;
    return this.#isBusy;
  }

  /** Sends one batch; gives the milliseconds until the next. */
  async pass(): Promise<number> {
    await this.settle();
    if (performance.now() >= this.#sweepAt) await this.#sweep();
    await this.#connect();
    if (this.#isStopping) return 0;
    const now = performance.now();
    for (const [lane, until] of this.#resting) if (until <= now) this.#resting.delete(lane);
    try {
      this.#isBusy = true;
      const { runs, wait, settings } = await this.#claimer.claim(BATCH);
      if (runs.length === 0) return Math.min(wait, this.#resting.size > 0 ? REST_MS : Infinity);
      await this.#send(runs.map((run) => outgoingOf(run, this.#target, settings)));
    } catch (error) {
      this.#sweepAt = 0;
      throw error;
    } finally {
      this.#isBusy = false;
    }
    await this.settle();
    return 0;
  }

  /** Records the last batch, if that is still to do. */
  async settle(): Promise<void> {
    const batch = this.#unsettled;
    if (!batch) return;
    const ended = await this.#node.scope.write((context) =>
      recordSends(context, this.#target, batch),
    );
    this.#unsettled = undefined;
    this.#onSent();
    await emitRunEvents(this.#node, ended);
  }

  /** Gives back runs that were claimed and never published, as when a claim's answer was lost. */
  async #sweep(): Promise<void> {
    const [{ database, id }, { name }] = [this.#node, this.#target];
    if ((await database.read(() => findSendsOf(name, id, false))).length > 0) {
      await database.write(function* () {
        const ids = (yield* findSendsOf(name, id, true)).map((run) => run.id);
        yield* returnUnsent(ids, null);
      });
    }
    this.#sweepAt = performance.now() + SWEEP_EVERY_MS;
  }

  /** Nothing is claimed while the broker is away, or while its word could be missed. */
  async #connect(): Promise<void> {
    try {
      await this.#target.connect();
      await this.#target.reports?.open();
    } catch (error) {
      if (!this.#isStopping) await this.#noteOutage(storable(`it waits for ${messageOf(error)}`));
      throw error;
    }
    await this.#noteOutage(null);
  }

  async #noteOutage(problem: string | null): Promise<void> {
    if (problem === this.#outage) return;
    await this.#node.database.writeOnce(() => writeBrokerOutage(this.#target.name, problem));
    this.#outage = problem;
  }

  async #send(claimed: OutgoingRun[]): Promise<void> {
    const [{ scope, id: node }, target] = [this.#node, this.#target];
    const { held, sentAt } = await scope.writeOnce(function* ({ now: sentAt }) {
      const blocksUntil = Math.min(sentAt + target.outcomeTimeout, MAX_INSTANT);
      const checkAt = target.lookUp ? sentAt + untilNextCheck(target, 0) : null;
      return {
        sentAt,
        held: yield* markDeparting(node, claimed, { sentAt, blocksUntil, checkAt }),
      };
    });
    const runs = claimed.filter(({ id }) => held.has(id));
    if (runs.length === 0) return;
    const deliveries = new Map<string, Delivery>();
    // Should `send` break its promise and throw, nobody may take the runs for unsent.
    const answers = await target.send(runs, sentAt).catch((error) => {
      return runs.map((): Delivery => ({ status: "unknown", problem: messageOf(error) }));
    });
    runs.forEach((run, index) => {
      const delivery = answers[index] as Delivery;
      deliveries.set(run.id, delivery);
      if (delivery.status === "unsent" || delivery.status === "unknown") this.#rest(run, delivery);
    });
    this.#unsettled = { node, sentAt, deliveries };
    if (this.#resting.size === 0) this.#trouble = undefined;
  }

  #rest({ task, queue }: OutgoingRun, { status, problem }: Exclude<Delivery, { status: "sent" }>) {
    this.#resting.set(`${task}\n${queue ?? "default"}`, performance.now() + REST_MS);
    if (this.#trouble === problem) return;
    this.#trouble = problem;
    const message =
      status === "unsent" ? "runs were not sent, and wait" : "a send was not confirmed";
    this.#node.logger.error({ to: this.#target.name, task, error: problem }, message);
  }
}
