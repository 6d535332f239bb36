// The ways in which a calendar can take a whole month from a monthly timing, and nobody means it to.
import { DAY, dayOf } from "../gregorian.js";
import type { Instant } from "../instant.js";
import type { Timing } from "../instant-set.js";
import type { CheckedFilters } from "./filter-fields.js";
import { openDaysOf } from "./open-days.js";

/** A timing with no start is sampled from here, so that its warnings do not change with the date. */
export const SAMPLED_FROM: Instant = dayOf(2024, 1, 1) * DAY;

/** Over a week: to drop a weekly or daily occurrence on a holiday is what a calendar is for. */
const RARE_GAP = 10 * DAY;

export function isRare(plain: Timing, from: Instant): boolean {
  let previous = plain.nextAfter(from - 1);
  for (let gaps = 0; gaps < 3; gaps++) {
    const next = previous === null ? null : plain.nextAfter(previous);
    if (previous === null || next === null) return gaps > 0;
    if (next - previous < RARE_GAP) return false;
    previous = next;
  }
  return true;
}

/** `startsClosed`: the timing is due at `startAt` itself, and that day is closed. */
export function calendarWarnings(
  { calendar, workdays, onClosedDay, choseClosedDay }: CheckedFilters,
  { rare, startsClosed }: { rare: boolean; startsClosed: boolean },
): string[] {
  if (!calendar) return [];
  if (workdays && rare) {
    return [
      'workday: keeps occurrences and makes none, so a month may have no run; give it a timing that is due every day, such as the cron "0 17 * * *"',
    ];
  }
  if (workdays) {
    const inEveryMonth = Math.max(1, 4 * openDaysOf(calendar.days).openPerWeek);
    const beyond = workdays.filter((number) => Math.abs(number) > inEveryMonth);
    if (beyond.length < workdays.length) return [];
    return [
      `workday: ${beyond.join(", ")} passes over the months that have fewer open days; a month's first is 1, and its last is -1`,
    ];
  }
  if (rare && !choseClosedDay) {
    return [
      'onClosedDay: an occurrence on a closed day is dropped, and the next is weeks later; set it to "previous" or "next" to move it, or to "skip" if you mean that',
    ];
  }
  if (rare && startsClosed && onClosedDay === "previous") {
    return [
      'onClosedDay: the first occurrence is on a closed day, and "previous" would move it before startAt, so it does not fire; trigger that run yourself, or use "next"',
    ];
  }
  return [];
}
