import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { currentTrace } from "../../core/model/ambient.js";
import { readTiming } from "../../core/model/plan.js";
import { newRun, type Run, type RunRecord, toRun, waitingUntil } from "../../core/model/run.js";
import { runOfSchedule } from "../../core/model/run-of-schedule.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { findLastFired } from "../../core/store/queries/fired.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import { checkMayStart } from "../schedules/authorize-edit.js";
import { mustLocate, type ScheduleRef } from "../schedules/find.js";
import { asReviewed } from "../schedules/review.js";
import type { Context, Scope } from "../scope/scope.js";
import { addRuns } from "./enqueue.js";

/**
 * Runs the schedule now, paused or not. The run is not an occurrence, so it does not count toward
 * `maxRuns` or `pauseAfterFailures`, or move the next run. Its outcome raises and resolves alerts,
 * and until it finishes, later occurrences overlap it.
 */
export function triggerSchedule(scope: Scope, ref: ScheduleRef): Promise<Run> {
  return scope.write(function* (context) {
    const record = yield* mustBeRunnable(context, yield* mustLocate(context, ref));
    const made = runByHand(context, record, "trigger", context.now);
    made.previousFired = yield* findLastFired(record.id, context.now);
    const [run] = yield* addRuns(context, [made]);
    return toRun(run as RunRecord, context.settings);
  });
}

/** A source never fires; its copies do. */
export function checkNotSource({ name, tenant }: ScheduleRecord): void {
  if (tenant !== ALL_TENANTS) return;
  const mend = `choose one tenant's copy, as ${quote(`TENANT: ${name}`)}`;
  throw new TidebeatError("conflict", `${quote(name)} is the source of a fan-out; ${mend}`);
}

/** Gives the record with any plain-SQL edit validated. Throws if no run can be made from it. */
export function* mustBeRunnable(context: Context, stored: ScheduleRecord): Work<ScheduleRecord> {
  const [record] = (yield* asReviewed(context, [stored])) as [ScheduleRecord];
  const refuse = (why: string) => new TidebeatError("conflict", `${quote(record.name)} ${why}`);
  checkNotSource(record);
  const faulty = record.status === "invalid" || (record.status === "retired" && record.problem);
  if (faulty || record.timing === null)
    throw refuse(`is invalid; fix it first (${record.problem})`);
  yield* checkMayStart(context, [record.task]);
  return record;
}

/** A run with the same routing and expiry as one that the scheduler makes. */
export function runByHand(
  context: Context,
  record: ScheduleRecord,
  origin: "trigger" | "backfill",
  scheduledFor: Instant,
): RunRecord {
  const fields = runOfSchedule(context, record);
  const { rule } = readTiming(record.timing as string);
  const timing = rule.from(record.anchorAt as Instant, { backwards: origin === "backfill" });
  return newRun({
    ...fields,
    ...waitingUntil(context.now, fields.expiresIn, context.now),
    origin,
    scheduledFor,
    previousOccurrence: timing.lastAtOrBefore(scheduledFor - 1),
    trace: currentTrace(),
  });
}
