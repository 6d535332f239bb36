import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { type Attempt, type AttemptRecord, toAttempt } from "../../core/model/attempt.js";
import { check } from "../../core/model/check.js";
import {
  count,
  DEFAULT_PAGE_SIZE,
  duration,
  isId,
  type Page,
  paging,
} from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { tooMuchToHold } from "../../core/model/memory.js";
import { type Run, type RunRecord, toRun } from "../../core/model/run.js";
import {
  type RunFilter,
  type RunMatch,
  runFilterSchema,
  runMatchSchema,
} from "../../core/model/run-input.js";
import { findAttempts } from "../../core/store/queries/attempts.js";
import { scanRuns } from "../../core/store/queries/run-window.js";
import {
  FACT_COLUMNS,
  findRunFields,
  RUN_COLUMNS,
  type RunFacts,
  type RunQuery,
} from "../../core/store/queries/runs.js";
import { cutToPage, joinBatches } from "../../core/store/sql/batches.js";
import type { Columns } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import { durationMs } from "../../core/timing/duration.js";
import { type Instant, MIN_INSTANT, parseInstant } from "../../core/timing/instant.js";
import { confined } from "../scope/confinement.js";
import { unknownCursor } from "../scope/cursor.js";
import type { Context, Scope } from "../scope/scope.js";
import { tenantZone } from "../scope/tenant-zone.js";
import { attemptOf } from "./end.js";

const LONGEST_POLL_MS = 250;

export const isDurationText = (text: string) =>
  /^(P\w|[\d.]+ ?[a-zµ]+([\d., ]+[a-zµ]+)*$)/i.test(text);

/** An instant, or a duration before now. */
export function readInstantOrAgo(value: Date | string, zone: string, now: Instant, field: string) {
  if (typeof value !== "string" || !isDurationText(value)) return parseInstant(value, zone, field);
  return Math.max(MIN_INSTANT, now - durationMs(value, field));
}

/** A filter as a query that stays within the viewpoint. */
export function* readMatch(context: Context, match: RunMatch): Work<RunQuery> {
  const { since, until, ...query } = confined(context, check(runMatchSchema, match, "the filter"));
  if (since === undefined && until === undefined) return query;
  const zone = yield* tenantZone(context, query.tenant);
  const read = (value: Date | string | undefined, field: string) =>
    value === undefined ? undefined : readInstantOrAgo(value, zone, context.now, field);
  return { ...query, since: read(since, "since"), until: read(until, "until") };
}

function* findRun<Row>(context: Context, id: string, columns: Columns<Row>): Work<Row | undefined> {
  if (typeof id !== "string") throw invalid("id", `${quote(id)} is not a run's id; ids are text`);
  return isId(id)
    ? (yield* findRunFields(columns, confined(context, { ids: [id] })))[0]
    : undefined;
}

export function unknownRun(id: string): TidebeatError {
  const message = `there is no run ${quote(id)}; if there was, it has been pruned`;
  return new TidebeatError("not_found", message, { field: "id" });
}

function* mustFind<Row>(context: Context, id: string, columns: Columns<Row>): Work<Row> {
  const record = yield* findRun(context, id, columns);
  if (record) return record;
  throw unknownRun(id);
}

export const mustFindRun = (context: Context, id: string) =>
  mustFind<RunRecord>(context, id, RUN_COLUMNS);

export const mustFindRunFacts = (context: Context, id: string) =>
  mustFind<RunFacts>(context, id, FACT_COLUMNS);

export function getRun(scope: Scope, id: string): Promise<Run | null> {
  return scope.read(function* (context) {
    const record = yield* findRun<RunRecord>(context, id, RUN_COLUMNS);
    return record ? toRun(record, context.settings) : null;
  });
}

export function checkRunCursor(cursor: string | null | undefined): string | undefined {
  if (!cursor || isId(cursor)) return cursor || undefined;
  throw unknownCursor(cursor);
}

/** Newest first. */
export function listRuns(scope: Scope, filter: RunFilter = {}): Promise<Page<Run>> {
  return scope.read(function* (context) {
    const {
      limit = DEFAULT_PAGE_SIZE,
      cursor,
      examine,
      ...match
    } = check(runFilterSchema, filter, "the filter");
    const before = checkRunCursor(cursor);
    const query = yield* readMatch(context, match);
    const page = { ...query, before, limit: limit + 1 };
    const { found, reached } = yield* scanRuns(page, examine);
    const { rows, full } = cutToPage(found, limit);
    const items = rows.map((record) => toRun(record, context.settings));
    return { items, cursor: (full ? items.at(-1)?.id : reached) ?? null };
  });
}

export const attemptFilterSchema = z.strictObject({
  /** Only the latest so many, or fewer if they are large. Go on with `before` until attempt 1. */
  limit: paging.limit,
  /** An attempt's number. */
  before: count.optional(),
});

/** Oldest first, each with its node, times, error, log lines and progress. */
export function listAttempts(
  scope: Scope,
  id: string,
  filter: z.input<typeof attemptFilterSchema> = {},
): Promise<Attempt[]> {
  return scope.read(function* (context) {
    const { limit, before = Infinity } = check(attemptFilterSchema, filter, "the filter");
    const run = yield* mustFindRunFacts(context, id);
    // The run may have moved on since it was read.
    const end = Math.min(before, run.attempt + 1);
    const read = (last?: AttemptRecord) =>
      findAttempts(run.id, last?.attempt ?? end, limit ?? LIMITS.pageSize);
    const { rows, full } = yield* limit === undefined ? joinBatches(read) : read();
    if (full && limit === undefined) {
      throw tooMuchToHold(
        "limit",
        `the attempts of run ${id}`,
        "read them in parts, with limit and before",
      );
    }
    const stored = rows.reverse();
    const last = stored.at(-1)?.attempt === run.attempt ? stored.pop() : undefined;
    if (last?.finishedAt != null) stored.push(last);
    else if (run.attempt > 0 && run.attempt < before) {
      const { logs = null, progress = null } = last ?? {};
      // In any other state, the run's error is that of an earlier attempt.
      const error = run.state === "failed" ? run.error : null;
      stored.push({ ...attemptOf(run, run.state, run.finishedAt), error, logs, progress });
    }
    return stored.slice(-(limit ?? stored.length)).map(toAttempt);
  });
}

export const waitOptionsSchema = z.strictObject({
  /** Without it, there is no limit. */
  timeout: duration.optional(),
  signal: z.instanceof(AbortSignal).optional(),
});

/** Gives the run once it has finished, however it ended. */
export async function waitForRun<Result = unknown>(
  scope: Scope,
  run: string | Run<Result>,
  options: z.input<typeof waitOptionsSchema> = {},
): Promise<Run<Result>> {
  const id = typeof run === "object" && run !== null ? run.id : run;
  const { timeout, signal } = check(waitOptionsSchema, options, "the options");
  const deadline = performance.now() + (timeout ? durationMs(timeout, "timeout") : Infinity);
  for (let pause = 2; ; pause = Math.min(pause * 1.5, LONGEST_POLL_MS)) {
    const { state, finished } = await scope.read(function* (context) {
      const { state, finishedAt } = yield* mustFindRunFacts(context, id);
      const record = finishedAt === null ? undefined : yield* mustFindRun(context, id);
      return { state, finished: record && toRun(record, context.settings) };
    });
    if (finished) return finished as Run<Result>;
    if (performance.now() >= deadline) {
      throw new TidebeatError("timeout", `run ${id} is still ${state} after ${timeout}`);
    }
    await sleep(Math.min(pause, Math.max(0, deadline - performance.now())), undefined, { signal });
  }
}
