import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import {
  type Calendar,
  type CalendarInput,
  type CalendarPatch,
  type CalendarRecord,
  calendarDifferences,
  calendarPatchSchema,
  calendarSpecOf,
  readCalendar,
  sortedDates,
  storedSpec,
  toCalendar,
} from "../../core/model/calendar.js";
import { check } from "../../core/model/check.js";
import { name as nameSchema } from "../../core/model/fields.js";
import { displayName } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import {
  deleteCalendar,
  findCalendarDays,
  findCalendarUsers,
} from "../../core/store/queries/calendars.js";
import type { Work } from "../../core/store/sql/work.js";
import { type DayRange, formatRanges, parseExcept } from "../../core/timing/except.js";
import { unknownCalendar } from "../schedules/calendar-lookup.js";
import { requireOperator } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import {
  calendarPlace,
  lockCalendar,
  recordCalendarChange,
  saveAndReplan,
  saveCalendar,
} from "./save.js";

const USERS_NAMED = 3;

/** Adds the calendar, or replaces it whole: a field that is left out gets its default. */
export function upsertCalendar(scope: Scope, input: CalendarInput): Promise<Calendar> {
  return saveWhole(scope, input, true);
}

export function createCalendar(scope: Scope, input: CalendarInput): Promise<Calendar> {
  return saveWhole(scope, input, false);
}

function saveWhole(scope: Scope, input: CalendarInput, mayExist: boolean): Promise<Calendar> {
  return saveAndReplan(scope, function* (context) {
    const { name, tenant, spec } = readCalendar(input);
    const place = calendarPlace(context, name, tenant);
    const before = yield* lockCalendar(place);
    if (before && !mayExist) {
      const message = `name: there is a calendar ${quote(name)} already; edit that one, or choose another name`;
      throw new TidebeatError("already_exists", message, { field: "name" });
    }
    return yield* saveCalendar(context, place, before, spec);
  }).then(toCalendar);
}

/** Changes the fields that are given. */
export function updateCalendar(
  scope: Scope,
  name: string,
  patch: CalendarPatch,
): Promise<Calendar> {
  return saveAndReplan(scope, function* (context) {
    const { addHolidays, removeHolidays, ...given } = check(
      calendarPatchSchema,
      patch,
      "a calendar",
    );
    const before = yield* mustLockOwn(context, name);
    const set = Object.entries(given).filter(([, value]) => value !== undefined);
    const merged = { ...storedSpec(before), ...Object.fromEntries(set) };
    const kept = withoutDays(
      parseExcept(merged.holidays, "holidays"),
      parseExcept(removeHolidays, "removeHolidays"),
    );
    const holidays = sortedDates([...kept, ...parseExcept(addHolidays, "addHolidays")]);
    return yield* saveCalendar(context, before, before, calendarSpecOf({ ...merged, holidays }));
  }).then(toCalendar);
}

/** Taking a day out of the middle of a range leaves two ranges. */
function withoutDays(holidays: DayRange[], unwanted: readonly DayRange[]): DayRange[] {
  let left = holidays;
  for (const [first, last] of unwanted) {
    const overlaps = ([from, to]: DayRange) => from <= last && to >= first;
    if (!holidays.some(overlaps)) {
      const text = quote(formatRanges([[first, last]])[0]);
      const mend = "to open a holiday of its region, list it in workdays";
      throw invalid("removeHolidays", `${text} is not among its holidays; ${mend}`);
    }
    const ends = ([from, to]: DayRange): DayRange[] => [
      [from, first - 1],
      [last + 1, to],
    ];
    const cut = left.filter(overlaps).flatMap(ends);
    left = [...left.filter((range) => !overlaps(range)), ...cut.filter(([from, to]) => from <= to)];
  }
  return left;
}

/** Gives the calendar as it was. One that a schedule or a tenant uses is refused. */
export function removeCalendar(scope: Scope, name: string): Promise<Calendar> {
  return scope.write(function* (context) {
    const before = yield* mustLockOwn(context, name);
    const { schedules, tenants } = yield* findCalendarUsers(before, USERS_NAMED + 1);
    const users = [
      ...schedules.map((schedule) => `schedule ${quote(displayName(schedule))}`),
      ...tenants.map((id) => `tenant ${quote(id)}`),
    ];
    if (users.length > 0) {
      const some =
        users.slice(0, USERS_NAMED).join(", ") + (users.length > USERS_NAMED ? " and more" : "");
      const message = `name: calendar ${quote(name)} is in use by ${some}; give them another calendar first`;
      throw new TidebeatError("conflict", message, { field: "name" });
    }
    yield* deleteCalendar(before);
    yield* recordCalendarChange(context, {
      record: { ...before, version: before.version + 1 },
      action: "removed",
      fields: calendarDifferences(storedSpec(before), null),
    });
    return toCalendar(before);
  });
}

function* mustLockOwn(context: Context, name: string): Work<CalendarRecord> {
  const found = yield* lockCalendar(calendarPlace(context, check(nameSchema, name, "name")));
  if (found) return found;
  const [shared] = yield* findCalendarDays({ tenant: ALL_TENANTS, name });
  if (shared)
    requireOperator(context, `change the calendar ${quote(name)}, which all tenants share`);
  throw unknownCalendar(name);
}
