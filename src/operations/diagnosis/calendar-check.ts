// A list of holidays runs out in silence: its schedules just start to fire on holidays.
import { quote } from "../../core/errors/tidebeat-error.js";
import { displayName } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import {
  type CalendarPlace,
  findCalendarDays,
  findCalendarUsers,
} from "../../core/store/queries/calendars.js";
import type { Work } from "../../core/store/sql/work.js";
import { openDaysOf } from "../../core/timing/filters/open-days.js";
import { DAY } from "../../core/timing/gregorian.js";
import type { Context } from "../scope/scope.js";
import { type CheckResult, fine, NAMED, someOf, warning } from "./doctor-report.js";
import { suggestedCommand } from "./suggested-commands.js";

const BATCH = 200;

export function* checkCalendars({ now }: Context): Work<CheckResult> {
  const today = Math.floor(now / DAY);
  const spent: CalendarPlace[] = [];
  let after: CalendarPlace | undefined;
  do {
    const batch = yield* findCalendarDays({ after, limit: BATCH });
    for (const calendar of batch) {
      if (spent.length > NAMED || openDaysOf(calendar.days).hasHolidayFrom(today)) continue;
      if ((yield* findCalendarUsers(calendar, 1)).schedules.length > 0) spent.push(calendar);
    }
    after = batch[BATCH - 1];
  } while (after && spent.length <= NAMED);
  if (spent.length === 0) return fine("every calendar in use has a holiday ahead");
  return warning(
    someOf(spent.map((one) => `${quote(displayName(one))} is in use, and lists no holiday ahead`)),
    spent.map(({ name, tenant }) =>
      suggestedCommand("calendar edit", name, {
        tenant: tenant !== ALL_TENANTS && tenant,
        "add-holidays": "DATES",
      }),
    ),
  );
}
