// What a handler gets beside its input.
import { asRun } from "../../core/model/ambient.js";
import type { LogLine } from "../../core/model/attempt.js";
import { toDate } from "../../core/model/fields.js";
import type { RunContext, RunLog } from "../../core/model/task.js";
import { enqueue, enqueueMany } from "../../operations/runs/enqueue.js";
import { eachParent } from "../../operations/runs/relatives.js";
import type { Scope } from "../../operations/scope/scope.js";
import type { ClaimedRun } from "./claimed-run.js";

/** The attempt behind a context. */
export interface Backing {
  readonly signal: AbortSignal;
  log(level: LogLine["level"], parts: unknown[]): void;
  progress(value: unknown): void;
}

export class HandlerContext implements RunContext {
  id: string;
  task: string;
  tenant: string;
  queue: string;
  schedule: RunContext["schedule"];
  scheduledFor: Date;
  attempt: number;
  args: unknown[];
  headers: Record<string, unknown>;
  rawInput: string;
  log: RunLog;
  progress: (value: unknown) => void;
  enqueue: RunContext["enqueue"];
  enqueueMany: RunContext["enqueueMany"];
  parents: RunContext["parents"];
  declare signal: AbortSignal;
  readonly #backing: Backing;

  // Made on first use, as a signal costs more than all the rest of a short run. It is an own
  // property so that `{ ...context }` keeps it, with one getter so that all contexts have one shape.
  static readonly #lazySignal = {
    enumerable: true,
    get(this: HandlerContext) {
      return this.#backing.signal;
    },
  };

  constructor(run: ClaimedRun, backing: Backing, scope: Scope) {
    this.#backing = backing;
    this.id = run.id;
    this.task = run.task;
    this.tenant = run.tenant;
    this.queue = run.queue;
    this.schedule = scheduleOf(run);
    this.scheduledFor = new Date(run.scheduledFor);
    this.attempt = run.attempt;
    this.args = run.args === "[]" ? [] : JSON.parse(run.args);
    this.headers = run.headers === null ? {} : JSON.parse(run.headers);
    this.rawInput = run.input;
    this.log = logTo(backing);
    this.progress = backing.progress.bind(backing);
    const calls = callsOf(run, scope);
    this.enqueue = calls.enqueue;
    this.enqueueMany = calls.enqueueMany;
    this.parents = calls.parents;
    Object.defineProperty(this, "signal", HandlerContext.#lazySignal);
  }
}

type Calls = Pick<RunContext, "enqueue" | "enqueueMany" | "parents">;
type Call = (scope: Scope, ...rest: unknown[]) => unknown;

/** Each may be called from a callback that has lost the handler's asynchronous context. */
function callsOf(run: ClaimedRun, scope: Scope): Calls {
  const one = (...rest: unknown[]) => asRun(run, () => (enqueue as Call)(scope, ...rest));
  const many = (...rest: unknown[]) => asRun(run, () => (enqueueMany as Call)(scope, ...rest));
  const parents = (...rest: unknown[]) => (eachParent as Call)(scope, run.id, ...rest);
  return { enqueue: one, enqueueMany: many, parents } as Calls;
}

function scheduleOf({ schedule: name, timezone, previousOccurrence, previousFired }: ClaimedRun) {
  if (name === null) return null;
  return {
    name,
    timezone: timezone ?? "UTC",
    previousOccurrence: toDate(previousOccurrence),
    previousFired: toDate(previousFired),
  };
}

// V8 puts a function that is written straight into a property in the old generation, where it would
// keep its whole run until a full collection. So these are made first, and assigned afterwards.
function logTo(backing: Backing): RunLog {
  const at =
    (level: LogLine["level"]) =>
    (...parts: unknown[]) =>
      backing.log(level, parts);
  const log = at("info") as RunLog;
  log.debug = at("debug");
  log.info = log;
  log.warn = at("warn");
  log.error = at("error");
  return log;
}
