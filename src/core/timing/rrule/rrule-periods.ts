import { BoundedCache } from "../bounded-cache.js";
import {
  CYCLE_DAYS,
  DAY,
  firstDayOfMonth,
  HOUR,
  MINUTE,
  modulo,
  monthNumberOf,
  SECOND,
} from "../gregorian.js";
import { countUpTo, type Sequence } from "../instant-set.js";
import { spendSteps } from "../step-budget.js";
import { dayFilter, standInDays, withStartDay } from "./rrule-days.js";
import { type Frequency, movesDays, type RuleParts } from "./rrule-parts.js";

/** A rule's wall times, in numbered periods of whole days. Period 0 holds the start. */
export interface Periods {
  /** The period that holds `wall`, or the last one before it. */
  indexAt(wall: number): number;
  wallsIn(index: number): Sequence;
  /** After this many empty periods the calendar repeats, so all later periods are empty too. */
  cycle: number;
  /** Whether each period has as many wall times as the one a cycle before it. */
  repeats: boolean;
  /** The days in a period, which is what it costs to look at one. */
  days: number;
  /** 1 where SKIP can move a wall time into a neighbouring period's days, else 0. */
  reach: number;
}

/** The length of the frequencies that are shorter than a day. */
export const TICKS: Partial<Record<Frequency, number>> = {
  HOURLY: HOUR,
  MINUTELY: MINUTE,
  SECONDLY: SECOND,
};

const NONE: Sequence = [];

export function periodsOf(parts: RuleParts, start: number): Periods {
  const tick = TICKS[parts.FREQ];
  return tick === undefined ? calendarPeriods(parts, start) : tickPeriods(parts, start, tick);
}

/** How a frequency numbers its days, weeks, months or years. */
function unitOf({ FREQ, WKST }: RuleParts) {
  if (FREQ === "MONTHLY" || FREQ === "YEARLY") {
    const months = FREQ === "YEARLY" ? 12 : 1;
    return {
      cycle: 4800 / months,
      holding: (day: number) => Math.floor(monthNumberOf(day) / months),
      firstDay: (unit: number) => firstDayOfMonth(unit * months),
    };
  }
  // Day 3 is a Sunday.
  const [days, phase] = FREQ === "WEEKLY" ? [7, 3 + WKST] : [1, 0];
  return {
    cycle: CYCLE_DAYS / days,
    holding: (day: number) => Math.floor((day - phase) / days),
    firstDay: (unit: number) => unit * days + phase,
  };
}

function calendarPeriods(parts: RuleParts, start: number): Periods {
  const startDay = Math.floor(start / DAY);
  const filled = withStartDay(parts, startDay);
  const matches = dayFilter(filled);
  const standIns = movesDays(parts) ? standInDays(filled) : undefined;
  const { cycle, holding, firstDay } = unitOf(parts);
  const origin = holding(startDay);
  const times = timesWithin(DAY, parts, start);
  return {
    cycle,
    repeats: true,
    days: CYCLE_DAYS / cycle,
    reach: standIns ? 1 : 0,
    indexAt: (wall) => Math.floor((holding(Math.floor(wall / DAY)) - origin) / parts.INTERVAL),
    wallsIn(index) {
      const unit = origin + index * parts.INTERVAL;
      const [first, end] = [firstDay(unit), firstDay(unit + 1)];
      const midnights: number[] = [];
      for (let day = first; day < end; day++) {
        if (matches(day)) midnights.push(day * DAY);
      }
      for (const day of standIns?.(first, end) ?? []) {
        const isVisited = parts.INTERVAL === 1 || (day >= first && day < end);
        // A day that the rule has anyway is one occurrence, also to COUNT.
        if ((isVisited && matches(day)) || midnights.includes(day * DAY)) continue;
        midnights.splice(countUpTo(midnights, day * DAY), 0, day * DAY);
      }
      return midnights.length === 0 ? NONE : choose(sums(midnights, times), parts.BYSETPOS);
    },
  };
}

/** Hours, minutes and seconds are too many to visit, so each period is a whole day of them. */
function tickPeriods(parts: RuleParts, start: number, tick: number): Periods {
  const startDay = Math.floor(start / DAY);
  const matches = dayFilter(parts);
  const step = tick * parts.INTERVAL;
  const origin = start - modulo(start, tick);
  const withinTick = choose(timesWithin(tick, parts, start), parts.BYSETPOS);
  const limits = clockParts(parts).filter(({ size, values }) => size >= tick && values);
  // A day's first tick determines the others. No time of day is in two lists, so the cache is
  // bounded.
  const ticksFrom = new BoundedCache(86_400, (first: number): Sequence => {
    const length = Math.ceil((DAY - first) / step);
    if (limits.length === 0) return { length, at: (index) => first + index * step };
    spendSteps(length / 4);
    const ticks: number[] = [];
    for (let time = first; time < DAY; time += step) {
      if (limits.every(({ size, values }) => values?.includes(Math.floor(time / size) % 60))) {
        ticks.push(time);
      }
    }
    return ticks;
  });
  return {
    cycle: CYCLE_DAYS,
    repeats: (CYCLE_DAYS * DAY) % step === 0,
    days: 1,
    reach: 0,
    indexAt: (wall) => Math.floor(wall / DAY) - startDay,
    wallsIn(index) {
      const midnight = (startDay + index) * DAY;
      const first = modulo(origin - midnight, step);
      if (first >= DAY || !matches(startDay + index)) return NONE;
      return sums([midnight], sums(ticksFrom.get(first), withinTick));
    },
  };
}

function clockParts(parts: RuleParts) {
  return [
    { size: HOUR, values: parts.BYHOUR },
    { size: MINUTE, values: parts.BYMINUTE },
    { size: SECOND, values: parts.BYSECOND },
  ];
}

/** The times within a day, hour or minute: those that the rule lists, else those of its start. */
function timesWithin(span: number, parts: RuleParts, start: number): Sequence {
  return clockParts(parts)
    .filter(({ size }) => size < span)
    .map(({ size, values = [Math.floor(modulo(start, DAY) / size) % 60] }) =>
      values.map((value) => value * size),
    )
    .reduce<Sequence>(sums, [0]);
}

/** Each coarse value plus each fine one, in order, without building the list. */
function sums(coarse: Sequence, fine: Sequence): Sequence {
  return {
    length: coarse.length * fine.length,
    at: (index) =>
      (coarse.at(Math.floor(index / fine.length)) ?? 0) + (fine.at(index % fine.length) ?? 0),
  };
}

/** BYSETPOS. Only the count is worked out at once, as most periods are only ever counted. */
function choose(all: Sequence, positions: readonly number[] | undefined): Sequence {
  if (!positions) return all;
  const indexes = indexesOf(positions).get(all.length);
  return { length: indexes.length, at: (index) => all.at(indexes[index] ?? 0) };
}

const indexCaches = new WeakMap<readonly number[], BoundedCache<number, number[]>>();

/** The indexes that the positions pick, by the length of the set. */
function indexesOf(positions: readonly number[]): BoundedCache<number, number[]> {
  const cache =
    indexCaches.get(positions) ??
    new BoundedCache(32, (length: number) => {
      const indexes = positions.map((position) =>
        position > 0 ? position - 1 : length + position,
      );
      return [...new Set(indexes)].filter((at) => at >= 0 && at < length).sort((a, b) => a - b);
    });
  indexCaches.set(positions, cache);
  return cache;
}
