// Runs for the past occurrences of a schedule that never ran.

import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { instant, toDate } from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { readTiming } from "../../core/model/plan.js";
import type { RunRecord } from "../../core/model/run.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { aFunction } from "../../core/model/task.js";
import { findOccurrenceRuns, type RunOfOccurrence } from "../../core/store/queries/diagnosis.js";
import {
  findLastFired,
  findRunsOfEarlierRows,
  raiseLastFired,
} from "../../core/store/queries/fired.js";
import { writeScheduleFields } from "../../core/store/queries/schedules.js";
import { howManyFit } from "../../core/store/sql/batches.js";
import { lengthOf } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import { readDate } from "../../core/timing/date-text.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type Instant, parseInstant, toIso } from "../../core/timing/instant.js";
import { countUpTo } from "../../core/timing/instant-set.js";
import { clockOf } from "../../core/timing/zone.js";
import { mustLocate, type ScheduleRef } from "../schedules/find.js";
import { earlierRowsSince } from "../schedules/repeats.js";
import type { Context, Scope } from "../scope/scope.js";
import { addRunsInTurn } from "./in-turn.js";
import { prunedUpTo } from "./prune.js";
import { checkRoomFor } from "./quotas.js";
import { mustBeRunnable, runByHand } from "./trigger.js";

const BATCH = 1_000;

export const backfillOptionsSchema = z.strictObject({
  /** Both ends are included, and read in the schedule's zone. A date alone is that whole day. */
  from: instant,
  to: instant,
  dryRun: z.boolean().optional(),
  /** Goes ahead where history may have been pruned, so that some may run a second time. */
  force: z.boolean().optional(),
});

const withProgress = backfillOptionsSchema.extend({ onProgress: aFunction.optional() });

export type BackfillOptions = z.input<typeof backfillOptionsSchema> & {
  /** Called with the count before anything is written, and then after each batch. */
  onProgress?: ((progress: { done: number; total: number }) => void) | undefined;
};

export interface BackfillResult {
  /** The runs that were made, or in a dry run would be. */
  count: number;
  /** The earliest and the latest occurrence among them. */
  first: Date | null;
  last: Date | null;
  /** Occurrences that have a run, finished or not. */
  alreadyRan: number;
  /** Occurrences that a scheduler has yet to fire or skip, by the schedule's `catchUp`. */
  leftToScheduler: number;
  dryRun: boolean;
}

export async function backfillSchedule(
  scope: Scope,
  ref: ScheduleRef,
  options: BackfillOptions,
): Promise<BackfillResult> {
  const { dryRun = false } = check(withProgress, options, "the options");
  const plan = await scope.read((context) => planBackfill(context, ref, options));
  const total = plan.missing.length;
  const made = dryRun ? plan.missing : [];
  options.onProgress?.({ done: 0, total });
  const step = howManyFit(lengthOf(plan.record), BATCH);
  for (let start = 0; !dryRun && start < total; start += step) {
    const batch = plan.missing.slice(start, start + step);
    made.push(...(await scope.write((context) => fill(context, plan.record, batch))));
    options.onProgress?.({ done: start + batch.length, total });
    await nextTurn();
  }
  return {
    count: made.length,
    first: toDate(made[0] ?? null),
    last: toDate(made.at(-1) ?? null),
    alreadyRan: plan.passed - made.length,
    leftToScheduler: plan.left,
    dryRun,
  };
}

function* planBackfill(context: Context, ref: ScheduleRef, options: BackfillOptions) {
  const record = yield* mustBeRunnable(context, yield* mustLocate(context, ref));
  const all = occurrencesIn(record, options, context.now);
  const passed = all.filter((at) => !isOwed(record, at));
  const missing = yield* neverRan(record, passed);
  const pruned = (yield* prunedUpTo(record.tenant)) ?? -Infinity;
  if (!options.force && (missing[0] ?? Infinity) <= pruned) {
    throw new TidebeatError(
      "conflict",
      `force: history up to ${toIso(pruned)} has been pruned, so occurrences until then may have ` +
        "run already; start after that, or use force (--force) to run them regardless",
      { field: "force" },
    );
  }
  yield* checkRoomFor(context, record.tenant, missing.length);
  return { record, missing, passed: passed.length, left: all.length - passed.length };
}

function occurrencesIn(record: ScheduleRecord, range: BackfillOptions, now: Instant): Instant[] {
  const { rule, zone } = readTiming(record.timing as string);
  const [from, to] = [parseInstant(range.from, zone, "from"), endOf(range.to, zone)];
  if (from > now) throw invalid("from", `${quote(range.from)} has not come yet; give a past time`);
  if (to < from)
    throw invalid("to", `${quote(range.to)} is before ${quote(range.from)}; swap them`);
  const timing = rule.from(record.anchorAt as Instant, { backwards: true });
  const found: Instant[] = [];
  const end = Math.min(to, now);
  for (let at = timing.nextAfter(from - 1); at !== null && at <= end; at = timing.nextAfter(at)) {
    if (found.length === LIMITS.backfillOccurrences) {
      const most = LIMITS.backfillOccurrences.toLocaleString("en-US");
      throw invalid("to", `the range has over ${most} occurrences; end it before ${toIso(at)}`);
    }
    found.push(at);
  }
  return found;
}

function endOf(to: Date | string, zone: string): Instant {
  const instant = parseInstant(to, zone, "to");
  const date = typeof to === "string" ? readDate(to, "to") : null;
  return date?.time === null ? clockOf(zone).instantOf((date.day + 1) * DAY) - 1 : instant;
}

/** The scheduler has yet to reach this occurrence, and would make a second run for it. */
function isOwed({ nextRunAt }: ScheduleRecord, at: Instant): boolean {
  return nextRunAt !== null && at >= nextRunAt;
}

function* neverRan(record: ScheduleRecord, occurrences: readonly Instant[]): Work<Instant[]> {
  const [first, last] = [occurrences[0], occurrences.at(-1)];
  if (first === undefined || last === undefined) return [];
  const since = earlierRowsSince(record);
  const runs = [
    ...(yield* findOccurrenceRuns(record.id, first, last)),
    ...(yield* findRunsOfEarlierRows(record, { since, from: first, to: last })),
  ];
  const ran = new Set(runs.filter(mayHaveRun).map(({ scheduledFor }) => scheduledFor));
  return occurrences.filter((at) => !ran.has(at));
}

/** A run that ended before it began did no work. One that went to a fleet may have, so it counts. */
function mayHaveRun({ state, attempt, target }: RunOfOccurrence): boolean {
  return (state !== "expired" && state !== "cancelled") || attempt > 0 || target !== null;
}

/** The row's lock keeps two backfills, or a backfill and a firing, from making one run twice. */
function* fill(context: Context, planned: ScheduleRecord, batch: readonly Instant[]) {
  const record = yield* mustBeRunnable(context, yield* mustLocate(context, planned, "all"));
  if (record.id !== planned.id || record.timing !== planned.timing) {
    const message = `the timing of ${quote(record.name)} changed meanwhile; backfill it again`;
    throw new TidebeatError("conflict", message);
  }
  const passed = batch.filter((at) => !isOwed(record, at));
  const missing = yield* neverRan(record, passed);
  const runs = missing.map((at) => runByHand(context, record, "backfill", at));
  yield* linkFired(record.id, runs);
  yield* addRunsInTurn(context, runs);
  // No later edit may plan one of these occurrences again.
  const lastOccurrence = missing.at(-1) ?? -Infinity;
  if (lastOccurrence > (record.lastOccurrence ?? -Infinity)) {
    yield* writeScheduleFields([{ ...record, lastOccurrence }], ["lastOccurrence"]);
  }
  return missing;
}

/** Gives each of the runs, which are in order, its `previousFired`: one of them, or an older run. */
function* linkFired(scheduleId: string, runs: readonly RunRecord[]): Work<void> {
  const made = runs.map(({ scheduledFor }) => scheduledFor);
  const [first, last] = [made[0], made.at(-1)];
  if (first === undefined || last === undefined) return;
  const earliest = yield* findLastFired(scheduleId, first);
  const older = (yield* findOccurrenceRuns(scheduleId, first, last)).filter(mayHaveRun);
  const fired = [...made, ...older.map(({ scheduledFor }) => scheduledFor)].sort((a, b) => a - b);
  for (const run of runs) {
    run.previousFired = fired[countUpTo(fired, run.scheduledFor - 1) - 1] ?? earliest;
  }
  yield* raiseLastFired(scheduleId, last);
}
