import { dateOf, dayOf, daysInMonth, modulo, weekdayOf } from "../gregorian.js";
import type { RuleParts } from "./rrule-parts.js";

export function restrictsDays(parts: RuleParts): boolean {
  return Boolean(
    parts.BYMONTH || parts.BYWEEKNO || parts.BYYEARDAY || parts.BYMONTHDAY || parts.BYDAY,
  );
}

/** Where the rule names no day, fills one in from its start, as RFC 5545 says. */
export function withStartDay(parts: RuleParts, startDay: number): RuleParts {
  if (parts.BYYEARDAY || parts.BYMONTHDAY || parts.BYDAY) return parts;
  if (parts.FREQ === "WEEKLY" || parts.BYWEEKNO) {
    return { ...parts, BYDAY: [{ weekday: weekdayOf(startDay), nth: 0 }] };
  }
  const { month, day } = dateOf(startDay);
  if (parts.FREQ === "MONTHLY") return { ...parts, BYMONTHDAY: [day] };
  if (parts.FREQ === "YEARLY") return { BYMONTH: [month], ...parts, BYMONTHDAY: [day] };
  return parts;
}

/** Tells whether a day passes every BY part that concerns days. */
export function dayFilter(parts: RuleParts): (day: number) => boolean {
  const { BYMONTH, WKST } = parts;
  const [monthDays, yearDays, weeks] = [parts.BYMONTHDAY, parts.BYYEARDAY, parts.BYWEEKNO].map(
    (list) => list && new Set(list),
  );
  const weekdays = parts.BYDAY && new Set(parts.BYDAY.map(({ weekday, nth }) => nth * 7 + weekday));
  const nthInMonth = parts.FREQ === "MONTHLY" || BYMONTH !== undefined;
  return (day) => {
    const date = dateOf(day);
    if (BYMONTH && !BYMONTH.includes(date.month)) return false;
    const monthLength = daysInMonth(date.year, date.month);
    if (monthDays && !hasPosition(monthDays, date.day, monthLength)) return false;
    const newYear = dayOf(date.year, 1, 1);
    const yearDay = day - newYear + 1;
    const yearLength = 337 + daysInMonth(date.year, 2);
    if (yearDays && !hasPosition(yearDays, yearDay, yearLength)) return false;
    if (weeks && !inWeeks(weeks, day, WKST)) return false;
    const weekday = weekdayOf(day);
    if (!weekdays || weekdays.has(weekday)) return true;
    const position = nthInMonth ? date.day : yearDay;
    const fromEnd = (nthInMonth ? monthLength : yearLength) - position + 1;
    return (
      weekdays.has(Math.ceil(position / 7) * 7 + weekday) ||
      weekdays.has(-Math.ceil(fromEnd / 7) * 7 + weekday)
    );
  };
}

/**
 * For RFC 7529's SKIP: the days that stand in for those which the months in `[first, end)` lack.
 * One of them may lie just outside that range.
 */
export function standInDays(parts: RuleParts): (first: number, end: number) => number[] {
  const { BYMONTH, BYMONTHDAY = [], ...others } = parts;
  const passesOthers = dayFilter(others);
  const forward = parts.SKIP === "FORWARD" ? 1 : 0;
  return (first, end) => {
    const days: number[] = [];
    for (let start = first; start < end; ) {
      const { year, month } = dateOf(start);
      const length = daysInMonth(year, month);
      if (!BYMONTH || BYMONTH.includes(month)) {
        if (BYMONTHDAY.some((day) => day < -length)) days.push(start - 1 + forward);
        if (BYMONTHDAY.some((day) => day > length)) days.push(start + length - 1 + forward);
      }
      start += length;
    }
    return days.filter(passesOthers);
  };
}

function hasPosition(wanted: Set<number>, position: number, length: number): boolean {
  return wanted.has(position) || wanted.has(position - length - 1);
}

/** A week belongs to the year that holds its fourth day. */
function inWeeks(weeks: Set<number>, day: number, weekStart: number): boolean {
  const fourth = day - modulo(weekdayOf(day) - weekStart, 7) + 3;
  const { year } = dateOf(fourth);
  return (
    weeks.has(Math.floor((fourth - dayOf(year, 1, 1)) / 7) + 1) ||
    weeks.has(-Math.ceil((dayOf(year + 1, 1, 1) - fourth) / 7))
  );
}
