import { z } from "zod";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { readTiming } from "../../core/model/plan.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import type { Instant } from "../../core/timing/instant.js";
import { listAfter } from "../../core/timing/instant-set.js";
import type { Scope } from "../scope/scope.js";
import { mustLocate, type ScheduleRef } from "./find.js";
import { asReviewed } from "./review.js";

export const upcomingOptionsSchema = z.strictObject({
  count: z.int().min(1).max(1000).optional().describe("Default 5."),
});

export type UpcomingOptions = z.input<typeof upcomingOptionsSchema>;

/** The occurrences that a stored schedule is to fire. The first is its `nextRunAt`. */
export function upcomingOccurrences(scope: Scope, ref: ScheduleRef, options: UpcomingOptions = {}) {
  return scope.read<Date[]>(function* (context) {
    const { count = 5 } = check(upcomingOptionsSchema, options, "the options");
    const stored = yield* mustLocate(context, ref);
    if (stored.tenant === ALL_TENANTS) {
      const problem = `${quote(stored.name)} is fanned out, and only its copies fire`;
      throw invalid("tenant", `${problem}; name the tenant whose copy you mean`);
    }
    const [record = stored] = yield* asReviewed(context, [stored]);
    return upcomingOf(record, context.now, count).map((at) => new Date(at));
  });
}

/** A schedule with no next run, as when it is paused or has ended, has none. */
export function upcomingOf(record: ScheduleRecord, now: Instant, count: number): Instant[] {
  const { nextRunAt, timing, anchorAt, maxRuns, runCount } = record;
  if (nextRunAt === null || timing === null) return [];
  const instants = readTiming(timing).rule.from(anchorAt ?? now);
  const wanted = Math.min(count, (maxRuns ?? Infinity) - runCount);
  return [nextRunAt, ...listAfter(instants, Math.max(nextRunAt, now), wanted - 1)];
}
