import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf } from "../../core/errors/tidebeat-error.js";
import { isLockWait } from "../../core/store/sql/faults.js";
import type { Node } from "./node.js";

const FIRST_BACKOFF_MS = 50;
const LONGEST_BACKOFF_MS = 2_000;
const LOCKED_RETRY_MS = 50;
const LOCK_WORTH_LOGGING_MS = 5_000;
const STUCK_MS = 30_000;

/** Does some work, and gives the milliseconds until it is worth doing again. */
export type Pass = () => Promise<number>;

export interface LoopOptions {
  /** "claiming" sleeps until a run may be taken. "listening" never sleeps, as its pass waits. */
  kind?: "claiming" | "listening" | undefined;
  /** What keeps it from its work, where its pass does not throw that. */
  problem?: () => string | undefined;
}

/** A loop has no more to do for now, or has failed until its back-off was at its longest. */
export interface Rest {
  /** The milliseconds until it may be able to claim a run. */
  untilClaim: number;
  problem: string | undefined;
}

const running = new WeakMap<Node, Set<Loop>>();

/** The names of the node's loops that have been failing, or in one pass, for too long. */
export function stuckLoops(node: Node): string[] {
  return [...(running.get(node) ?? [])].filter((loop) => loop.stuck).map((loop) => loop.name);
}

/** What is keeping the node's loops from their work at this moment. */
export function problemsOfLoops(node: Node): string[] {
  return [...(running.get(node) ?? [])].flatMap((loop) => loop.problem ?? []);
}

/** Wakes the node's loops, and waits until each has had a look and found nothing more to do. */
export function restOfLoops(node: Node): Promise<Rest[]> {
  return Promise.all([...(running.get(node) ?? [])].flatMap((loop) => loop.nextRest() ?? []));
}

/** Repeats a pass without end, sleeping between, and backing off while it fails. */
export class Loop {
  readonly name: string;
  readonly #node: Node;
  readonly #pass: Pass;
  readonly #options: LoopOptions;
  /** Those who wait for a rest that follows a pass which has yet to begin. */
  #awaitingRest: ((rest: Rest) => void)[] = [];
  #finished: Promise<void> | undefined;
  #stopping = false;
  #woken = false;
  #backoff = 0;
  #failure: string | undefined;
  #busySince: number | undefined;
  #endSleep: (() => void) | undefined;

  constructor(node: Node, name: string, pass: Pass, options: LoopOptions = {}) {
    this.#options = options;
    this.#node = node;
    this.name = name;
    this.#pass = pass;
  }

  get stuck(): boolean {
    return this.#busySince !== undefined && performance.now() - this.#busySince > STUCK_MS;
  }

  get problem(): string | undefined {
    return this.#backoff > 0 ? this.#failure : this.#options.problem?.();
  }

  start(): void {
    running.set(this.#node, (running.get(this.#node) ?? new Set()).add(this));
    this.#finished ??= this.#run();
  }

  /** Begins the next pass at once. A wake during a pass is not lost. */
  wake(): void {
    this.#woken = true;
    if (this.#backoff === 0) this.#endSleep?.();
  }

  nextRest(): Promise<Rest> | undefined {
    if (this.#options.kind === "listening") return undefined;
    this.wake();
    return new Promise((resolve) => this.#awaitingRest.push(resolve));
  }

  /** Waits for the pass under way. */
  async stop(): Promise<void> {
    this.#stopping = true;
    this.#endSleep?.();
    await this.#finished;
    running.get(this.#node)?.delete(this);
  }

  async #run(): Promise<void> {
    // On SQLite a pass may never really wait, so each begins by letting the event loop turn.
    for (await nextTurn(); !this.#stopping; await nextTurn()) {
      this.#woken = false;
      const pause = await this.#attempt();
      if (pause > 0 && !this.#stopping && (this.#backoff > 0 || !this.#woken))
        await this.#sleep(pause);
    }
  }

  async #attempt(): Promise<number> {
    const { outages, timers } = this.#node;
    this.#busySince ??= performance.now();
    const { kind, problem } = this.#options;
    const awaiting = this.#awaitingRest.length;
    const rest = (untilClaim: number, cause: string | undefined) => {
      for (const resolve of this.#awaitingRest.splice(0, awaiting))
        resolve({ untilClaim, problem: cause });
    };
    try {
      const pause = await this.#pass();
      if (pause > 0 && awaiting > 0) rest(kind === "claiming" ? pause : Infinity, problem?.());
      this.#busySince = undefined;
      this.#backoff = 0;
      outages.succeeded(this.name);
      return Math.min(pause, timers.maxInterval);
    } catch (error) {
      if (isLockWait(error)) {
        const waited = performance.now() - (this.#busySince as number);
        if (waited > LOCK_WORTH_LOGGING_MS) outages.waitsForLock(this.name);
        this.#backoff = 0;
        return LOCKED_RETRY_MS;
      }
      outages.failed(this.name, error);
      this.#backoff = Math.min(LONGEST_BACKOFF_MS, this.#backoff * 2 || FIRST_BACKOFF_MS);
      this.#failure = `${this.name}: ${messageOf(error)}`;
      if (this.#backoff === LONGEST_BACKOFF_MS) rest(Infinity, this.#failure);
      return this.#backoff * (0.5 + Math.random() / 2);
    }
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#endSleep = () => {
        clearTimeout(timer);
        this.#endSleep = undefined;
        resolve();
      };
    });
  }
}
