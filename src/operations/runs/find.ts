import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { type Attempt, toAttempt } from "../../core/model/attempt.js";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, duration, isId, type Page } from "../../core/model/fields.js";
import { type Run, type RunRecord, toRun } from "../../core/model/run.js";
import {
  type RunFilter,
  type RunMatch,
  runFilterSchema,
  runMatchSchema,
} from "../../core/model/run-input.js";
import { findAttempts } from "../../core/store/queries/attempts.js";
import { scanRuns } from "../../core/store/queries/run-window.js";
import { findRuns, type RunQuery } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import { durationMs } from "../../core/timing/duration.js";
import { MIN_INSTANT, parseInstant } from "../../core/timing/instant.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { tenantZone } from "../scope/tenant-zone.js";
import { attemptOf } from "./end.js";

const LONGEST_POLL_MS = 250;

/** A filter as a query that stays within the viewpoint. */
export function* readMatch(context: Context, match: RunMatch): Work<RunQuery> {
  const { since, until, ...query } = confined(context, check(runMatchSchema, match, "the filter"));
  if (since === undefined && until === undefined) return query;
  const zone = yield* tenantZone(context, query.tenant);
  const read = (value: Date | string | undefined, field: string) => {
    if (value === undefined) return undefined;
    if (typeof value !== "string" || !/^(P\w|[\d.]+ ?[a-zµ]+([\d., ]+[a-zµ]+)*$)/i.test(value)) {
      return parseInstant(value, zone, field);
    }
    return Math.max(MIN_INSTANT, context.now - durationMs(value, field));
  };
  return { ...query, since: read(since, "since"), until: read(until, "until") };
}

function* findRun(context: Context, id: string): Work<RunRecord | undefined> {
  if (typeof id !== "string") throw invalid("id", `${quote(id)} is not a run's id; ids are text`);
  return isId(id) ? (yield* findRuns(confined(context, { ids: [id] })))[0] : undefined;
}

export function* mustFindRun(context: Context, id: string): Work<RunRecord> {
  const record = yield* findRun(context, id);
  if (record) return record;
  const message = `there is no run ${quote(id)}; if there was, it has been pruned`;
  throw new TidebeatError("not_found", message, { field: "id" });
}

export function getRun(scope: Scope, id: string): Promise<Run | null> {
  return scope.read(function* (context) {
    const record = yield* findRun(context, id);
    return record ? toRun(record, context.settings) : null;
  });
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
    if (cursor && !isId(cursor)) {
      throw invalid("cursor", `${quote(cursor)} is not one that this list gave; start without it`);
    }
    const query = yield* readMatch(context, match);
    const page = { ...query, before: cursor || undefined, limit: limit + 1 };
    const { found, reached } = yield* scanRuns(page, examine);
    const items = found.slice(0, limit).map((record) => toRun(record, context.settings));
    return { items, cursor: found.length > limit ? (items.at(-1)?.id ?? null) : (reached ?? null) };
  });
}

/** Oldest first, each with its node, times, error, log lines and progress. */
export function listAttempts(scope: Scope, id: string): Promise<Attempt[]> {
  return scope.read(function* (context) {
    const run = yield* mustFindRun(context, id);
    // The run may have moved on since it was read.
    const stored = (yield* findAttempts(run.id)).filter(({ attempt }) => attempt <= run.attempt);
    const last = stored.at(-1)?.attempt === run.attempt ? stored.pop() : undefined;
    if (last?.finishedAt != null) stored.push(last);
    else if (run.attempt > 0) {
      const { logs = null, progress = null } = last ?? {};
      // In any other state, the run's error is that of an earlier attempt.
      const error = run.state === "failed" ? run.error : null;
      stored.push({ ...attemptOf(run, run.state, run.finishedAt), error, logs, progress });
    }
    return stored.map(toAttempt);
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
    const current = await scope.read(function* (context) {
      return toRun(yield* mustFindRun(context, id), context.settings);
    });
    if (current.finishedAt) return current as Run<Result>;
    if (performance.now() >= deadline) {
      throw new TidebeatError("timeout", `run ${id} is still ${current.state} after ${timeout}`);
    }
    await sleep(Math.min(pause, Math.max(0, deadline - performance.now())), undefined, { signal });
  }
}
