// A plan is the validated part of a schedule that firing needs, as two short texts. Firing takes
// the timing and the policies from the plan, never from their columns, which plain SQL can write.
// The task, tenant and input do come from the row, so a row that awaits review does not fire.
// Schedules with the same text share one parse.

import { BoundedCache } from "../timing/bounded-cache.js";
import { durationMs } from "../timing/duration.js";
import { parseWorkdays } from "../timing/filters/filter-fields.js";
import { PLAIN_WEEK, type PlannedCalendar } from "../timing/filters/open-days.js";
import { type Instant, MIN_INSTANT } from "../timing/instant.js";
import { TIMING_FIELDS } from "../timing/kinds.js";
import { parseTiming, type TimingRule, type TimingSpec } from "../timing/timing.js";
import { positiveMs } from "./fields.js";
import type { OwnRouting } from "./route.js";
import type { CatchUp, Overlap } from "./schedule-fields.js";
import type { ScheduleSpec } from "./schedule-spec.js";
import type { Defaults } from "./settings.js";

interface PlannedTiming {
  rule: TimingRule;
  zone: string;
  startAt: Instant | null;
  /** The same for two timings that differ only in zone, end, exceptions or filters. */
  rhythm: string;
  /** An edit keeps the anchor if it keeps this: the rhythm, or less, such as its weeks alone. */
  phase: string;
  calendar: PlannedCalendar | null;
  /** The only occurrence of an `at`, where its calendar has put it. */
  first(): Instant | null;
}

/** Durations are in milliseconds; what is absent has its default. */
export interface Policy extends OwnRouting {
  catchUp?: CatchUp | undefined;
  catchUpWithin?: number | undefined;
  overlap?: Overlap | undefined;
  jitter?: number | undefined;
  expiresIn?: number | undefined;
  maxRuns?: number | undefined;
}

const MOST_CACHED = 5_000;

/**
 * The plan holds the calendar's days, so firing reads no other row and sees no half-made edit.
 * A caller that only checks the fields may leave the calendar out.
 */
export function timingText(
  spec: ScheduleSpec,
  zone: string,
  calendar: PlannedCalendar = PLAIN_WEEK,
): string {
  const timing: Record<string, unknown> = {};
  for (const key of TIMING_FIELDS) {
    if (spec[key] !== null && spec[key] !== false) timing[key] = spec[key];
  }
  if (spec.startAt !== null) timing.startAt = Date.parse(spec.startAt);
  timing.timezone = zone;
  if (spec.endAt !== null) timing.endAt = Date.parse(spec.endAt);
  if (spec.except !== null) timing.except = JSON.parse(spec.except);
  if (spec.calendar !== null) timing.calendar = { name: calendar.name, days: calendar.days };
  if (spec.onClosedDay !== null) timing.onClosedDay = spec.onClosedDay;
  if (spec.workday !== null) timing.workday = parseWorkdays(spec.workday);
  if (spec.between !== null) timing.between = spec.between;
  return JSON.stringify(timing);
}

export function policyText(spec: ScheduleSpec, defaults: Defaults): string {
  const within = spec.catchUpWithin ?? defaults.catchUpWithin;
  if (spec.alertAfter !== null) positiveMs(spec.alertAfter, "alertAfter");
  const policy: Policy = {
    catchUp: spec.catchUp ?? defaults.catchUp,
    catchUpWithin: within === undefined ? undefined : durationMs(within, "catchUpWithin"),
    overlap: spec.overlap ?? defaults.overlap,
    jitter: spec.jitter === null ? undefined : durationMs(spec.jitter, "jitter"),
    expiresIn: spec.expiresIn === null ? undefined : positiveMs(spec.expiresIn, "expiresIn"),
    maxRuns: spec.maxRuns ?? undefined,
    queue: spec.queue ?? undefined,
    priority: spec.priority ?? undefined,
    exchange: spec.exchange ?? undefined,
    routingKey: spec.routingKey ?? undefined,
  };
  return JSON.stringify(policy);
}

/** Throws where the timing is not valid. */
export const readTiming = cached((text): PlannedTiming => {
  const spec = JSON.parse(text) as TimingSpec;
  const { timezone, endAt, except, calendar, onClosedDay, workday, between, pins, ...rhythm } =
    spec;
  const rule = parseTiming(spec);
  return {
    rule,
    zone: rule.zone,
    startAt: spec.startAt ?? null,
    rhythm: JSON.stringify(rhythm),
    calendar: calendar ?? null,
    phase: rule.phase ?? JSON.stringify(rhythm),
    first: () => rule.from(MIN_INSTANT).nextAfter(MIN_INSTANT),
  };
});

export const readPolicy = cached((text) => JSON.parse(text) as Policy);

function cached<T>(make: (text: string) => T): (text: string) => T {
  const known = new BoundedCache(MOST_CACHED, make);
  return (text) => known.get(text);
}
