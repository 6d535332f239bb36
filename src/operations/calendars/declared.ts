// Calendars that a configuration declares. One is written when it is missing and when its
// declaration changes, so a holiday that somebody adds by hand outlives a restart.
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { type CalendarInput, readCalendar } from "../../core/model/calendar.js";
import { forItem } from "../../core/model/check.js";
import { findCalendars } from "../../core/store/queries/calendars.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { digestOf } from "../schedules/put.js";
import type { Context, Scope } from "../scope/scope.js";
import { calendarPlace, lockCalendar, saveCalendar } from "./save.js";

/** Checks each, and that none is given twice. */
export function readCalendars(inputs: readonly unknown[]) {
  const seen = new Set<string>();
  return inputs.map((input, index) =>
    forItem(index, input, () => {
      const calendar = readCalendar(input);
      const key = JSON.stringify([calendar.tenant, calendar.name]);
      if (seen.has(key))
        throw invalid("name", `${quote(calendar.name)} is given twice; remove one`);
      seen.add(key);
      return calendar;
    }),
  );
}

/**
 * The declarations that are to be written. Only a scheduler whose declarations are in force may
 * update: any other process may have an older configuration. One for a tenant waits for that tenant.
 */
function* pendingCalendars(context: Context, inputs: readonly CalendarInput[], mayUpdate: boolean) {
  const pending = [];
  for (const { name, tenant, spec } of readCalendars(inputs)) {
    const [place, declared] = [calendarPlace(context, name, tenant), digestOf(spec)];
    const [stored] = yield* findCalendars(place);
    if (stored && (!mayUpdate || stored.declared === declared)) continue;
    if (tenant !== null && !(yield* readTenantRules([tenant])).has(tenant)) continue;
    pending.push({ place, spec, declared });
  }
  return pending;
}

/** Their schedules are left marked, for a scheduler to plan. */
export function* syncCalendars(
  context: Context,
  inputs: readonly CalendarInput[],
  mayUpdate: boolean,
): Work<void> {
  for (const { place, spec, declared } of yield* pendingCalendars(context, inputs, mayUpdate)) {
    const before = yield* lockCalendar(place);
    if (!before || mayUpdate) yield* saveCalendar(context, place, before, spec, { declared });
  }
}

/** Adds those that are missing, and takes no write lock if none is. */
export async function addDeclaredCalendars(
  scope: Scope,
  inputs: readonly CalendarInput[] = [],
): Promise<void> {
  if (inputs.length === 0) return;
  const pending = await scope.read((context) => pendingCalendars(context, inputs, false));
  if (pending.length > 0) await scope.write((context) => syncCalendars(context, inputs, false));
}
