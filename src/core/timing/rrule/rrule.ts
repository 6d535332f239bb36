// Recurrence rules (RFC 5545). docs/architecture.md says why the evaluator is our own.
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { BoundedCache } from "../bounded-cache.js";
import { OncePerWallTime, WheneverShown } from "../clock-changes.js";
import { dayHoles } from "../except.js";
import { DAY, dayOf, HOUR, modulo, SECOND } from "../gregorian.js";
import { type Instant, MAX_INSTANT, MIN_INSTANT } from "../instant.js";
import { Between, difference, listed, type Timing, union, Without } from "../instant-set.js";
import type { KindDefinition, TimingSource } from "../source.js";
import { unlessTooCostly } from "../step-budget.js";
import { clockOf } from "../zone.js";
import { ZoneClock } from "../zone-clock.js";
import { restrictsDays } from "./rrule-days.js";
import { hasTimes, type RuleParts } from "./rrule-parts.js";
import { RulePattern } from "./rrule-pattern.js";
import { TICKS } from "./rrule-periods.js";
import { parseRecurrence, type Recurrence, type RuleLine, type Stamp } from "./rrule-text.js";
import { recurrenceWarnings } from "./rrule-warnings.js";
import { describeRecurrence } from "./rrule-words.js";

/** Where a recurrence begins. */
interface Start {
  /** INTERVAL counts from this wall time, and it supplies any part that the rule omits. */
  wall: number;
  /** No occurrence is earlier. */
  first: Instant;
  /** Whether the occurrence at `wall` itself is left out. */
  exclusive?: boolean;
}

const TIME_PARTS = ["BYHOUR", "BYMINUTE", "BYSECOND"];

export const RRULE: KindDefinition<"rrule"> = {
  fields: ["rrule"],
  traits: { hasOwnStart: true },
  source: ({ rrule }, zone, startAt) => rruleSource(rrule, startAt, zone),
};

function rruleSource(text: unknown, startAt: Instant | null, scheduleZone: string): TimingSource {
  const recurrence = withTimesFilled(parseRecurrence(text));
  const zone = recurrence.start?.zone ?? scheduleZone;
  const clock = clockOf(zone);
  const wallOf = (instant: Instant) => instant + clock.offsetAt(instant);
  const build = timingBuilder(recurrence, zone);

  let start: Start | null = null;
  if (recurrence.start) {
    start = { wall: recurrence.start.wall, first: clock.instantOf(recurrence.start.wall) };
  } else if (startAt !== null) {
    start = { wall: wallOf(Math.ceil(startAt / SECOND) * SECOND), first: startAt };
  }
  const describe = () => describeRecurrence(recurrence, start?.wall ?? null, zone);
  const warnings = () => recurrenceWarnings(recurrence, start?.wall ?? null);
  if (start) return { instants: build(start, false), describe, warnings };

  // With no interval and a start that every month has, only the BY parts can rule out all dates.
  const anyStart = dayOf(2000, 1, 1) * DAY;
  const isEmpty = ({ parts }: RuleLine) =>
    new RulePattern({ ...parts, INTERVAL: 1 }, anyStart, anyStart, false).atOrAfter(anyStart) ===
    null;
  if (unlessTooCostly(() => recurrence.rules.every(isEmpty))) {
    throw invalid("rrule", `${quote(text)} can never fire: no date matches all of its parts`);
  }
  const startOf = (anchor: Instant): Start => ({
    wall: wallOf(anchor - modulo(anchor, SECOND)),
    first: anchor + 1,
    exclusive: true,
  });
  const forwards = new BoundedCache(64, (anchor: Instant) => build(startOf(anchor), false));
  return {
    instants: (anchor, backwards) =>
      backwards ? build(startOf(anchor), true) : forwards.get(anchor),
    // With INTERVAL, a rule can miss all of its dates when counted from one day and not another.
    mustFireFromAnchor: recurrence.rules.every(({ until }) => !until),
    phase: JSON.stringify(recurrence, (key, value) =>
      TIME_PARTS.includes(key) ? undefined : value,
    ),
    describe,
    warnings,
  };
}

/** With no DTSTART to take the time of day from, the rules' own times fill in what is missing. */
function withTimesFilled(recurrence: Recurrence): Recurrence {
  if (recurrence.start) return recurrence;
  const rules = recurrence.rules.map((rule) => ({ ...rule, parts: onTheHour(rule.parts) }));
  // "Not on Sundays" is meant for the times at which each rule fires.
  const exclusions = recurrence.exclusions.flatMap(({ parts, until }) =>
    hasTimes(parts)
      ? [{ parts: onTheHour(parts), until }]
      : rules.map((rule) => ({ parts: { ...timesOf(rule.parts), ...parts }, until })),
  );
  return { ...recurrence, rules, exclusions };
}

function timesOf(parts: RuleParts): Partial<RuleParts> {
  return Object.fromEntries(Object.entries(parts).filter(([key]) => TIME_PARTS.includes(key)));
}

/** Without DTSTART, BYHOUR=9 means 09:00:00, not the minute at which the schedule was saved. */
function onTheHour(parts: RuleParts): RuleParts {
  const tick = TICKS[parts.FREQ] ?? DAY;
  const filled = parts.BYHOUR && tick >= HOUR ? { BYMINUTE: [0], ...parts } : parts;
  return filled.BYMINUTE && tick > SECOND ? { BYSECOND: [0], ...filled } : filled;
}

function timingBuilder({ rules, exclusions, added, removed }: Recurrence, zone: string) {
  const clock = clockOf(zone);
  const instantOf = (stamp: Stamp, later = 0) =>
    clockOf(stamp.zone ?? zone).instantOf(stamp.wall + later);
  const endOf = (until: Stamp | null) => {
    if (!until) return MAX_INSTANT + 1;
    return until.dateOnly ? instantOf(until, DAY) : instantOf(until) + 1;
  };
  const days = removed.filter((stamp) => stamp.dateOnly).map(({ wall }) => wall / DAY);
  const dayHoleAt = dayHoles(
    days.map((day) => [day, day]),
    clock,
  );
  const holes = new Set(
    removed.filter((stamp) => !stamp.dateOnly).map((stamp) => instantOf(stamp)),
  );

  return (start: Start, backwards: boolean): Timing => {
    const first = backwards ? MIN_INSTANT : start.first;
    const ruled = ({ parts, until }: RuleLine): Timing =>
      new Between(ruleTiming(parts, start, clock, backwards), first, endOf(until));
    let timing = rules.map(ruled).reduce(union);
    if (added.length > 0) {
      const time = modulo(start.wall, DAY);
      const extra = added.map((stamp) => instantOf(stamp, stamp.dateOnly ? time : 0));
      timing = union(timing, listed(extra.sort((a, b) => a - b)));
    }
    if (exclusions.length > 0) timing = difference(timing, exclusions.map(ruled).reduce(union));
    if (removed.length === 0) return timing;
    return new Without(timing, (at) => (holes.has(at) ? { from: at, to: at + 1 } : dayHoleAt(at)));
  };
}

/** Chooses how the rule meets clock changes: as an interval, or as one of the two kinds of cron. */
function ruleTiming(parts: RuleParts, start: Start, clock: ZoneClock, backwards: boolean): Timing {
  const first = start.wall + (start.exclusive ? 1 : 0);
  const pattern = new RulePattern(parts, start.wall, first, backwards);
  const tick = TICKS[parts.FREQ];
  if (tick === undefined || parts.BYHOUR) return new OncePerWallTime(pattern, clock);
  if (!restrictsDays(parts)) {
    const offset = clock.offsetAt(start.exclusive ? start.first - 1 : start.first);
    return new OncePerWallTime(pattern, new ZoneClock(offset));
  }
  // COUNT counts wall times, so firing twice in a repeated hour would exceed it.
  const inEveryHour = tick * parts.INTERVAL <= HOUR && parts.COUNT === undefined;
  return new (inEveryHour ? WheneverShown : OncePerWallTime)(pattern, clock);
}
