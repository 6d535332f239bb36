import { didYouMean } from "../../core/errors/suggest.js";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, type Page, PUBLIC_TENANT } from "../../core/model/fields.js";
import type { Schedule, ScheduleRecord } from "../../core/model/schedule.js";
import {
  type ScheduleFilter,
  type ScheduleMatch,
  scheduleFilterSchema,
  scheduleMatchSchema,
} from "../../core/model/schedule-input.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { storable } from "../../core/model/text.js";
import { countInWindow, scanSchedules } from "../../core/store/queries/schedule-window.js";
import { findScheduleFields, findSchedules } from "../../core/store/queries/schedules.js";
import { cutToPage } from "../../core/store/sql/batches.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined, tenantFor } from "../scope/confinement.js";
import { decodeCursor, encodeCursor } from "../scope/cursor.js";
import type { Context, Scope } from "../scope/scope.js";
import { present } from "./review.js";

const CURSOR_KEYS = ["tenant", "name"] as const;

/**
 * A name, or a schedule itself. The operator reaches a tenant's schedule as `{ tenant, name }` or
 * as "acme: weekly"; a name alone is a fan-out's source, or else a schedule of `public`.
 */
export type ScheduleRef = string | { name: string; tenant?: string | null | undefined };

export function readRef(context: Context, ref: ScheduleRef) {
  const { name, tenant } = typeof ref === "string" ? { name: ref, tenant: null } : (ref ?? {});
  if (typeof name !== "string")
    throw invalid("name", `${quote(name ?? ref)} is not a schedule's name`);
  const only = tenantFor(context, tenant);
  const tenants = only === undefined ? [ALL_TENANTS, PUBLIC_TENANT] : [storable(String(only))];
  return { name: storable(name), tenants };
}

export function* locate(
  context: Context,
  ref: ScheduleRef,
  lock?: "all",
): Work<ScheduleRecord | undefined> {
  const { name, tenants } = readRef(context, ref);
  const [found] = yield* findSchedules({ tenant: tenants, names: [name], limit: 1, lock });
  const [, tenant, rest] = /^(.+?): (.+)$/.exec(name) ?? [];
  if (found || tenant === undefined || rest === undefined) return found;
  if (tenants.length === 1 && tenants[0] !== tenant) return undefined;
  const matches = yield* findSchedules({ tenant, names: [name, rest], lock });
  return matches.find((match) => match.name === name) ?? matches[0];
}

export function* mustLocate(
  context: Context,
  ref: ScheduleRef,
  lock?: "all",
): Work<ScheduleRecord> {
  const found = yield* locate(context, ref, lock);
  if (found) return found;
  const { name, tenants } = readRef(context, ref);
  const others = yield* findScheduleFields({ tenant: tenants, limit: 500 });
  const mend = didYouMean(
    name,
    others.map((other) => other.name),
  );
  throw new TidebeatError("not_found", `there is no schedule ${quote(name)}${mend}`, {
    field: "name",
  });
}

export function getSchedule(scope: Scope, ref: ScheduleRef): Promise<Schedule | null> {
  return scope.read(function* (context) {
    const record = yield* locate(context, ref);
    return record ? ((yield* present(context, [record]))[0] ?? null) : null;
  });
}

/** In the order of tenant and name. */
export function listSchedules(scope: Scope, filter: ScheduleFilter = {}): Promise<Page<Schedule>> {
  return scope.read(function* (context) {
    const { items, cursor } = yield* pageOfSchedules(context, filter);
    return { items: yield* present(context, items), cursor };
  });
}

/** How many match, among the first `examine` that could. */
export function countMatchingSchedules(scope: Scope, match: ScheduleMatch, examine: number) {
  return scope.read((context) =>
    countInWindow(confined(context, check(scheduleMatchSchema, match, "the filter")), examine),
  );
}

function* pageOfSchedules(context: Context, filter: ScheduleFilter): Work<Page<ScheduleRecord>> {
  const {
    limit = DEFAULT_PAGE_SIZE,
    cursor,
    examine,
    ...match
  } = check(scheduleFilterSchema, filter, "the filter");
  const after = cursor ? decodeCursor(cursor, CURSOR_KEYS) : undefined;
  const query = confined(context, { ...match, after, limit: limit + 1 });
  const { found, reached } = yield* scanSchedules(query, examine);
  const { rows, full } = cutToPage(found, limit);
  const last = full ? rows.at(-1) : reached;
  return { items: rows, cursor: last ? encodeCursor(last, CURSOR_KEYS) : null };
}
