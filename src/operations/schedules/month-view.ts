// Pure: a schedule laid out over the days of one month, for a preview.
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { readTiming } from "../../core/model/plan.js";
import { parseExcept } from "../../core/timing/except.js";
import { DAY, dayOf, daysInMonth, formatDay } from "../../core/timing/gregorian.js";
import type { Instant } from "../../core/timing/instant.js";
import { clockOf } from "../../core/timing/zone.js";

const MOST_IN_A_DAY = 50;

export interface DayView {
  /** "2027-05-31" */
  date: string;
  /** Why nothing fires on it: "a holiday in bank", "a Sunday in bank" or "listed in except". */
  closed: string | null;
  /** `movedFrom` has the closed dates whose occurrences fire at this instant. */
  occurrences: { at: Instant; movedFrom: string[] }[];
  /** Whether it has more occurrences than are listed. */
  more: boolean;
  /** How far the clocks go forward on it, in milliseconds; negative where they go back. */
  clockChange: number;
}

export interface MonthView {
  zone: string;
  days: DayView[];
}

/**
 * Takes a planned row, stored or only previewed, and a month such as "2027-05". It lists the
 * occurrences from `from` to `until`, both included.
 */
export function monthView(
  planned: { timing: string; anchorAt: Instant },
  month: string,
  { from = -Infinity, until = Infinity } = {},
): MonthView {
  const { rule, zone } = readTiming(planned.timing);
  const [, year = 0, number = 0] = /^(\d{4})-(0[1-9]|1[0-2])$/.exec(month)?.map(Number) ?? [];
  if (year < 1) throw invalid("month", `${quote(month)} is not a month; write it like "2027-05"`);
  const [timing, plain] = [rule.from(planned.anchorAt), rule.unfiltered(planned.anchorAt)];
  const [clock, excepted] = [clockOf(zone), parseExcept(JSON.parse(planned.timing).except)];

  function dayView(day: number): DayView {
    const [start, next] = [clock.instantOf(day * DAY), clock.instantOf((day + 1) * DAY)];
    const end = Math.min(next, until + 1);
    const occurrences: DayView["occurrences"] = [];
    let at = timing.nextAfter(Math.max(start, from) - 1);
    for (
      ;
      at !== null && at < end && occurrences.length < MOST_IN_A_DAY;
      at = timing.nextAfter(at)
    ) {
      occurrences.push({ at, movedFrom: rule.filters?.originsOf(plain, at).map(formatDay) ?? [] });
    }
    const isExcepted = excepted.some(([first, last]) => day >= first && day <= last);
    const closed = rule.filters?.closure(day) ?? (isExcepted ? "listed in except" : null);
    const clockChange = clock.offsetAt(next - 1) - clock.offsetAt(start - 1);
    return {
      date: formatDay(day),
      closed,
      occurrences,
      more: at !== null && at < end,
      clockChange,
    };
  }

  const [first, length] = [dayOf(year, number, 1), daysInMonth(year, number)];
  return { zone, days: Array.from({ length }, (_, index) => dayView(first + index)) };
}
