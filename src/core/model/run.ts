import { type Instant, MAX_INSTANT } from "../timing/instant.js";
import { toDate } from "./fields.js";
import { withJson } from "./json.js";
import type { JsonResult } from "./json-types.js";
import { LIMITS } from "./limits.js";
import { maskInput } from "./mask.js";
import type { RunError } from "./outcome-json.js";
import type { Routing, TargetName } from "./route.js";

/** A `sent` run is unfinished where word of it can come back, and final otherwise. */
export const UNFINISHED_STATES = ["scheduled", "pending", "running", "sending", "sent"] as const;
export const FINAL_STATES = [
  "succeeded",
  "failed",
  "cancelled",
  "expired",
  "skipped",
  "sent",
] as const;
export const RUN_STATES = [...new Set([...UNFINISHED_STATES, ...FINAL_STATES])];
export const ORIGINS = ["schedule", "trigger", "backfill", "enqueue", "retry", "intake"] as const;
export const IF_EXISTS = ["keep", "join", "replace"] as const;
export const IF_FAILED = ["wait", "cancel", "run"] as const;

export type IfExists = (typeof IF_EXISTS)[number];
export type IfFailed = (typeof IF_FAILED)[number];
export type FinalState = (typeof FINAL_STATES)[number];
export type RunState = (typeof UNFINISHED_STATES)[number] | FinalState;
export type Origin = (typeof ORIGINS)[number];

export interface RunRecord extends Routing {
  id: string;
  tenant: string;
  task: string;
  input: string;
  args: string;
  headers: string | null;
  origin: Origin;
  scheduleId: string | null;
  schedule: string | null;
  timezone: string | null;
  previousOccurrence: Instant | null;
  /** The last earlier occurrence that made a run. */
  previousFired: Instant | null;
  scheduledFor: Instant;
  /** When it may start. Null while it waits for another run: ask `waitsFor`. */
  dueAt: Instant | null;
  /** In milliseconds after `dueAt`. */
  expiresIn: number | null;
  expiresAt: Instant | null;
  key: string | null;
  retryOf: string | null;
  enqueuedBy: string | null;
  /** Both are null unless it has parents. */
  ifFailed: IfFailed | null;
  parentsLeft: number | null;
  /** Some run may be waiting for it, so its end must look for links. */
  awaited: boolean | null;
  /** The OpenTelemetry context of whoever enqueued it. */
  trace: string | null;
  state: RunState;
  reason: string | null;
  /** Attempts begun. Those that the handler failed and those that lost their node count apart. */
  attempt: number;
  failures: number;
  crashes: number;
  node: string | null;
  /** Set once it is handed to Celery or BullMQ, with its id there. */
  target: Exclude<TargetName, "worker"> | null;
  externalId: string | null;
  /** The whole message, for a run that came through the intake queue. */
  envelope: string | null;
  sentAt: Instant | null;
  /** When next to ask its target what became of it. */
  checkAt: Instant | null;
  /** After this it no longer counts for its schedule's `overlap`. */
  blocksUntil: Instant | null;
  result: string | null;
  error: string | null;
  skippedUntil: Instant | null;
  skippedCount: number | null;
  createdAt: Instant;
  startedAt: Instant | null;
  finishedAt: Instant | null;
}

/** Dropped occurrences. `count` is null where there are over 1,000. */
export interface SkippedRange {
  from: Date;
  to: Date;
  count: number | null;
}

export interface Run<Result = unknown> {
  id: string;
  task: string;
  tenant: string;
  input: unknown;
  args: unknown[];
  schedule: string | null;
  scheduleId: string | null;
  origin: Origin;
  /** The occurrence or the ETA; for a run enqueued for now, when that was. */
  scheduledFor: Date;
  /** When its latest attempt could start, or its next one can. */
  dueAt: Date | null;
  expiresAt: Date | null;
  state: RunState;
  reason: string | null;
  attempt: number;
  node: string | null;
  result: JsonResult<Result> | null;
  error: RunError | null;
  skipped: SkippedRange | null;
  retryOf: string | null;
  /** The run whose handler enqueued it. */
  enqueuedBy: string | null;
  /** Null unless it was enqueued `after` other runs. */
  ifFailed: IfFailed | null;
  /** How many of those still hold it back. */
  parentsLeft: number | null;
  key: string | null;
  queue: string;
  priority: number;
  exchange: string | null;
  routingKey: string | null;
  headers: Record<string, unknown> | null;
  target: Exclude<TargetName, "worker"> | null;
  externalId: string | null;
  createdAt: Date;
  sentAt: Date | null;
  startedAt: Date | null;
  finishedAt: Date | null;
  /** Only in the answer of an enqueue: false if a run that had the key is given instead. */
  created?: boolean;
}

type Essential =
  keyof Routing | ("tenant" | "task" | "input" | "origin" | "state" | "scheduledFor" | "createdAt");

/** A run that has no id yet. Spelled out, as spreading a record this wide is many times slower. */
export function newRun(given: Pick<RunRecord, Essential> & Partial<RunRecord>): RunRecord {
  return {
    id: given.id ?? "",
    tenant: given.tenant,
    task: given.task,
    input: given.input,
    origin: given.origin,
    state: given.state,
    scheduledFor: given.scheduledFor,
    createdAt: given.createdAt,
    queue: given.queue,
    priority: given.priority,
    exchange: given.exchange,
    routingKey: given.routingKey,
    ownRouting: given.ownRouting,
    args: given.args ?? "[]",
    attempt: given.attempt ?? 0,
    failures: given.failures ?? 0,
    crashes: given.crashes ?? 0,
    headers: given.headers ?? null,
    scheduleId: given.scheduleId ?? null,
    schedule: given.schedule ?? null,
    timezone: given.timezone ?? null,
    previousOccurrence: given.previousOccurrence ?? null,
    previousFired: given.previousFired ?? null,
    dueAt: given.dueAt ?? null,
    expiresIn: given.expiresIn ?? null,
    expiresAt: given.expiresAt ?? null,
    key: given.key ?? null,
    retryOf: given.retryOf ?? null,
    enqueuedBy: given.enqueuedBy ?? null,
    ifFailed: given.ifFailed ?? null,
    parentsLeft: given.parentsLeft ?? null,
    awaited: given.awaited ?? null,
    trace: given.trace ?? null,
    reason: given.reason ?? null,
    node: given.node ?? null,
    target: given.target ?? null,
    externalId: given.externalId ?? null,
    envelope: given.envelope ?? null,
    sentAt: given.sentAt ?? null,
    checkAt: given.checkAt ?? null,
    blocksUntil: given.blocksUntil ?? null,
    result: given.result ?? null,
    error: given.error ?? null,
    skippedUntil: given.skippedUntil ?? null,
    skippedCount: given.skippedCount ?? null,
    startedAt: given.startedAt ?? null,
    finishedAt: given.finishedAt ?? null,
  };
}

/** The fields of a run that has not begun, and may begin at `dueAt`. */
export function waitingUntil(dueAt: Instant, expiresIn: number | null, now: Instant) {
  return {
    state: dueAt > now ? ("scheduled" as const) : ("pending" as const),
    dueAt: Math.min(dueAt, MAX_INSTANT),
    expiresIn,
    expiresAt: expiresIn === null ? null : Math.min(dueAt + expiresIn, MAX_INSTANT),
  };
}

/** What showing a run needs of the settings. */
interface Masks {
  task(name: string): { mask?: readonly string[] | undefined } | undefined;
}

export function toEnqueuedRun(record: RunRecord, settings: Masks, created: boolean): Run {
  const run = runOf(record, settings, created);
  run.created = created;
  return run;
}

export const toRun = (record: RunRecord, settings: Masks): Run => runOf(record, settings, false);

function runOf(record: RunRecord, settings: Masks, echoed: boolean): Run {
  const { skippedUntil, skippedCount } = record;
  const run = {
    id: record.id,
    task: record.task,
    tenant: record.tenant,
    schedule: record.schedule,
    scheduleId: record.scheduleId,
    origin: record.origin,
    scheduledFor: new Date(record.scheduledFor),
    dueAt: toDate(record.dueAt),
    expiresAt: toDate(record.expiresAt),
    state: record.state,
    reason: record.reason,
    attempt: record.attempt,
    node: record.node,
    skipped:
      skippedUntil === null
        ? null
        : {
            from: new Date(record.scheduledFor),
            to: new Date(skippedUntil),
            count: (skippedCount ?? 0) > LIMITS.countedOccurrences ? null : skippedCount,
          },
    retryOf: record.retryOf,
    enqueuedBy: record.enqueuedBy,
    ifFailed: record.ifFailed,
    parentsLeft: record.parentsLeft,
    key: record.key,
    queue: record.queue,
    priority: record.priority,
    exchange: record.exchange,
    routingKey: record.routingKey,
    target: record.target,
    externalId: record.externalId,
    createdAt: new Date(record.createdAt),
    sentAt: toDate(record.sentAt),
    startedAt: toDate(record.startedAt),
    finishedAt: toDate(record.finishedAt),
  };
  return withJson(
    run,
    {
      input: maskInput(record.input, settings.task(record.task)?.mask),
      args: record.args,
      headers: record.headers,
      result: record.result,
      error: record.error,
    },
    echoed,
  ) as Run;
}
