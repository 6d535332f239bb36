import type { CalendarDays } from "../../core/timing/calendar-days.js";
import {
  createCalendar,
  removeCalendar,
  updateCalendar,
  upsertCalendar,
} from "../../operations/calendars/edit.js";
import {
  getCalendar,
  listCalendarChanges,
  listCalendars,
} from "../../operations/calendars/find.js";
import { unknownCalendar } from "../../operations/schedules/calendar-lookup.js";
import type { Scope } from "../../operations/scope/scope.js";
import { binder } from "./bind.js";

export function calendarOperations(scope: Scope) {
  const bound = binder(scope);
  return {
    create: bound(createCalendar),
    upsert: bound(upsertCalendar),
    get: bound(getCalendar),
    list: bound(listCalendars),
    update: bound(updateCalendar),
    remove: bound(removeCalendar),
    changes: bound(listCalendarChanges),
  };
}

/** What a schedule's `calendar` means to this caller, in the form that `occurrences` takes. */
export async function calendarNamed(
  { calendars }: { calendars: ReturnType<typeof calendarOperations> },
  name: string,
): Promise<CalendarDays> {
  const found = await calendars.get(name);
  if (found || name === "tenant") return found ?? {};
  throw unknownCalendar(name);
}
