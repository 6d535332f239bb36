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
import { splitting } from "../../core/store/sql/splitting.js";
import { MAX_INSTANT } from "../../core/timing/instant.js";
import { Claimer, type ClaimerOptions } from "../claiming/claimer.js";
import type { Node } from "../node/node.js";
import { untilNextCheck } from "./checks.js";
import { OUTGOING_COLUMNS, outgoingOf, type RunToSend } from "./outgoing.js";
import type { Delivery, OutgoingRun, Target } from "./target.js";
import { UnrecordedSends } from "./unrecorded-sends.js";

const BATCH = 1_000;
/** How long a task and queue are skipped after a failed send, so that other runs can go. */
const BACK_OFF_MS = 1_000;
const RETURN_CLAIMS_EVERY_MS = 10_000;

const backOffKey = (task: string, queue: string) => `${task}\n${queue}`;

export type Serves = ClaimerOptions<RunToSend>["serves"];

interface Observers {
  onSent(run: OutgoingRun): void;
  onRecorded(): void;
}

export class Dispatcher {
  readonly #node: Node;
  readonly #target: Target;
  readonly #claimer: Claimer<RunToSend>;
  readonly #backedOffUntil = new Map<string, number>();
  /** The problem of the last failed send, kept so that it is logged only once. */
  #lastProblem: string | undefined;
  readonly #unrecorded: UnrecordedSends;
  readonly #onSent: Observers["onSent"];
  #returnClaimsAt = 0;
  #isBusy = false;
  #isStopping = false;
  /** The broker's problem as last stored: null for none, undefined before the first write. */
  #outage: string | null | undefined;

  constructor(node: Node, target: Target, serves: Serves, observers: Observers) {
    this.#node = node;
    this.#target = target;
    this.#unrecorded = new UnrecordedSends(node, target, observers.onRecorded);
    this.#onSent = observers.onSent;
    this.#claimer = new Claimer(node, {
      target: target.name,
      columns: OUTGOING_COLUMNS,
      serves: (task, queue, settings) =>
        !this.#backedOffUntil.has(backOffKey(task, queue)) && serves(task, queue, settings),
    });
  }

  /** Claims nothing more, and tells whether a batch is still on its way. */
  stop(): boolean {
    this.#isStopping = true;
    return this.#isBusy;
  }

  /** Sends one batch; gives the milliseconds until the next. */
  async pass(): Promise<number> {
    await this.#unrecorded.record();
    if (performance.now() >= this.#returnClaimsAt) await this.#returnLostClaims();
    await this.#connect();
    if (this.#isStopping) return 0;
    const now = performance.now();
    for (const [key, until] of this.#backedOffUntil)
      if (until <= now) this.#backedOffUntil.delete(key);
    try {
      this.#isBusy = true;
      const { runs, wait, settings } = await this.#claimer.claim(BATCH);
      const mustReturn = this.#backedOffUntil.size > 0 || !this.#unrecorded.isEmpty;
      if (runs.length === 0) return Math.min(wait, mustReturn ? BACK_OFF_MS : Infinity);
      // An import may have renamed the channel on which these runs' outcomes will come.
      if (this.#target.adopt?.(settings)) await this.#connect();
      await this.#send(runs.map((run) => outgoingOf(run, this.#target, settings)));
    } catch (error) {
      this.#returnClaimsAt = 0;
      throw error;
    } finally {
      this.#isBusy = false;
    }
    await this.#unrecorded.record();
    return 0;
  }

  /** Records every answer of the broker that it can, without waiting for their retry times. */
  recordLastBatch(): Promise<void> {
    return this.#unrecorded.record(Infinity);
  }

  /** Gives back runs that were claimed and never published, as when a claim's answer was lost. */
  async #returnLostClaims(): Promise<void> {
    const { database, id } = this.#node;
    const { name } = this.#target;
    // A run whose answer is still to be recorded has been published.
    const lostAmong = (runs: { id: string }[]) =>
      runs.map((run) => run.id).filter((run) => !this.#unrecorded.has(run));
    const lost = lostAmong(await database.read(() => findSendsOf(name, id, false)));
    if (lost.length > 0) {
      await database.write(function* () {
        yield* returnUnsent(lostAmong(yield* findSendsOf(name, id, true)), null);
      });
    }
    this.#returnClaimsAt = performance.now() + RETURN_CLAIMS_EVERY_MS;
  }

  /**
   * Throws unless the broker is reachable and we are listening for outcomes, so that no run is
   * claimed before then.
   */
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
    const { scope, id: node } = this.#node;
    const target = this.#target;
    const { runs, sentAt, failed } = await scope.writeOnce(function* ({ now: sentAt }) {
      const blocksUntil = Math.min(sentAt + target.outcomeTimeout, MAX_INSTANT);
      const checkAt = target.lookUp ? sentAt + untilNextCheck(target, 0) : null;
      const { results, failed } = yield* splitting(claimed, (some) =>
        markDeparting(node, some, { sentAt, blocksUntil, checkAt }),
      );
      const held = new Set(results.flatMap((ids) => [...ids]));
      // A claimed run that could not be marked is given back later, by `#returnLostClaims`.
      const runs = claimed.filter(({ id }) => held.has(id));
      return { sentAt, failed, runs: target.complete ? yield* target.complete(runs) : runs };
    });
    const faults = failed.map(({ item, error }) => ({ run: item.id, error: messageOf(error) }));
    this.#node.outages.rowsFailed("a run could not be sent", faults);
    if (runs.length === 0) return;
    const deliveries = new Map<string, Delivery>();
    // `send` should never throw. If it does, the runs may have gone out, so they count as unknown.
    const answers = await target.send(runs, sentAt).catch((error) => {
      return runs.map((): Delivery => ({ status: "unknown", problem: messageOf(error) }));
    });
    runs.forEach((run, index) => {
      const delivery = answers[index] as Delivery;
      deliveries.set(run.id, delivery);
      if (delivery.status === "sent") {
        this.#node.tally.sent++;
        this.#onSent(run);
      }
      if (delivery.status === "unsent" || delivery.status === "unknown")
        this.#backOff(run, delivery);
    });
    this.#unrecorded.add({ node, sentAt, deliveries });
    if (this.#backedOffUntil.size === 0) this.#lastProblem = undefined;
  }

  #backOff(
    { task, queue }: OutgoingRun,
    { status, problem }: Exclude<Delivery, { status: "sent" }>,
  ) {
    this.#backedOffUntil.set(backOffKey(task, queue ?? "default"), performance.now() + BACK_OFF_MS);
    if (this.#lastProblem === problem) return;
    this.#lastProblem = problem;
    const message =
      status === "unsent" ? "runs were not sent, and wait" : "a send was not confirmed";
    this.#node.logger.error({ to: this.#target.name, task, error: problem }, message);
  }
}
