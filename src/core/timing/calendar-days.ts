// A calendar as people write it, checked and turned into the days of a plan.
import { didYouMean } from "../errors/suggest.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import { type ExceptInput, parseExcept } from "./except.js";
import { type PlannedCalendar, packDays } from "./filters/open-days.js";
import { indexOfName, WEEKDAYS } from "./gregorian.js";
import { regionHolidays, regionYears } from "./region.js";

export const WEEKDAY_NAMES = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"] as const;

export type WeekdayName = (typeof WEEKDAY_NAMES)[number];

/** Which days are open. A stored calendar fits this too. */
export interface CalendarDays {
  name?: string | null | undefined;
  /** The closed days of each week. Default: Saturday and Sunday. */
  weekend?: string | readonly string[] | null | undefined;
  holidays?: ExceptInput | null | undefined;
  /** Dates that are open all the same. */
  workdays?: ExceptInput | null | undefined;
  /** Adds the public holidays of a country or a part of one: "US", "DE-BY". */
  region?: string | null | undefined;
  /** The region's dates, where they have been stored. */
  regionHolidays?: readonly string[] | undefined;
}

const KEYS = ["name", "weekend", "holidays", "workdays", "region"];
/** What a stored calendar has beside the fields that people write. */
export const READ_ONLY_CALENDAR_KEYS = [
  "regionHolidays",
  "regionUntil",
  "version",
  "createdAt",
  "updatedAt",
];

/** Monday first, without repeats. */
export function normalizeWeekend(value: unknown): WeekdayName[] {
  if (value == null) return ["sat", "sun"];
  const items = [value]
    .flat()
    .flatMap((item) => (typeof item === "string" ? item.split(",") : item));
  const closed = items.map((item) => {
    const index = typeof item === "string" ? indexOfName(item.trim(), WEEKDAYS) : -1;
    if (index >= 0) return (index + 6) % 7;
    const mend = didYouMean(String(item), WEEKDAY_NAMES) || '; write it like ["fri", "sat"]';
    throw invalid("weekend", `${quote(item)} is not the name of a weekday${mend}`);
  });
  return WEEKDAY_NAMES.filter((_, index) => closed.includes(index));
}

export function packCalendar(calendar: CalendarDays): string {
  const weekend = normalizeWeekend(calendar.weekend).map((name) => indexOfName(name, WEEKDAYS));
  const workdays = parseExcept(calendar.workdays, "workdays");
  if (weekend.length === 7 && workdays.length === 0) {
    throw invalid("weekend", "has all seven days, so none is open; take one out, or list workdays");
  }
  const holidays = [
    ...parseExcept(calendar.holidays, "holidays"),
    ...parseExcept(calendar.regionHolidays, "region"),
  ];
  return packDays(weekend, holidays, workdays);
}

/** For a calendar that is given whole, with no database. A region's years are those around `now`. */
export function plannedCalendarOf(calendar: unknown, now: number): PlannedCalendar {
  if (typeof calendar !== "object" || calendar === null || Array.isArray(calendar)) {
    const mend = 'give { holidays: ["2027-05-31"] }, or what calendars.get gives for a stored one';
    throw invalid("calendar", `${quote(calendar)} is not the calendar itself; ${mend}`);
  }
  const stray = Object.keys(calendar).find(
    (key) => ![...KEYS, "tenant", ...READ_ONLY_CALENDAR_KEYS].includes(key),
  );
  if (stray !== undefined) {
    const mend = didYouMean(stray, KEYS) || `; use ${KEYS.join(", ")}`;
    throw invalid("calendar", `${quote(stray)} is not a field of a calendar${mend}`);
  }
  const given: CalendarDays = calendar;
  const ofRegion =
    given.region == null
      ? []
      : (given.regionHolidays ?? regionHolidays(given.region, ...regionYears(now)));
  const name = typeof given.name === "string" ? given.name : null;
  return { name, days: packCalendar({ ...given, regionHolidays: ofRegion }) };
}
