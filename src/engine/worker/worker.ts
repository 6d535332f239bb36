// The worker's loop: claim for the free slots, start handlers, and keep what this node holds in
// step with what the database says that it holds.
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { isPrimeSuspect, suspectFrom } from "../../core/model/blame.js";
import type { Settings } from "../../core/model/settings.js";
import type { Middleware, Task } from "../../core/model/task.js";
import { writeAttempts, writeLateLines } from "../../core/store/queries/attempts.js";
import { unclaim } from "../../core/store/queries/finish.js";
import { findRunsHeldBy } from "../../core/store/queries/nodes.js";
import { notify } from "../../core/store/sql/work.js";
import { attemptOf } from "../../operations/runs/end.js";
import { Claimer } from "../claiming/claimer.js";
import { Loop } from "../node/loop.js";
import type { Node, Part } from "../node/node.js";
import { CLAIMED_COLUMNS, type ClaimedRun } from "./claimed-run.js";
import { Execution, type ExecutionContext, type WorkerVerdict } from "./execution.js";
import { AHEAD_MS, Pace } from "./pace.js";
import { Recorder } from "./recorder.js";
import { Slots } from "./slots.js";

const JOURNAL_EVERY_MS = 1_000;
/** How long a prime suspect waits for the node's other runs to end, while no more are claimed. */
const CLEARING_MS = 500;

interface WorkerOptions {
  tasks: ReadonlyMap<string, Task>;
  middleware: readonly Middleware[];
  concurrency: number;
  serves(task: string, queue: string, settings: Settings): boolean;
}

const keyOf = ({ id, attempt }: { id: string; attempt: number }) => `${id}/${attempt}`;

export class Worker implements Part {
  readonly #node: Node;
  readonly #options: WorkerOptions;
  readonly #loop: Loop;
  readonly #claimer: Claimer<ClaimedRun>;
  readonly #recorder: Recorder;
  readonly #around: ExecutionContext;
  readonly #pace = new Pace();
  readonly #active = new Slots();
  /** Claimed and not yet started; the next is last. */
  #ready: ClaimedRun[] = [];
  #readySince = 0;
  /** They have ended, and may have log lines that no outcome carries. */
  readonly #ended = new Set<Execution>();
  #checkAt = 0;
  #journalAt = 0;
  #cancelHeard = false;
  /** The last pass found no more to claim, so the loop can wait to be told of some. */
  #emptied = false;
  /** Set while the node is being cleared for a prime suspect. */
  #clearUntil: number | undefined;
  #draining = false;
  #stopListening: (() => void) | undefined;

  constructor(node: Node, options: WorkerOptions) {
    this.#node = node;
    this.#options = options;
    this.#loop = new Loop(node, "worker", () => this.pass(), { kind: "claiming" });
    this.#recorder = new Recorder(node, (verdicts) => this.#onRecorded(verdicts));
    this.#around = {
      node,
      middleware: options.middleware,
      onEnd: (execution, verdict) => this.#onEnd(execution, verdict),
      onLateLine: (execution) => {
        if (!this.#ended.has(execution)) this.#loop.wake();
        this.#ended.add(execution);
      },
    };
    this.#claimer = new Claimer(node, {
      target: null,
      columns: CLAIMED_COLUMNS,
      serves: options.serves,
    });
  }

  start(): void {
    this.#stopListening = this.#node.database.listen((topic, laneHash) => {
      if (topic === "runs") this.#claimer.hear(laneHash);
      if (topic === "cancel") this.#cancelHeard = true;
      if (topic === "cancel" || topic === "runs") this.#loop.wake();
    });
    // A new node holds nothing.
    this.#checkAt = performance.now() + this.#node.timers.maxInterval;
    this.#recorder.start();
    this.#loop.start();
  }

  /** Waits for the runs under way, up to the drain time, and hands the rest back. */
  async stop(): Promise<void> {
    this.#draining = true;
    const deadline = performance.now() + this.#node.timers.drain;
    while (!this.#isEmpty && performance.now() < deadline) await sleep(5);
    this.#stopListening?.();
    await this.#loop.stop();
    for (const execution of this.#active) execution.handBack();
    await this.#recorder.stop();
    if (this.#recorder.waiting.length > 0) return;
    await this.#saveJournals().catch(() => {});
    this.#ready = [];
    // Gives back all that was claimed and never started. Failing that, it is rescued.
    await this.#checkHoldings().catch(() => {});
  }

  /** For a node that is driven by hand: finishes and records what is under way, if anything is. */
  async finishUnderWay(): Promise<boolean> {
    const worked = !this.#isEmpty;
    for (let turns = 0; this.#active.size > 0; turns++) {
      await (turns < 3 ? nextTurn() : sleep(1));
      if (this.#active.size === 0) break;
      // A handler may be waiting for a run that it enqueued, or for its own cancellation.
      this.#checkAt = 0;
      await this.#recorder.pass();
      await this.pass();
    }
    while ((await this.#recorder.pass()) === 0);
    return worked;
  }

  /** Gives the milliseconds until there is more to do. */
  async pass(): Promise<number> {
    const { concurrency } = this.#options;
    this.#emptied = false;
    this.#dropOverdue();
    if (this.#cancelHeard && this.#active.size + this.#ready.length > 0) this.#checkAt = 0;
    this.#cancelHeard = false;
    if (performance.now() >= this.#checkAt) await this.#checkHoldings();
    if (performance.now() >= this.#journalAt) await this.#saveJournals();
    const free = concurrency - this.#active.size;
    const clearing = this.#isEmpty ? 0 : (this.#clearUntil ?? 0) - performance.now();
    if (clearing > 0) return clearing;
    const blocked =
      this.#draining ||
      this.#ready.length > 0 ||
      this.#recorder.full ||
      this.#active.hasPrimeSuspect;
    const wait = free > 0 && !blocked ? await this.#claim(free) : Infinity;
    if (this.#ready.length > 0) return Math.min(wait, AHEAD_MS);
    return Math.min(wait, this.#active.size + this.#ended.size > 0 ? JOURNAL_EVERY_MS : Infinity);
  }

  /** Whether it holds no run. */
  get isIdle(): boolean {
    return this.#isEmpty && this.#ready.length === 0;
  }

  get #isEmpty(): boolean {
    return this.#active.size + this.#recorder.waiting.length === 0;
  }

  async #claim(free: number): Promise<number> {
    const [idle, began] = [this.#active.size === 0, performance.now()];
    const held = this.#active.byTenant();
    try {
      const { runs, wait, emptied } = await this.#claimer.claim(free, {
        ahead: this.#pace.ahead,
        isQuick: (task) => this.#pace.isQuick(task),
        heldBy: (tenant) => held.get(tenant) ?? 0,
        apartFrom: (task) => suspectFrom(this.#options.tasks.get(task)),
        acceptsSuspect: !this.#active.hasSuspect,
      });
      this.#ready = this.#keptOf(runs, free).reverse();
      this.#readySince = performance.now();
      if (idle) this.#pace.starved(this.#readySince - began);
      this.#emptied = emptied;
      if (this.#ready.length < runs.length) await this.#checkHoldings();
      this.#fillSlots();
      // Handlers may have computed meanwhile.
      return runs.length > 0 ? wait - (performance.now() - this.#readySince) : wait;
    } catch (error) {
      // The claim may have been committed though its answer was lost.
      this.#checkAt = 0;
      throw error;
    }
  }

  /** The runs of a claim that the node goes on holding. The others are given back. */
  #keptOf(runs: readonly ClaimedRun[], free: number): ClaimedRun[] {
    const [first] = runs;
    const cleared = this.#clearUntil !== undefined || this.#isEmpty;
    this.#clearUntil = undefined;
    // A suspect comes in a claim of its own. If it were held meanwhile, another run could get it blamed.
    if (first && !cleared && isPrimeSuspect(first.crashes, this.#options.tasks.get(first.task))) {
      this.#clearUntil = performance.now() + CLEARING_MS;
      return [];
    }
    // A run that has lost a node may kill this one too, so it is not held unless it starts.
    const risky = runs.findIndex(({ crashes }) => crashes > 0);
    return runs.slice(0, risky === -1 ? undefined : Math.max(free, risky));
  }

  /** Forgets runs that were claimed ahead and have waited too long. The next pass gives them back. */
  #dropOverdue(): void {
    if (this.#ready.length === 0 || performance.now() - this.#readySince <= AHEAD_MS) return;
    this.#ready = [];
    this.#checkAt = 0;
    this.#emptied = false;
  }

  #fillSlots(): void {
    const { concurrency, tasks } = this.#options;
    while (this.#active.size < concurrency && this.#ready.length > 0) {
      if (this.#draining || this.#recorder.full) return;
      const run = this.#ready.pop() as ClaimedRun;
      const execution = new Execution(run, tasks.get(run.task) as Task, this.#around);
      this.#active.add(execution);
      execution.start();
    }
  }

  #onEnd(execution: Execution, verdict: WorkerVerdict | undefined): void {
    this.#active.delete(execution);
    if (verdict) {
      this.#recorder.add(verdict);
      this.#pace.ended(execution.task, verdict.took, verdict.run.crashes);
    } else {
      this.#ended.add(execution);
      this.#journalAt = 0;
    }
    // Handlers that never wait follow one another with no turn of the event loop, and so no pass.
    this.#dropOverdue();
    this.#fillSlots();
    if (verdict) this.#madeRoom();
    else this.#loop.wake();
  }

  #onRecorded(verdicts: readonly WorkerVerdict[]): void {
    this.#claimer.noteEnded(verdicts.map(({ run }) => run));
    this.#dropOverdue();
    this.#fillSlots();
    this.#madeRoom();
  }

  #madeRoom(): void {
    if (this.#ready.length === 0 && !this.#emptied) this.#loop.wake();
  }

  /**
   * Compares the runs in hand with those that the database says this node holds. It abandons runs
   * that were taken away, and gives back those it does not know. No claim can happen meanwhile,
   * because claims are made in this same loop.
   */
  async #checkHoldings(): Promise<void> {
    const { database, id, timers } = this.#node;
    const executions = [...this.#active];
    const runs = [...executions, ...this.#recorder.waiting].map(({ run }) => run);
    const known = new Set([...runs, ...this.#ready].map(keyOf));
    const due = this.#checkAt;
    this.#checkAt = performance.now() + timers.maxInterval;
    try {
      const held = await database.read(() => findRunsHeldBy(id));
      const stillOurs = new Set(held.map(keyOf));
      this.#ready = this.#ready.filter((run) => stillOurs.has(keyOf(run)));
      for (const execution of executions) {
        if (this.#active.has(execution) && !stillOurs.has(keyOf(execution.run)))
          execution.abandon();
      }
      const strays = held.filter((run) => !known.has(keyOf(run))).map((run) => run.id);
      if (strays.length === 0) return;
      await database.writeOnce(function* () {
        yield* unclaim(id, strays);
        yield* notify("runs");
      });
    } catch (error) {
      this.#checkAt = due;
      throw error;
    }
  }

  /** Saves log lines and progress, so that they can be read during a long run and survive a crash. */
  async #saveJournals(): Promise<void> {
    this.#journalAt = performance.now() + JOURNAL_EVERY_MS;
    const { database } = this.#node;
    const running = unsavedJournals([...this.#active]);
    if (running.length > 0) await database.writeOnce(() => writeAttempts(running));
    if (this.#ended.size === 0) return;
    // An outcome that is yet to be recorded would overwrite the later lines with its own.
    const unrecorded = new Set(this.#recorder.waiting.map(({ run }) => run));
    const recorded = [...this.#ended].filter(({ run }) => !unrecorded.has(run));
    for (const execution of recorded) this.#ended.delete(execution);
    const late = unsavedJournals(recorded);
    if (late.length > 0) await database.writeOnce(() => writeLateLines(late));
  }
}

function unsavedJournals(executions: readonly Execution[]) {
  return executions.flatMap(({ run, journal }) => {
    if (!journal?.unsaved) return [];
    journal.unsaved = false;
    return { ...attemptOf(run, "running", null), logs: journal.logs, progress: journal.progress };
  });
}
