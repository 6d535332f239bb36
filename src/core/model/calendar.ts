// A calendar: as people write it, as it is stored, and as operations give it.
import { z } from "zod";
import {
  normalizeWeekend,
  packCalendar,
  READ_ONLY_CALENDAR_KEYS,
  type WeekdayName,
} from "../timing/calendar-days.js";
import { type DayRange, type ExceptInput, formatRanges, parseExcept } from "../timing/except.js";
import type { PlannedCalendar } from "../timing/filters/open-days.js";
import type { Instant } from "../timing/instant.js";
import { normalizeRegion } from "../timing/region.js";
import type { Door } from "./change.js";
import { check } from "./check.js";
import * as field from "./fields.js";
import { tenantOrNull } from "./schedule-spec.js";

const dates = z
  .unknown()
  .optional()
  .describe('Dates ("2027-12-25") and ranges ("2027-12-24..2027-12-26").');

const written = {
  weekend: z
    .union([field.line(100), z.array(field.line(20)).max(100)], {
      error: 'is not a list of weekdays; write it like ["fri", "sat"], or [] for none',
    })
    .nullish(),
  holidays: dates,
  workdays: dates,
  region: field.line(50).nullish(),
};

export const calendarInputSchema = z.strictObject({
  name: field.name.refine((name) => name !== "tenant", "is reserved; choose another name"),
  tenant: field.tenantId.nullish(),
  ...written,
});

export const calendarPatchSchema = z.strictObject({
  ...written,
  addHolidays: dates,
  removeHolidays: dates,
});

export const calendarFilterSchema = z.strictObject({
  /** Only those that this tenant can use: its own and the operator's. */
  tenant: field.tenantId.optional(),
  ...field.paging,
});

export type CalendarFilter = z.input<typeof calendarFilterSchema>;

interface WrittenCalendar {
  /** The closed days of each week. Default: Saturday and Sunday. */
  weekend?: readonly string[] | string | null | undefined;
  holidays?: ExceptInput | null | undefined;
  /** Dates that are open all the same. */
  workdays?: ExceptInput | null | undefined;
  /** Adds the public holidays of a country or a part of one: "US", "DE-BY". */
  region?: string | null | undefined;
}

export interface CalendarInput extends WrittenCalendar {
  name: string;
  /** Left out, it is the operator's, and every tenant can use it. */
  tenant?: string | null | undefined;
}

/** A field that is left out stays, and null gives it its default. */
export interface CalendarPatch extends WrittenCalendar {
  addHolidays?: ExceptInput | undefined;
  removeHolidays?: ExceptInput | undefined;
}

export const CALENDAR_KEYS = ["weekend", "holidays", "workdays", "region"] as const;

type CalendarKey = (typeof CALENDAR_KEYS)[number];

/** The written fields, checked, each in one spelling. */
export interface CalendarSpec {
  weekend: WeekdayName[];
  holidays: string[];
  workdays: string[];
  region: string | null;
}

export interface Calendar extends CalendarSpec {
  name: string;
  /** Null for one of the operator's. */
  tenant: string | null;
  /** The region's holidays as they are stored, up to the end of the year `regionUntil`. */
  regionHolidays: string[];
  regionUntil: number | null;
  version: number;
  createdAt: Date;
  updatedAt: Date;
}

/** Each list is JSON text. */
export interface CalendarRecord extends Record<"weekend" | "holidays" | "workdays", string> {
  /** `ALL_TENANTS` for one of the operator's. */
  tenant: string;
  name: string;
  region: string | null;
  regionHolidays: string;
  regionUntil: number | null;
  /** All of the above, packed for plans. */
  days: string;
  /** A digest of what a configuration last declared. */
  declared: string | null;
  version: number;
  createdAt: Instant;
  updatedAt: Instant;
  /** Who last changed it, and by which way. */
  actor: string | null;
  door: Door;
}

/** What planning needs of a calendar. One that is not stored has no last edit. */
export interface CalendarRules extends PlannedCalendar {
  edited?: Pick<CalendarRecord, "updatedAt" | "actor" | "door">;
}

export interface CalendarChange {
  id: string;
  calendar: string;
  tenant: string | null;
  version: number;
  action: "created" | "updated" | "removed";
  at: Date;
  actor: string | null;
  door: Door;
  note: string | null;
  /** For each field that changed: the items that it gained and lost. */
  fields: { field: CalendarKey; added: string[]; removed: string[] }[];
}

/** In the order of date, without repeats. */
export function sortedDates(ranges: readonly DayRange[]): string[] {
  return [...new Set(formatRanges(ranges))].sort();
}

export function calendarSpecOf(given: Partial<Record<CalendarKey, unknown>>): CalendarSpec {
  const spec = {
    weekend: normalizeWeekend(given.weekend),
    holidays: sortedDates(parseExcept(given.holidays, "holidays")),
    workdays: sortedDates(parseExcept(given.workdays, "workdays")),
    region: given.region == null ? null : normalizeRegion(given.region),
  };
  // Packing refuses a calendar that has no open day.
  packCalendar(spec);
  return spec;
}

/** Checks all that needs neither the database nor the region's library. */
export function readCalendar(input: unknown) {
  const {
    name,
    tenant = null,
    ...given
  } = check(calendarInputSchema, writableOf(input), "a calendar");
  return { name, tenant, spec: calendarSpecOf(given) };
}

/** Drops the read-only fields of a calendar that was read back, which `regionHolidays` identifies. */
function writableOf(input: unknown): unknown {
  if (typeof input !== "object" || input === null || !("regionHolidays" in input)) return input;
  return Object.fromEntries(
    Object.entries(input).filter(([key]) => !READ_ONLY_CALENDAR_KEYS.includes(key)),
  );
}

export function storedSpec(record: CalendarRecord): CalendarSpec {
  const [weekend, holidays, workdays] = [record.weekend, record.holidays, record.workdays].map(
    (text) => JSON.parse(text),
  );
  return { weekend, holidays, workdays, region: record.region };
}

export function toCalendar(record: CalendarRecord): Calendar {
  return {
    name: record.name,
    tenant: tenantOrNull(record.tenant),
    ...storedSpec(record),
    regionHolidays: JSON.parse(record.regionHolidays),
    regionUntil: record.regionUntil,
    version: record.version,
    createdAt: new Date(record.createdAt),
    updatedAt: new Date(record.updatedAt),
  };
}

/** What differs. A calendar that is absent has nothing. */
export function calendarDifferences(
  before: CalendarSpec | null,
  after: CalendarSpec | null,
): CalendarChange["fields"] {
  return CALENDAR_KEYS.flatMap((key) => {
    const itemsOf = (spec: CalendarSpec | null) => new Set<string>([spec?.[key] ?? []].flat());
    const [old, fresh] = [itemsOf(before), itemsOf(after)];
    const added = [...fresh].filter((item) => !old.has(item));
    const removed = [...old].filter((item) => !fresh.has(item));
    return added.length + removed.length > 0 ? [{ field: key, added, removed }] : [];
  });
}

const ITEMS_NAMED = 10;

/** "holidays: added 2027-05-31, removed 2027-06-01" */
export function fieldChangeWords({
  field,
  added,
  removed,
}: CalendarChange["fields"][number]): string {
  const words = Object.entries({ added, removed })
    .filter(([, items]) => items.length > 0)
    .map(([verb, items]) => {
      const more = items.length > ITEMS_NAMED ? ` and ${items.length - ITEMS_NAMED} more` : "";
      return `${verb} ${items.slice(0, ITEMS_NAMED).join(", ")}${more}`;
    });
  return `${field}: ${words.join(", ")}`;
}
