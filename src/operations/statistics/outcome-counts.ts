import { z } from "zod";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import * as field from "../../core/model/fields.js";
import { FINAL_STATES, type FinalState, type RunRecord } from "../../core/model/run.js";
import {
  type CountedRun,
  findEndings,
  findRecentRuns,
} from "../../core/store/queries/statistics/outcome-counts.js";
import { durationMs } from "../../core/timing/duration.js";
import { DAY, MINUTE } from "../../core/timing/gregorian.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { startOfSlot, tenantZone } from "../scope/tenant-zone.js";

export const outcomeFilterSchema = z.strictObject({
  /** Default "24h". */
  period: field.duration.optional(),
  /** How many equal parts to cut it into. Default 48. */
  slots: z.int().min(1).max(200).optional(),
  /** Adds a short first slot, so that the figures reach back the whole period, as `since` does. */
  whole: z.boolean().optional(),
  tenant: field.tenantId.optional(),
});

export interface Outcomes {
  from: Date;
  to: Date;
  counts: Record<FinalState, number>;
  /** Milliseconds from falling due to starting; null where nothing started. */
  lateness: { median: number; p95: number } | null;
}

export interface OutcomeStatistics extends Outcomes {
  /** The figures come from a sample. */
  estimated: boolean;
  slots: Outcomes[];
}

type Weighted = CountedRun & { weight: number };

/** The runs that finished in the latest period, whose last slot holds the present. */
export function outcomeStatistics(
  scope: Scope,
  filter: z.input<typeof outcomeFilterSchema> = {},
): Promise<OutcomeStatistics> {
  return scope.read(function* (context) {
    const given = confined(context, check(outcomeFilterSchema, filter, "the filter"));
    const { period = "24h", slots = 48, tenant } = given;
    const length = durationMs(period, "period");
    if (length < MINUTE || length > 366 * DAY) {
      throw invalid("period", `${quote(period)} is out of range; give from "1m" to "366d"`);
    }
    const width = Math.ceil(length / slots);
    const until = startOfSlot(context.now, width, yield* tenantZone(context, tenant)) + width;
    const count = given.whole ? slots + 1 : slots;
    const start = until - width * count;
    const since = given.whole ? Math.max(start, context.now - length) : start;
    const endings = yield* findEndings({ since, until, tenant });
    const bySlot = Array.from({ length: count }, (): Weighted[] => []);
    for (const { runs, weight } of endings) {
      for (const run of runs) {
        const slot = Math.floor(((run.finishedAt as number) - start) / width);
        bySlot[slot]?.push(Object.assign(run, { weight }));
      }
    }
    return {
      ...summarize(bySlot.flat(), since, until),
      estimated: endings.some(({ weight }) => weight > 1),
      slots: bySlot.map((runs, at) =>
        summarize(runs, Math.max(since, start + at * width), start + (at + 1) * width),
      ),
    };
  });
}

function summarize(runs: Weighted[], from: number, to: number): Outcomes {
  const counts = Object.fromEntries(FINAL_STATES.map((state) => [state, 0])) as Outcomes["counts"];
  const delays: [number, number][] = [];
  for (const run of runs) {
    counts[run.state as FinalState] += run.weight;
    const delay = latenessOf(run);
    if (delay !== null) delays.push([delay, run.weight]);
  }
  delays.sort(([a], [b]) => a - b);
  const lateness =
    delays.length > 0 ? { median: quantile(delays, 0.5), p95: quantile(delays, 0.95) } : null;
  return { from: new Date(from), to: new Date(to), counts, lateness };
}

/** A late firing counts as lateness. Intended waits do not: jitter, a retry's delay, an overlap. */
export function latenessOf(run: Omit<CountedRun, "state" | "finishedAt">): number | null {
  const { origin, scheduledFor, createdAt, dueAt, sentAt, startedAt } = run;
  const start = startedAt ?? sentAt;
  if (start === null || dueAt === null) return null;
  return Math.max(0, start - (origin === "schedule" && dueAt <= createdAt ? scheduledFor : dueAt));
}

function quantile(sorted: [value: number, weight: number][], share: number): number {
  let rest = share * sorted.reduce((sum, [, weight]) => sum + weight, 0);
  for (const [value, weight] of sorted) {
    rest -= weight;
    if (rest <= 0) return value;
  }
  return sorted.at(-1)?.[0] ?? 0;
}

export const recentFilterSchema = z.strictObject({
  /** Of schedules. */
  ids: z.array(field.id).max(100),
  /** For each schedule. Default 20. */
  limit: z.int().min(1).max(100).optional(),
});

export interface RecentRun {
  id: string;
  state: FinalState;
  scheduledFor: Date;
  /** Of its last attempt, in milliseconds. */
  duration: number | null;
}

export function toRecentRun(
  run: Pick<RunRecord, "id" | "state" | "scheduledFor" | "startedAt" | "finishedAt">,
): RecentRun {
  const { id, startedAt, finishedAt } = run;
  return {
    id,
    state: run.state as FinalState,
    scheduledFor: new Date(run.scheduledFor),
    duration: startedAt === null ? null : Math.max(0, (finishedAt as number) - startedAt),
  };
}

/** The last finished runs of each of these schedules, oldest first, by the schedule's id. */
export function recentRuns(
  scope: Scope,
  filter: z.input<typeof recentFilterSchema>,
): Promise<Record<string, RecentRun[]>> {
  return scope.read(function* (context) {
    const given = confined(context, check(recentFilterSchema, filter, "the filter"));
    const recent: Record<string, RecentRun[]> = Object.fromEntries(given.ids.map((id) => [id, []]));
    for (const run of yield* findRecentRuns(Object.keys(recent), given.limit ?? 20, given.tenant)) {
      recent[run.scheduleId as string]?.push(toRecentRun(run));
    }
    return recent;
  });
}
