import type { Calendar, CalendarPatch } from "../../core/model/calendar.js";
import type { Page } from "../../core/model/fields.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import {
  type CalendarUser,
  findTenantsOn,
  scanSchedulesOn,
} from "../../core/store/queries/calendars.js";
import type { Work } from "../../core/store/sql/work.js";
import { tenantFor } from "../scope/confinement.js";
import { decodeCursor, encodeCursor } from "../scope/cursor.js";
import { rehearse } from "../scope/rehearsal.js";
import type { Scope, Viewpoint } from "../scope/scope.js";
import { updateCalendar } from "./edit.js";

const CURSOR_KEYS = ["calendar", "tenant", "name"] as const;

/** The most schedules that one page looks at, of each way to name the calendar. */
const EXAMINED = 10_000;

/** A rehearsal plans them all in one transaction, during which none fires. */
export const MOST_REHEARSED = 1_000;

const placeOf = ({ tenant, name }: Calendar) => ({ tenant: tenant ?? ALL_TENANTS, name });

/** Those that name it come first, and then those that follow their tenant's. A page may be short. */
export function schedulesOn(
  scope: Scope,
  calendar: Calendar,
  { cursor, limit }: { cursor?: string | undefined; limit: number },
): Promise<Page<CalendarUser>> {
  return scope.read((context) => pageOfUsers(context, calendar, limit, cursor));
}

function* pageOfUsers(
  viewpoint: Viewpoint,
  calendar: Calendar,
  limit: number,
  cursor?: string,
): Work<Page<CalendarUser>> {
  const tenant = tenantFor(viewpoint, calendar.tenant);
  const start = cursor ? decodeCursor(cursor, CURSOR_KEYS) : undefined;
  const items: CalendarUser[] = [];
  for (const way of start?.calendar === "tenant" ? ["tenant"] : [calendar.name, "tenant"]) {
    if (way === "tenant" && (yield* findTenantsOn(placeOf(calendar), 1, tenant)).length === 0)
      break;
    const after = start?.calendar === way ? start : undefined;
    const window = { way, tenant, after, examine: EXAMINED, limit: limit + 1 };
    const { found, reached } = yield* scanSchedulesOn(placeOf(calendar), window);
    items.push(...found);
    const last = items.length > limit ? items[limit - 1] : reached;
    if (last) return { items: items.slice(0, limit), cursor: encodeCursor(last, CURSOR_KEYS) };
  }
  return { items, cursor: null };
}

/** The ids of the first tenants whose own calendar this is. */
export function tenantsOn(scope: Scope, calendar: Calendar, limit: number): Promise<string[]> {
  return scope.read((context) =>
    findTenantsOn(placeOf(calendar), limit, tenantFor(context, calendar.tenant)),
  );
}

/** The schedules that the edit would make invalid; undefined if it has too many to find out. */
export async function schedulesStoppedByEdit(
  scope: Scope,
  calendar: Calendar,
  patch: CalendarPatch,
) {
  const { items, cursor } = await schedulesOn(scope, calendar, { limit: MOST_REHEARSED });
  if (cursor !== null) return undefined;
  if (items.length === 0) return [];
  const { before, after } = await rehearse(
    scope,
    (rehearsal) => updateCalendar(rehearsal, calendar.name, patch),
    () => pageOfUsers(scope.viewpoint, calendar, MOST_REHEARSED),
  );
  const valid = new Set(before.items.flatMap(({ id, status }) => (status === "invalid" ? [] : id)));
  return after.items.filter(({ id, status }) => status === "invalid" && valid.has(id));
}
