// One attempt of one run, from its handler's call to its verdict.
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { withinRun } from "../../core/model/ambient.js";
import type { LogLine } from "../../core/model/attempt.js";
import { LIMITS } from "../../core/model/limits.js";
import { describeError, resultText } from "../../core/model/outcome-json.js";
import {
  inputRefusal,
  type Middleware,
  type RunContext,
  type Task,
} from "../../core/model/task.js";
import { clip } from "../../core/model/text.js";
import { findAttempts } from "../../core/store/queries/attempts.js";
import { durationMs, LONGEST_TIMER_MS } from "../../core/timing/duration.js";
import type { Verdict } from "../../operations/runs/verdict.js";
import type { Node } from "../node/node.js";
import { nextAttemptIn, postponementOf } from "./backoff.js";
import type { ClaimedRun } from "./claimed-run.js";
import { Journal } from "./journal.js";
import { type Backing, HandlerContext } from "./run-context.js";

export interface WorkerVerdict extends Verdict {
  run: ClaimedRun;
  /** In milliseconds. */
  took: number;
}

const timeouts = new WeakMap<Task, number>();

function timeoutOf(task: Task): number {
  if (!timeouts.has(task)) timeouts.set(task, durationMs(task.timeout, "timeout"));
  return timeouts.get(task) as number;
}

export interface ExecutionContext {
  node: Node;
  middleware: readonly Middleware[];
  /** Called once. With no verdict, the run is no longer this node's to answer for. */
  onEnd(execution: Execution, verdict: WorkerVerdict | undefined): void;
  /** A handler that was aborted may log as it cleans up, after its attempt has ended. */
  onLateLine(execution: Execution): void;
}

export class Execution implements Backing {
  readonly run: ClaimedRun;
  readonly task: Task;
  journal: Journal | undefined;
  readonly #around: ExecutionContext;
  readonly #began = performance.now();
  #controller: AbortController | undefined;
  #timer: NodeJS.Timeout | undefined;
  #deadline = Infinity;
  #ended = false;

  constructor(run: ClaimedRun, task: Task, around: ExecutionContext) {
    this.run = run;
    this.task = task;
    this.#around = around;
  }

  start(): void {
    // The rescuer refuses this too, unless the task has become atMostOnce since.
    if (this.task.atMostOnce && this.run.attempt > 1) this.#startIfPostponed();
    else this.#begin();
  }

  /** A handler that put its run off has asked to be called again. */
  #startIfPostponed(): void {
    const { id, attempt } = this.run;
    const reason = "it had been started before, and the task is atMostOnce";
    this.#around.node.database
      .read(() => findAttempts(id, attempt, 1))
      .then(
        ({ rows: [last] }) => {
          if (last?.outcome !== "postponed") this.#end({ next: "failed", reason });
          else if (!this.#ended) this.#begin();
        },
        // The worker gives back a run that it holds and does not know.
        () => this.#end(undefined),
      );
  }

  #begin(): void {
    const { run, task } = this;
    if (task.timeout !== undefined) {
      this.#deadline = this.#began + timeoutOf(task);
      this.#watchDeadline();
    }
    withinRun(run, () => this.#handle()).then(
      (result) => {
        if (this.#ended) return;
        this.#end({
          next: "succeeded",
          result: task.storeResult === false ? null : resultText(result),
        });
      },
      (error) => this.#ended || this.#fail(error),
    );
  }

  /** The run was cancelled, or rescued from this node. */
  abandon(): void {
    this.#abort(
      new TidebeatError("conflict", `run ${this.run.id} was cancelled, or taken from this node`),
    );
    this.#end(undefined);
  }

  /** The node is stopping, and cannot wait any longer. */
  handBack(): void {
    const reason = `handed back by node ${this.run.node}, which was stopping`;
    this.#abort(new TidebeatError("unavailable", `run ${this.run.id} is being ${reason}`));
    this.#end(
      this.task.atMostOnce
        ? {
            next: "failed",
            outcome: "interrupted",
            reason: "its node stopped, and the task is atMostOnce",
          }
        : { next: 0, outcome: "interrupted", reason },
    );
  }

  async #handle(): Promise<unknown> {
    const { task } = this;
    let input: unknown = JSON.parse(this.run.input);
    if (task.input) {
      const verdict = await task.input["~standard"].validate(input);
      // The same input would be refused again.
      if (verdict.issues)
        throw Object.assign(inputRefusal(task, verdict.issues), { doNotRetry: true });
      input = verdict.value;
      // The handlers of the runs that started with this one may have been computing meanwhile.
      if (task.timeout !== undefined) this.#deadline = performance.now() + timeoutOf(task);
    }
    const context = new HandlerContext(this.run, this, this.#around.node.patientScope);
    const { middleware } = this.#around;
    if (middleware.length === 0) return this.#call(input, context);
    const callFrom = async (position: number): Promise<unknown> => {
      const wrapper = middleware[position];
      return wrapper ? wrapper(context, () => callFrom(position + 1)) : this.#call(input, context);
    };
    return callFrom(0);
  }

  /**
   * No timer can fire while a handler computes, so the call itself is timed. Timing the answer
   * would be unfair: other handlers may have been holding the event loop.
   */
  #call(input: unknown, context: RunContext): unknown {
    const { task } = this;
    if (task.timeout === undefined) return task.run(input, context);
    const deadline = performance.now() + timeoutOf(task);
    try {
      return task.run(input, context);
    } finally {
      if (performance.now() >= deadline) this.#timeOut();
    }
  }

  get signal(): AbortSignal {
    return this.#ensureController().signal;
  }

  progress(value: unknown): void {
    this.#ensureJournal().setProgress(value);
  }

  log(level: LogLine["level"], parts: unknown[]): void {
    const { logger, database } = this.#around.node;
    const line = this.#ensureJournal().add(
      new Date(database.clock?.now() ?? Date.now()),
      level,
      parts,
    );
    logger.debug({ run: this.run.id, task: this.run.task }, line);
    if (this.#ended && this.#controller?.signal.aborted) this.#around.onLateLine(this);
  }

  #ensureJournal(): Journal {
    this.journal ??= new Journal();
    return this.journal;
  }

  #ensureController(): AbortController {
    this.#controller ??= new AbortController();
    return this.#controller;
  }

  #abort(reason: Error): void {
    this.#ensureController().abort(reason);
  }

  #watchDeadline(): void {
    const left = Math.min(Math.ceil(this.#deadline - performance.now()), LONGEST_TIMER_MS);
    const check = () => {
      if (this.#ended) return;
      if (performance.now() < this.#deadline) this.#watchDeadline();
      else this.#timeOut();
    };
    // After a blocked event loop timers run first, though the handler's answer may be waiting.
    this.#timer = setTimeout(() => setImmediate(check), Math.max(1, left));
  }

  #timeOut(): void {
    if (this.#ended) return;
    const error = new TidebeatError("timeout", `timed out after ${this.task.timeout}`);
    this.#abort(error);
    this.#fail(error);
  }

  #fail(thrown: unknown): void {
    const { run, task } = this;
    const putOff = postponementOf(thrown);
    if (putOff !== undefined) {
      const reason = clip(
        `its handler put it off: ${describeError(thrown).message}`,
        LIMITS.textLength,
      );
      this.#end({ next: putOff, outcome: "postponed", reason });
      return;
    }
    const failures = run.failures + 1;
    let delay: number | null;
    try {
      delay = nextAttemptIn(task, failures, thrown);
    } catch (error) {
      this.log("warn", [
        `the task's backoff function failed, so the default applies: ${describeError(error).message}`,
      ]);
      delay = nextAttemptIn({ ...task, backoff: {} }, failures, thrown);
    }
    const failed = { counts: "failures", error: JSON.stringify(describeError(thrown)) } as const;
    if (delay === null) this.#end({ ...failed, next: "failed" });
    else
      this.#end({
        ...failed,
        next: delay,
        outcome: "failed",
        reason: `attempt ${run.attempt} failed`,
      });
  }

  #end(ending: Omit<Verdict, "run"> | undefined): void {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#timer);
    // Spelled out, so that every verdict has one shape.
    const verdict = ending && {
      run: this.run,
      next: ending.next,
      reason: ending.reason,
      result: ending.result,
      error: ending.error,
      counts: ending.counts,
      outcome: ending.outcome,
      logs: this.journal?.logs,
      progress: this.journal?.progress,
      took: performance.now() - this.#began,
    };
    this.#around.onEnd(this, verdict);
  }
}
