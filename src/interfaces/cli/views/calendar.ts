import {
  type Calendar,
  type CalendarChange,
  fieldChangeWords,
} from "../../../core/model/calendar.js";
import { toIso } from "../../../core/timing/instant.js";
import type { Line } from "../output.js";
import type { Listing } from "./listing.js";
import { details } from "./table.js";
import { when } from "./words.js";

const REGION_DATES_SHOWN = 15;

/** The dates and ranges that are not over yet, in order. */
function ahead(dates: readonly string[], now: number): string[] {
  const today = toIso(now).slice(0, 10);
  return dates.filter((item) => item.slice(-10) >= today).sort();
}

const weekendOf = ({ weekend }: Calendar) => weekend.join(", ") || "none";

export const calendarListing = (now: number): Listing<Calendar> => ({
  noun: "calendar",
  columns: {
    name: ({ name }) => name,
    tenant: ({ tenant }) => tenant ?? "(shared)",
    weekend: weekendOf,
    region: ({ region }) => region,
    "next holiday": ({ holidays, regionHolidays, workdays }) =>
      ahead([...holidays, ...regionHolidays], now).find((item) => !workdays.includes(item)),
  },
});

export function calendarDetails(calendar: Calendar, now: number): Line[] {
  const { region, regionUntil, regionHolidays } = calendar;
  return details({
    name: calendar.name,
    tenant: calendar.tenant ?? "(shared)",
    weekend: weekendOf(calendar),
    holidays: calendar.holidays.join(", "),
    workdays: calendar.workdays.join(", "),
    region: region && `${region}, stored to the end of ${regionUntil}`,
    "its next holidays": ahead(regionHolidays, now).slice(0, REGION_DATES_SHOWN).join(", "),
    version: String(calendar.version),
    updated: when(calendar.updatedAt, now),
  });
}

export const calendarChangeListing = (now: number): Listing<CalendarChange> => ({
  noun: "change",
  columns: {
    version: ({ version }) => String(version),
    when: ({ at }) => when(at, now),
    action: ({ action }) => action,
    by: ({ actor }) => actor,
    door: ({ door }) => door,
    change: ({ fields, note }) => note ?? fields.map(fieldChangeWords).join("; "),
  },
});
