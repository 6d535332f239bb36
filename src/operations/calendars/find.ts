import type { z } from "zod";
import {
  type Calendar,
  type CalendarChange,
  type CalendarFilter,
  calendarFilterSchema,
  toCalendar,
} from "../../core/model/calendar.js";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, name as nameSchema, type Page } from "../../core/model/fields.js";
import { ALL_TENANTS, tenantOrNull } from "../../core/model/schedule-spec.js";
import { findCalendarChanges, findCalendars } from "../../core/store/queries/calendars.js";
import { findTenantFacts } from "../../core/store/queries/tenants.js";
import { unknownCalendar } from "../schedules/calendar-lookup.js";
import { changeFilterSchema } from "../schedules/history.js";
import { tenantFor } from "../scope/confinement.js";
import { decodeCursor, encodeCursor } from "../scope/cursor.js";
import type { Context, Scope } from "../scope/scope.js";

const CURSOR_KEYS = ["tenant", "name"] as const;

/** A calendar can list thousands of dates, so no page is longer than this. */
const pageSize = (limit = DEFAULT_PAGE_SIZE) => Math.min(limit, DEFAULT_PAGE_SIZE);

/** Whose calendars the caller means by a name, in order. */
const ownersFor = ({ tenant }: Context) =>
  tenant === null ? [ALL_TENANTS] : [tenant, ALL_TENANTS];

/** A tenant gets its own, or else the operator's; for "tenant", it gets the one that it follows. */
export function getCalendar(scope: Scope, name: string): Promise<Calendar | null> {
  return scope.read(function* (context) {
    const id = name === "tenant" ? context.tenant : null;
    const meant = id === null ? name : (yield* findTenantFacts({ id }))[0]?.calendar;
    if (!meant || !nameSchema.safeParse(meant).success) return null;
    const found = yield* findCalendars({ tenant: ownersFor(context), name: meant });
    const record = found.find(({ tenant }) => tenant === context.tenant) ?? found[0];
    return record ? toCalendar(record) : null;
  });
}

/** In the order of tenant and name. */
export function listCalendars(scope: Scope, filter: CalendarFilter = {}): Promise<Page<Calendar>> {
  return scope.read(function* (context) {
    const given = check(calendarFilterSchema, filter, "the filter");
    const [tenant, limit] = [tenantFor(context, given.tenant), pageSize(given.limit)];
    const found = yield* findCalendars({
      tenant: tenant === undefined ? undefined : [tenant, ALL_TENANTS],
      after: given.cursor ? decodeCursor(given.cursor, CURSOR_KEYS) : undefined,
      limit: limit + 1,
    });
    const last = found.length > limit ? found[limit - 1] : undefined;
    const cursor = last ? encodeCursor(last, CURSOR_KEYS) : null;
    return { items: found.slice(0, limit).map(toCalendar), cursor };
  });
}

/** Newest first. A calendar that has been removed still has its changes. */
export function listCalendarChanges(
  scope: Scope,
  name: string,
  filter: z.input<typeof changeFilterSchema> = {},
): Promise<Page<CalendarChange>> {
  return scope.read(function* (context) {
    const given = check(changeFilterSchema, filter, "the filter");
    const limit = pageSize(given.limit);
    check(nameSchema, name, "name");
    for (const tenant of ownersFor(context)) {
      const place = { tenant, name };
      const known = [...(yield* findCalendarChanges(place, 1)), ...(yield* findCalendars(place))];
      if (known.length === 0) continue;
      const found = yield* findCalendarChanges(place, limit + 1, given.cursor ?? undefined);
      const items = found
        .slice(0, limit)
        .map(({ id, version, action, at, actor, door, note, after }) => ({
          id,
          calendar: name,
          tenant: tenantOrNull(tenant),
          version,
          action: action.replace("calendar ", "") as CalendarChange["action"],
          at: new Date(at),
          actor,
          door,
          note,
          fields: JSON.parse(after ?? "[]") as CalendarChange["fields"],
        }));
      return { items, cursor: found.length > limit ? (items.at(-1)?.id ?? null) : null };
    }
    throw unknownCalendar(name);
  });
}
