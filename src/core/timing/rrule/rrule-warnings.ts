// What is legal in a recurrence, but probably not meant.
import { DAY } from "../gregorian.js";
import { withStartDay } from "./rrule-days.js";
import { hasTimes, type RuleParts } from "./rrule-parts.js";
import { TICKS } from "./rrule-periods.js";
import type { Recurrence } from "./rrule-text.js";

/** `start` is the recurrence's first wall time, where that is known. */
export function recurrenceWarnings({ rules, exclusions }: Recurrence, start: number | null) {
  const warnings: string[] = [];
  const filled = (parts: RuleParts) =>
    start === null ? parts : withStartDay(parts, Math.floor(start / DAY));
  if (rules.some(({ parts }) => passesOverMonths(filled(parts)))) {
    warnings.push(
      "rrule: a month that lacks this day has no occurrence; for its last day instead, add RSCALE=GREGORIAN;SKIP=BACKWARD",
    );
  }
  const setsTimes = (parts: RuleParts) => hasTimes(parts) || TICKS[parts.FREQ] !== undefined;
  if (
    rules.some(({ parts }) => setsTimes(parts)) &&
    exclusions.some(({ parts }) => !setsTimes(parts))
  ) {
    warnings.push(
      "rrule: an EXRULE with no time of day removes only occurrences at the start's time; give it the RRULE's BYHOUR and BYMINUTE",
    );
  }
  return warnings;
}

function passesOverMonths({ FREQ, BYMONTHDAY, BYMONTH, BYDAY, SKIP }: RuleParts): boolean {
  if (FREQ !== "MONTHLY" || SKIP || BYMONTH || BYDAY) return false;
  return BYMONTHDAY?.every((day) => day > 28) ?? false;
}
