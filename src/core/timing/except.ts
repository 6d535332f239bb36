import { invalid, quote, TidebeatError, unlessInvalid } from "../errors/tidebeat-error.js";
import { readDate } from "./date-text.js";
import { DAY, formatDay } from "./gregorian.js";
import { MAX_INSTANT, MIN_INSTANT } from "./instant.js";
import { countUpTo, type HoleFinder } from "./instant-set.js";
import type { ZoneClock } from "./zone-clock.js";

type ExceptItem = string | Date | { from: string | Date; to: string | Date };

/** Dates ("2026-12-25") and inclusive ranges ("2026-12-24..2026-12-26", or `{ from, to }`). */
export type ExceptInput = ExceptItem | readonly ExceptItem[];

/** The first and last day, both included. */
export type DayRange = readonly [number, number];

export const MOST_LISTED_DATES = 5000;
const MOST_NAMED = 5;
const EXAMPLE = 'write it like "2026-12-25" or "2026-12-24..2026-12-26"';

/** Each item as "2026-12-25" or "2026-12-24..2026-12-26", in the order given, without repeats. */
export function normalizeExcept(value: unknown): string[] {
  return [...new Set(formatRanges(parseExcept(value)))];
}

/** Splits a line at its commas, but for the one before the year in "Dec 25, 2027". */
export function splitDates(line: string): string[] {
  return line.split(/,\s*(?!\s*\d{4}(?:$|[,\s]|\.\.))/);
}

export function formatRanges(ranges: readonly DayRange[]): string[] {
  return ranges.map(([from, to]) =>
    from === to ? formatDay(from) : `${formatDay(from)}..${formatDay(to)}`,
  );
}

/** In order, with those that touch or overlap made one. */
export function mergeRanges(ranges: readonly DayRange[]): DayRange[] {
  const merged: [number, number][] = [];
  for (const [from, to] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && from <= last[1] + 1) last[1] = Math.max(last[1], to);
    else merged.push([from, to]);
  }
  return merged;
}

/** `field` is for another list of dates, such as a calendar's holidays. */
export function parseExcept(value: unknown, field = "except"): DayRange[] {
  if (value === null || value === undefined) return [];
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (items.length > MOST_LISTED_DATES) {
    throw invalid(
      field,
      `${items.length} items are over the limit of ${MOST_LISTED_DATES}; use ranges`,
    );
  }
  return Array.from(items, (item, index) => {
    try {
      return readRange(item, field);
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      const others = items
        .slice(index + 1)
        .filter((other) => !unlessInvalid(() => readRange(other, field)));
      if (others.length === 0) throw error;
      const named = others.slice(0, MOST_NAMED).map((other) => quote(other));
      const more = others.length > MOST_NAMED ? ` and ${others.length - MOST_NAMED} more` : "";
      const message = `${error.message}. Also wrong: ${named.join(", ")}${more}`;
      throw new TidebeatError(error.code, message, { field });
    }
  });
}

function readRange(item: unknown, field: string): DayRange {
  const [first, last] = endsOf(item, field);
  const [from, to] = [readDay(first, field), readDay(last, field)];
  if (from <= to) return [from, to];
  const range = `${formatDay(from)}..${formatDay(to)}`;
  throw invalid(field, `"${range}" ends before it starts; put the earlier date first`);
}

function endsOf(item: unknown, field: string): unknown[] {
  if (typeof item === "string" && item.length <= 250) {
    const ends = item.split(/\.{2,3}| to | - |[–—]|(?<=^\d{4}-\d\d-\d\d)\//);
    if (ends.length === 2) return ends;
  } else if (typeof item === "object" && item !== null && !(item instanceof Date)) {
    if ("from" in item && "to" in item && Object.keys(item).length === 2)
      return [item.from, item.to];
    throw invalid(field, `${quote(item)} is not a range; give { from, to } and nothing else`);
  }
  return [item, item];
}

function readDay(value: unknown, field: string): number {
  if (value instanceof Date) {
    // `new Date("2026-12-25")` is midnight in UTC. Any other Date falls on two dates, by zone.
    const time = value.getTime();
    if (time % DAY === 0 && time >= MIN_INSTANT && time <= MAX_INSTANT) return time / DAY;
  }
  const written = typeof value === "string" ? readDate(value, field) : null;
  if (written && !written.time && !written.offset) return written.day;
  const problem = written || value instanceof Date ? "is not a whole date" : "is not a date";
  throw invalid(field, `${quote(value)} ${problem}; ${EXAMPLE}`);
}

/** The ranges as stretches of time, each date running from its midnight on `clock` to the next. */
export function dayHoles(ranges: readonly DayRange[], clock: ZoneClock): HoleFinder {
  const merged = mergeRanges(ranges);
  const starts = merged.map(([from]) => from);
  const ends = merged.map(([, to]) => to + 1);
  return (instant) => {
    const day = Math.floor(clock.wallReached(instant) / DAY);
    const index = countUpTo(starts, day) - 1;
    const [start, end] = [starts[index], ends[index]];
    if (start === undefined || end === undefined || day >= end) return null;
    return { from: clock.instantOf(start * DAY), to: clock.instantOf(end * DAY) };
  };
}
