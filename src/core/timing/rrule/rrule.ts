// Recurrence rules (RFC 5545). The evaluator is our own for two reasons. The `rrule-temporal`
// library skips a wall time that falls in a clock change's gap, so a daily 02:30 would lose a run
// each spring. It also took 4 to 12 times the CPU.
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { BoundedCache } from "../bounded-cache.js";
import { OncePerWallTime, WheneverShown } from "../clock-changes.js";
import { dayHoles } from "../except.js";
import { DAY, dayOf, HOUR, modulo, SECOND } from "../gregorian.js";
import { type Instant, MAX_INSTANT, MIN_INSTANT } from "../instant.js";
import { Between, listed, type Timing, union, Without } from "../instant-set.js";
import type { KindDefinition, TimingSource } from "../source.js";
import { clockOf } from "../zone.js";
import { ZoneClock } from "../zone-clock.js";
import { restrictsDays } from "./rrule-days.js";
import type { RuleParts } from "./rrule-parts.js";
import { RulePattern } from "./rrule-pattern.js";
import { TICKS } from "./rrule-periods.js";
import { parseRecurrence, type Recurrence, type Stamp } from "./rrule-text.js";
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

export const RRULE: KindDefinition<"rrule"> = {
  fields: ["rrule"],
  traits: { hasOwnStart: true },
  source: ({ rrule }, zone, startAt) => rruleSource(rrule, startAt, zone),
};

function rruleSource(text: unknown, startAt: Instant | null, scheduleZone: string): TimingSource {
  const recurrence = parseRecurrence(text);
  const zone = recurrence.start?.zone ?? scheduleZone;
  const clock = clockOf(zone);
  if (!recurrence.start) recurrence.parts = onTheHour(recurrence.parts);
  const wallOf = (instant: Instant) => instant + clock.offsetAt(instant);
  const build = timingBuilder(recurrence, zone);

  let start: Start | null = null;
  if (recurrence.start) {
    start = { wall: recurrence.start.wall, first: clock.instantOf(recurrence.start.wall) };
  } else if (startAt !== null) {
    start = { wall: wallOf(Math.ceil(startAt / SECOND) * SECOND), first: startAt };
  }
  const describe = () => describeRecurrence(recurrence, start?.wall ?? null, zone);
  if (start) return { instants: build(start, false), describe };

  // With no interval and a start that every month has, only the BY parts can rule out all dates.
  const anyStart = dayOf(2000, 1, 1) * DAY;
  const anyPhase = new RulePattern({ ...recurrence.parts, INTERVAL: 1 }, anyStart, anyStart, false);
  if (anyPhase.atOrAfter(anyStart) === null) {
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
    mustFireFromAnchor: !recurrence.until,
    describe,
  };
}

/** Without DTSTART, BYHOUR=9 means 09:00:00, not the minute at which the schedule was saved. */
function onTheHour(parts: RuleParts): RuleParts {
  const tick = TICKS[parts.FREQ] ?? DAY;
  const filled = parts.BYHOUR && tick >= HOUR ? { BYMINUTE: [0], ...parts } : parts;
  return filled.BYMINUTE && tick > SECOND ? { BYSECOND: [0], ...filled } : filled;
}

function timingBuilder({ parts, until, added, removed }: Recurrence, zone: string) {
  const clock = clockOf(zone);
  const instantOf = (stamp: Stamp, later = 0) =>
    clockOf(stamp.zone ?? zone).instantOf(stamp.wall + later);
  let end = MAX_INSTANT + 1;
  if (until) end = until.dateOnly ? instantOf(until, DAY) : instantOf(until) + 1;
  const days = removed.filter((stamp) => stamp.dateOnly).map(({ wall }) => wall / DAY);
  const dayHoleAt = dayHoles(
    days.map((day) => [day, day]),
    clock,
  );
  const holes = new Set(
    removed.filter((stamp) => !stamp.dateOnly).map((stamp) => instantOf(stamp)),
  );

  return (start: Start, backwards: boolean): Timing => {
    const ruled = ruleTiming(parts, start, clock, backwards);
    let timing: Timing = new Between(ruled, backwards ? MIN_INSTANT : start.first, end);
    if (added.length > 0) {
      const time = modulo(start.wall, DAY);
      const extra = added.map((stamp) => instantOf(stamp, stamp.dateOnly ? time : 0));
      timing = union(timing, listed(extra.sort((a, b) => a - b)));
    }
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
