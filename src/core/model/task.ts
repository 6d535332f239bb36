import type { StandardSchemaV1 } from "@standard-schema/spec";
import { z } from "zod";
import { invalid } from "../errors/tidebeat-error.js";
import { durationMs } from "../timing/duration.js";
import { check } from "./check.js";
import * as field from "./fields.js";
import type { RawJson } from "./json.js";
import type { JsonInput } from "./json-types.js";
import { LIMITS } from "./limits.js";
import type { Run } from "./run.js";
import type { EnqueueOptions, InputAndOptions } from "./run-input.js";
import { type Concurrency, checkLimit, limitFields, type RateLimit } from "./work-limit.js";

/** Lines go to the attempt's record, and to the node's log at debug level. */
export interface RunLog {
  (...parts: unknown[]): void;
  debug(...parts: unknown[]): void;
  info(...parts: unknown[]): void;
  warn(...parts: unknown[]): void;
  error(...parts: unknown[]): void;
}

export interface RunContext {
  id: string;
  task: string;
  tenant: string;
  queue: string;
  schedule: {
    name: string;
    timezone: string;
    previousOccurrence: Date | null;
    /** The last earlier occurrence that made a run. After an outage, it is before the skipped ones. */
    previousFired: Date | null;
  } | null;
  /** The occurrence or the ETA; for a run enqueued for now, when that was. */
  scheduledFor: Date;
  /** Counts from 1. */
  attempt: number;
  args: unknown[];
  headers: Record<string, unknown>;
  /** The input's JSON text, digit for digit. */
  rawInput: string;
  /** Aborted on a timeout, a cancel, a lost lease, or a stop that cannot wait any longer. */
  signal: AbortSignal;
  log: RunLog;
  /** Stores how far the attempt has come: any small JSON value. */
  progress(value: unknown): void;
  /** As the app's own, on this node's database. It commits at once, whatever becomes of the attempt. */
  enqueue<Input = unknown, Result = unknown>(
    task: string | Task<Input, Result>,
    ...rest: InputAndOptions<NoInfer<Input>>
  ): Promise<Run<Result>>;
  enqueueMany<Inputs extends readonly unknown[]>(runs: RunInputs<Inputs>): Promise<Run[]>;
  /** The runs that this one waited for, oldest first, with their results. */
  parents<Result = unknown>(): AsyncIterable<Run<Result>>;
}

/** Wraps every handler. What it returns is the run's result. */
export type Middleware = (context: RunContext, next: () => Promise<unknown>) => unknown;

export interface Backoff {
  /** The first delay. Default "1s". */
  initial?: string;
  /** Default 2. */
  factor?: number;
  /** The cap. Default "1h". */
  max?: string;
  /** The share, 0 to 1, by which a delay may be shortened at random. Default 0.2. */
  jitter?: number;
}

export interface TaskOptions {
  /** How often the handler may fail before the run has failed. Default `defaults.attempts`, or 1. */
  attempts?: number;
  /** A function gets the number of failures so far, and gives a duration. */
  backoff?: Backoff | ((failures: number, error: unknown) => string);
  timeout?: string;
  expiresIn?: string;
  queue?: string;
  priority?: number;
  /** Across all nodes: in all, or `{ limit: 1, by: "account" }` for each value of the input. */
  concurrency?: Concurrency;
  rateLimit?: RateLimit;
  /** A run that was interrupted fails, instead of starting again. */
  atMostOnce?: boolean;
  /** How often a run may lose its node before it has failed. Default 3. */
  maxCrashes?: number;
  storeResult?: boolean;
  /** Input paths to hide wherever they are shown: "card.number", "users.*.token". */
  mask?: readonly string[];
}

/** `Input` is what callers pass; the handler gets what the schema makes of it. */
export interface Task<Input = unknown, Result = unknown> extends Readonly<TaskOptions> {
  readonly name: string;
  readonly input?: StandardSchemaV1<Input, unknown>;
  /** For the type checker alone. */
  readonly "~types"?: { input: Input; result: Result };
  run(input: unknown, context: RunContext): Result | Promise<Result>;
}

export type RunInput<Input = unknown> = EnqueueOptions & {
  task: string | Task<Input>;
  input?: NoInfer<Input> | RawJson;
  ref?: string | null | undefined;
} & InputIfNeeded<NoInfer<Input>>;

/** The input may be left out only where `{}` would do. */
export type InputIfNeeded<Input> =
  Record<never, never> extends Input ? unknown : { input: unknown };

/** An item that only names its task is held to no other item's input. */
export type ByName<Item> = Item & { task: string };

export type RunInputs<Inputs extends readonly unknown[]> = {
  readonly [Index in keyof Inputs]: RunInput<Inputs[Index]> | ByName<RunInput>;
};

export const DEFAULT_MAX_CRASHES = 3;

export const aFunction = z.custom((value) => typeof value === "function", "is not a function");

const definitionSchema = z.strictObject({
  name: field.name,
  input: z
    .custom((value) => "~standard" in Object(value), "is not a Standard Schema, such as zod's")
    .optional(),
  run: aFunction,
  attempts: z.int().min(1).max(LIMITS.attempts).optional(),
  backoff: z
    .union(
      [
        z.strictObject({
          initial: field.duration.optional(),
          factor: z.number().min(1).optional(),
          max: field.duration.optional(),
          jitter: z.number().min(0).max(1).optional(),
        }),
        aFunction,
      ],
      {
        error:
          'is not a backoff; give { initial: "1s", factor: 2 }, with factor: 1 for a fixed delay, or a function',
      },
    )
    .optional(),
  timeout: field.duration.optional(),
  expiresIn: field.duration.optional(),
  queue: field.routing.queue,
  priority: field.routing.priority,
  ...limitFields,
  atMostOnce: z.boolean().optional(),
  maxCrashes: field.count.optional(),
  storeResult: z.boolean().optional(),
  mask: z.array(field.name).optional(),
});

export function defineTask<Schema extends StandardSchemaV1, Result>(
  name: string,
  definition: TaskOptions & {
    input: Schema;
    run(input: StandardSchemaV1.InferOutput<Schema>, context: RunContext): Result | Promise<Result>;
  },
): Task<JsonInput<StandardSchemaV1.InferInput<Schema>>, Result>;
export function defineTask<Input = unknown, Result = unknown>(
  name: string,
  definition: TaskOptions & {
    input?: undefined;
    run(input: Input, context: RunContext): Result | Promise<Result>;
  },
): Task<JsonInput<Input>, Result>;
export function defineTask(name: string, definition: object): Task {
  return Object.freeze(checkTask({ ...definition, name }));
}

export function checkTask(candidate: unknown): Task {
  check(definitionSchema, candidate, "a task");
  const task = candidate as Task;
  const { initial, max } = typeof task.backoff === "object" ? task.backoff : ({} as Backoff);
  if (initial !== undefined) durationMs(initial, "backoff.initial");
  if (max !== undefined) durationMs(max, "backoff.max");
  if (task.timeout !== undefined) field.positiveMs(task.timeout, "timeout");
  if (task.expiresIn !== undefined) field.positiveMs(task.expiresIn, "expiresIn");
  if (task.atMostOnce && (task.attempts ?? 1) > 1) {
    throw invalid("attempts", `${task.attempts} contradicts atMostOnce; remove one of them`);
  }
  checkLimit(task);
  return task;
}

/** The tasks, each with `attempts` unless it has its own or is `atMostOnce`. */
export function withDefaultAttempts(tasks: Map<string, Task>, attempts: number | undefined) {
  const filled = (task: Task): Task =>
    attempts === undefined || task.attempts !== undefined || task.atMostOnce
      ? task
      : { ...task, attempts, run: task.run.bind(task) };
  return new Map([...tasks].map(([name, task]) => [name, filled(task)]));
}

export function isTask(value: unknown): value is Task {
  return typeof value === "object" && value !== null && "name" in value && "run" in value;
}

/** Refuses input that the task's schema refuses. An asynchronous schema is left to the worker. */
export function checkTaskInput(task: Task | undefined, inputText: string): void {
  const verdict = task?.input?.["~standard"].validate(JSON.parse(inputText));
  if (verdict instanceof Promise) verdict.catch(() => {});
  else if (task && verdict?.issues) throw inputRefusal(task, verdict.issues);
}

/** How the problem in an `inputRefusal` begins. The admin's forms recognise it by this. */
export const INPUT_DOES_NOT_FIT = "does not fit task";

export function inputRefusal(task: Task, issues: readonly StandardSchemaV1.Issue[]) {
  const findings = issues.slice(0, 5).map(({ path = [], message }) => {
    const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
    return `${["input", ...keys].join(".")}: ${message}`;
  });
  const mend = findings.some((finding) => /expected date/i.test(finding))
    ? "; input travels as JSON, where a Date is text, so let the schema convert it: z.coerce.date()"
    : "";
  return invalid("input", `${INPUT_DOES_NOT_FIT} "${task.name}" (${findings.join("; ")})${mend}`);
}
