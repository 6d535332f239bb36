// Writes verdicts in batches, and keeps each until the database has it.
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { LIMITS } from "../../core/model/limits.js";
import { inBatches } from "../../core/store/sql/batches.js";
import { isFaultOfRow, isLockWait } from "../../core/store/sql/faults.js";
import { endRunsAtOnce } from "../../operations/runs/end.js";
import { type Ended, endFreeRuns, withoutSchedule } from "../../operations/runs/end-free.js";
import { Loop } from "../node/loop.js";
import type { Node, Part } from "../node/node.js";
import { PassedOver } from "../node/passed-over.js";
import { emitRunEvents } from "../node/run-events.js";
import type { WorkerVerdict } from "./execution.js";

const BATCH = 2_000;
/** No more runs start while this many outcomes, or characters of them, wait for the database. */
const MOST_WAITING = 4_000;
const MOST_LENGTH = LIMITS.batchBytes;
/** Outcomes that have been passed over may take this much more, so that a few stop no other run. */
const MOST_SPARED = 4 * LIMITS.batchBytes;
const MOST_FAULTS = 3;
/** How long a stop goes on trying the verdicts that have been passed over. */
const LAST_TRIES_MS = 5_000;

/** A verdict keeps its run, and the database copies the run's input to history. */
function lengthWithRun({ run, result, error, logs }: WorkerVerdict): number {
  // Spelled out: `lengthOf` meets records of every shape, and so is slow for each.
  const ofRun = run.input.length + run.args.length + (run.headers?.length ?? 0);
  return ofRun + (result?.length ?? 0) + (error?.length ?? 0) + (logs?.length ?? 0);
}

const totalLength = (verdicts: readonly WorkerVerdict[]) =>
  verdicts.reduce((sum, verdict) => sum + lengthWithRun(verdict), 0);

export class Recorder implements Part {
  /** Oldest first. Those being written stay here until the write has been answered. */
  readonly waiting: WorkerVerdict[] = [];
  readonly #node: Node;
  readonly #loop: Loop;
  readonly #onRecorded: (verdicts: readonly WorkerVerdict[]) => void;
  /** They are among `waiting`: someone has locked what they need, or the database refuses them. */
  readonly #passedOver = new PassedOver<WorkerVerdict>();
  #length = 0;
  #spared = 0;
  #faults = 0;

  constructor(node: Node, onRecorded: (verdicts: readonly WorkerVerdict[]) => void) {
    this.#node = node;
    this.#onRecorded = onRecorded;
    this.#loop = new Loop(node, "recorder", () => this.pass());
  }

  get full(): boolean {
    return this.waiting.length > MOST_WAITING || this.#length - this.#spared > MOST_LENGTH;
  }

  start(): void {
    this.#loop.start();
  }

  add(verdict: WorkerVerdict): void {
    this.waiting.push(verdict);
    this.#length += lengthWithRun(verdict);
    this.#loop.wake();
  }

  /** Tries once more to record what is left. Other nodes rescue any run that it cannot record. */
  async stop(): Promise<void> {
    await this.#loop.stop();
    const deadline = performance.now() + LAST_TRIES_MS;
    try {
      while (this.waiting.length > 0) {
        const pause = await this.pass();
        if (pause === 0 || pause === Infinity) continue;
        if (performance.now() > deadline) throw new Error("they are locked, or refused");
        await sleep(pause);
      }
    } catch (error) {
      const fields = { runs: this.waiting.length, error: messageOf(error) };
      this.#node.logger.error(
        fields,
        "outcomes could not be recorded; these runs will start again",
      );
    }
  }

  async pass(): Promise<number> {
    const passedOver = this.#passedOver;
    const again = passedOver.readmit() > 0;
    const ready = this.waiting.filter((verdict) => !passedOver.has(verdict));
    const [verdicts] = inBatches(ready, lengthWithRun, { rows: BATCH });
    if (!verdicts) return passedOver.untilNext;
    const { accepted, postponed, faults } = await this.#write(verdicts, again);
    this.#forget(verdicts, postponed);
    passedOver.add(postponed);
    this.#length -= totalLength(verdicts) - totalLength(postponed);
    this.#spared = Math.min(totalLength(passedOver.items), MOST_SPARED);
    this.#onRecorded(accepted);
    this.#node.outages.rowsFailed("an outcome could not be recorded as it was", faults);
    if (accepted.length + postponed.length < verdicts.length) {
      const kept = new Set([...accepted, ...postponed]);
      const runs = verdicts.filter((verdict) => !kept.has(verdict)).map(({ run }) => run.id);
      this.#node.logger.warn(
        { runs },
        "late answers were refused: these runs had been cancelled, rescued or recorded",
      );
    }
    await emitRunEvents(this.#node, accepted);
    return this.waiting.length > passedOver.items.length ? 0 : passedOver.untilNext;
  }

  #forget(verdicts: WorkerVerdict[], except: WorkerVerdict[]): void {
    const { waiting } = this;
    if (except.length === 0 && waiting[verdicts.length - 1] === verdicts.at(-1)) {
      waiting.splice(0, verdicts.length);
      return;
    }
    const done = new Set(verdicts);
    for (const verdict of except) done.delete(verdict);
    waiting.splice(0, waiting.length, ...waiting.filter((verdict) => !done.has(verdict)));
  }

  /** The fast path refuses late answers, and runs that have become awaited since their claim. */
  async #writeRest(
    verdicts: WorkerVerdict[],
    accepted: WorkerVerdict[],
  ): Promise<Ended<WorkerVerdict>> {
    if (accepted.length === verdicts.length) return { accepted, postponed: [], faults: [] };
    const done = new Set(accepted);
    const rest = verdicts.filter((verdict) => !done.has(verdict));
    // A fault must not hide what has been committed. The next pass meets it again, and reports it.
    const ended = await this.#write(rest, true).catch(() => ({
      accepted: [],
      postponed: rest,
      faults: [],
    }));
    return { ...ended, accepted: [...accepted, ...ended.accepted] };
  }

  /** `again` is whether some of them have been passed over before, so that no shortcut will do. */
  async #write(verdicts: WorkerVerdict[], again: boolean): Promise<Ended<WorkerVerdict>> {
    const { database, scope } = this.#node;
    const awaited = verdicts.some(({ run }) => run.awaited);
    const atOnce = again || awaited ? undefined : endRunsAtOnce(verdicts);
    try {
      if (atOnce) return await this.#writeRest(verdicts, await database.byIndex.writeOnce(atOnce));
    } catch (error) {
      if (!isLockWait(error) && !isFaultOfRow(error)) throw error;
    }
    // If the schedules' bookkeeping keeps failing for all of them, the outcomes are recorded without it.
    const given = this.#faults >= MOST_FAULTS ? verdicts.map(withoutSchedule) : verdicts;
    const originalsOf = (some: WorkerVerdict[]) => {
      if (given === verdicts) return some;
      const kept = new Set(some);
      return verdicts.filter((_, position) => kept.has(given[position] as WorkerVerdict));
    };
    // Releasing dependants takes many short statements, and only these connections prepare them.
    const writer = awaited ? scope.on(database.byIndex) : scope;
    try {
      const ended = await writer.write((context) => endFreeRuns(context, given, "held"));
      this.#faults = 0;
      const [accepted, postponed] = [originalsOf(ended.accepted), originalsOf(ended.postponed)];
      return { ...ended, accepted, postponed };
    } catch (error) {
      if (!(error instanceof TidebeatError)) this.#faults++;
      throw error;
    }
  }
}
