// Pure: a calendar's listed days, and their words.
import type { Calendar } from "../../../core/model/calendar.js";
import { packCalendar } from "../../../core/timing/calendar-days.js";
import { type DayRange, parseExcept } from "../../../core/timing/except.js";
import { openDaysOf } from "../../../core/timing/filters/open-days.js";
import { DAY, dayOf } from "../../../core/timing/gregorian.js";
import { capitalize } from "../../../core/timing/words.js";
import { day } from "../format.js";

export const weekendInWords = ({ weekend }: Calendar) =>
  weekend.map(capitalize).join(", ") || "None";

/** "Fri 24 Dec – Sun 26 Dec", with the year of a day that is not in the year of `from`. */
export function rangeInWords([first, last]: DayRange, from: number): string {
  return [...new Set([first, last])].map((each) => day(each * DAY, "UTC", from * DAY)).join(" – ");
}

interface ListedDays {
  range: DayRange;
  list: "holidays" | "regionHolidays" | "workdays";
  /** Whether the calendar is open on all of these days. A listed workday overrides a holiday. */
  open: boolean;
}

function listedDays(calendar: Calendar): ListedDays[] {
  const days = openDaysOf(packCalendar(calendar));
  return (["holidays", "regionHolidays", "workdays"] as const)
    .flatMap((list) =>
      parseExcept(calendar[list]).map((range) => {
        let at = range[0];
        while (at <= range[1] && list !== "workdays" && days.isOpen(at)) at++;
        return { range, list, open: list === "workdays" || at > range[1] };
      }),
    )
    .sort((a, b) => a.range[0] - b.range[0]);
}

export function listedIn(calendar: Calendar, year: number): ListedDays[] {
  const [first, next] = [dayOf(year, 1, 1), dayOf(year + 1, 1, 1)];
  return listedDays(calendar).filter(({ range }) => range[0] < next && range[1] >= first);
}

export function nextHoliday(calendar: Calendar, today: number): DayRange | undefined {
  return listedDays(calendar).find(({ range, open }) => !open && range[1] >= today)?.range;
}
