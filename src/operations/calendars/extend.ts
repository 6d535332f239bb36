// Keeps the stored dates of regions reaching ten years ahead. A calendar is extended once a year;
// until then this is one statement, and loads no library.
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { type CalendarRecord, storedSpec } from "../../core/model/calendar.js";
import { type CalendarPlace, findCalendarDays } from "../../core/store/queries/calendars.js";
import { DAY, dateOf } from "../../core/timing/gregorian.js";
import { regionHolidays, regionYears } from "../../core/timing/region.js";
import type { Scope } from "../scope/scope.js";
import { lockCalendar, saveCalendar } from "./save.js";

/**
 * Extends the first calendar after `after` that needs it, and gives it; undefined if there is none.
 * Its schedules are left marked, for a scheduler to plan.
 */
export async function extendNextRegion(
  scope: Scope,
  after?: CalendarPlace,
): Promise<CalendarPlace | undefined> {
  const [due] = await scope.read(({ now }) =>
    findCalendarDays({ regionEndsBefore: regionYears(now)[1], after, limit: 1 }),
  );
  if (!due) return undefined;
  try {
    await scope.write(function* (context) {
      const before = yield* lockCalendar(due);
      if (before)
        yield* saveCalendar(
          context,
          before,
          before,
          storedSpec(before),
          extension(before, context.now),
        );
    });
  } catch (error) {
    // A region that this node's data lacks must not stop the others. `doctor` tells when it runs out.
    const passes =
      error instanceof TidebeatError && (error.code === "not_found" || error.field === "region");
    if (!passes) throw error;
  }
  return due;
}

/** This year and the past stay. Later years are worked out afresh, as laws and forecasts change. */
function extension({ region, regionUntil, regionHolidays: stored }: CalendarRecord, now: number) {
  const [, last] = regionYears(now);
  if (regionUntil === null || regionUntil >= last) return {};
  const keptUntil = Math.min(regionUntil, dateOf(Math.floor(now / DAY)).year);
  const kept = (JSON.parse(stored) as string[]).filter(
    (date) => Number.parseInt(date, 10) <= keptUntil,
  );
  return {
    regionHolidays: JSON.stringify([...kept, ...regionHolidays(region, keptUntil + 1, last)]),
    regionUntil: last,
    note: `the holidays of ${region} now reach to the end of ${last}`,
  };
}
