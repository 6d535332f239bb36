// Writes verdicts in batches, and keeps each until the database has it.
import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { findBusyStreaks } from "../../core/store/queries/schedule-streaks.js";
import { endRuns, endRunsAtOnce } from "../../operations/runs/end.js";
import { Loop } from "../node/loop.js";
import type { Node, Part } from "../node/node.js";
import { emitRunEvents } from "../node/run-events.js";
import type { WorkerVerdict } from "./execution.js";

const BATCH = 2_000;
const POSTPONED_RETRY_MS = 50;
const MOST_FAULTS = 3;

interface Written {
  accepted: WorkerVerdict[];
  /** Their schedules are being edited in a transaction that is still open. */
  postponed: WorkerVerdict[];
}

export class Recorder implements Part {
  /** Oldest first. Those being written stay here until the write has been answered. */
  readonly waiting: WorkerVerdict[] = [];
  readonly #node: Node;
  readonly #loop: Loop;
  readonly #onRecorded: () => void;
  #faults = 0;
  #stopping = false;

  constructor(node: Node, onRecorded: () => void) {
    this.#node = node;
    this.#onRecorded = onRecorded;
    this.#loop = new Loop(node, "recorder", () => this.pass());
  }

  start(): void {
    this.#loop.start();
  }

  add(verdict: WorkerVerdict): void {
    this.waiting.push(verdict);
    this.#loop.wake();
  }

  /** Tries once more to record what is left. Other nodes rescue any run that it cannot record. */
  async stop(): Promise<void> {
    await this.#loop.stop();
    this.#stopping = true;
    try {
      while (this.waiting.length > 0) await this.pass();
    } catch (error) {
      const fields = { runs: this.waiting.length, error: messageOf(error) };
      this.#node.logger.error(
        fields,
        "outcomes could not be recorded; these runs will start again",
      );
    }
  }

  async pass(): Promise<number> {
    const verdicts = this.waiting.slice(0, BATCH);
    if (verdicts.length === 0) return Infinity;
    let written: Written;
    try {
      written = await this.#write(verdicts);
      this.#faults = 0;
    } catch (error) {
      if (!(error instanceof TidebeatError && error.code === "unavailable")) this.#faults++;
      throw error;
    }
    const { accepted, postponed } = written;
    this.waiting.splice(0, verdicts.length);
    const more = this.waiting.length > 0;
    this.waiting.push(...postponed);
    this.#onRecorded();
    if (accepted.length + postponed.length < verdicts.length) {
      const kept = new Set([...accepted, ...postponed]);
      const runs = verdicts.filter((verdict) => !kept.has(verdict)).map(({ run }) => run.id);
      this.#node.logger.warn(
        { runs },
        "late answers were refused: these runs had been cancelled, rescued or recorded",
      );
    }
    await emitRunEvents(this.#node, accepted);
    if (postponed.length === verdicts.length || (postponed.length > 0 && !more))
      return POSTPONED_RETRY_MS;
    return this.waiting.length > 0 ? 0 : Infinity;
  }

  async #write(verdicts: WorkerVerdict[]): Promise<Written> {
    const { database, scope } = this.#node;
    // If a schedule's bookkeeping keeps failing, the outcomes are recorded without it.
    const given =
      this.#faults >= MOST_FAULTS
        ? verdicts.map((verdict) => ({ ...verdict, run: { ...verdict.run, scheduleId: null } }))
        : verdicts;
    const originalsOf = (accepted: WorkerVerdict[]) => {
      if (given === verdicts) return accepted;
      const kept = new Set(accepted);
      return verdicts.filter((_, position) => kept.has(given[position] as WorkerVerdict));
    };
    const atOnce = endRunsAtOnce(given);
    if (atOnce)
      return { accepted: originalsOf(await database.byIndex.writeOnce(atOnce)), postponed: [] };
    const ids = this.#stopping ? [] : given.flatMap(({ run }) => run.scheduleId ?? []);
    return scope.write(function* (context) {
      const busy = yield* findBusyStreaks(ids);
      const waits = ({ run }: WorkerVerdict) => busy.has(run.scheduleId as string);
      const ready = given.filter((verdict) => !waits(verdict));
      const accepted = yield* endRuns(context, ready, "held");
      return { accepted: originalsOf(accepted), postponed: verdicts.filter(waits) };
    });
  }
}
