import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import type { Calendar } from "../../../core/model/calendar.js";
import { check } from "../../../core/model/check.js";
import { tenantId } from "../../../core/model/fields.js";
import { tenantFor } from "../../../operations/scope/confinement.js";
import { operationsIn } from "../../app/operations.js";
import { ifAddedAt } from "../concurrent-edits.js";
import { withQuery } from "../links.js";
import type { PageRequest, View } from "../view.js";

export const calendarPath = ({ name, tenant }: Pick<Calendar, "name" | "tenant">, page = "show") =>
  withQuery(`/calendars/${page}`, { name, tenant });

/** A name can be used again, so a form or a button also names the instant at which it was added. */
export const boundCalendarPath = (calendar: Calendar, page: string) =>
  withQuery(calendarPath(calendar, page), { added: +calendar.createdAt });

/** Narrows the view to a tenant, so that a name finds that tenant's calendar. It never widens it. */
export function viewFrom(view: View, asked: string | null | undefined): View {
  const tenant = tenantFor(view.scope.viewpoint, asked ? check(tenantId, asked, "tenant") : null);
  const scope = view.scope.seenAs({ tenant: tenant ?? null });
  return { ...view, scope, beat: operationsIn(scope) };
}

export async function calendarAt(view: View, c: PageRequest): Promise<Calendar | null> {
  const { name = "", tenant, added } = c.req.query();
  return ifAddedAt(await viewFrom(view, tenant).beat.calendars.get(name), added);
}

export async function calendarOf(view: View, c: PageRequest): Promise<Calendar> {
  const calendar = await calendarAt(view, c);
  if (calendar) return calendar;
  const name = quote(c.req.query("name") ?? "");
  throw new TidebeatError("not_found", `there is no calendar ${name}; it may have been removed`);
}

/** A tenant reads the shared calendars, and changes only its own. */
export const isOwn = (view: View, { tenant }: Calendar) => view.tenant === null || tenant !== null;
