// Saves a calendar, and plans its schedules afresh.
//
// The transaction that writes the calendar also marks its schedules for review. That waits for any
// firing under way, and a marked row does not fire. So each occurrence is fired wholly by the old
// days or wholly by the new. The rows are then planned in batches: by the editor, and by any
// scheduler, which finishes the work if the editor dies.
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import {
  type CalendarChange,
  type CalendarRecord,
  type CalendarSpec,
  calendarDifferences,
  storedSpec,
} from "../../core/model/calendar.js";
import { LIMITS } from "../../core/model/limits.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import {
  type CalendarPlace,
  findCalendarDays,
  findCalendars,
  insertCalendarChange,
  lockMarkedSchedulesOn,
  markSchedulesOn,
  writeCalendar,
} from "../../core/store/queries/calendars.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { findTenantFacts } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { packCalendar } from "../../core/timing/calendar-days.js";
import { regionHolidays, regionYears } from "../../core/timing/region.js";
import { reviewSchedules } from "../schedules/review.js";
import { tenantFor, unknownTenant } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";

const BATCH = 500;

interface SavedCalendar {
  record: CalendarRecord;
  /** Null if nothing changed. */
  action: CalendarChange["action"] | null;
  fields: CalendarChange["fields"];
}

/** Where the caller's calendar of this name is kept. */
export function calendarPlace(
  context: Context,
  name: string,
  tenant?: string | null,
): CalendarPlace {
  return { tenant: tenantFor(context, tenant) ?? ALL_TENANTS, name };
}

/** Gives the calendar, if it exists. Either way nobody else can write it until the transaction ends. */
export function* lockCalendar(place: CalendarPlace): Work<CalendarRecord | undefined> {
  const { tenant, name } = place;
  if (tenant === ALL_TENANTS) yield* lock(`calendar ${name}`);
  // A new calendar can change what the name means for a schedule that the tenant is adding.
  else if ((yield* findTenantFacts({ id: tenant, lock: true })).length === 0)
    throw unknownTenant(tenant);
  return (yield* findCalendars({ tenant, name, lock: "update" }))[0];
}

/** `before` comes from `lockCalendar`. `changes` sets stored fields that people do not write. */
export function* saveCalendar(
  context: Context,
  place: CalendarPlace,
  before: CalendarRecord | undefined,
  spec: CalendarSpec,
  { note = null, ...changes }: Partial<CalendarRecord> & { note?: string | null } = {},
): Work<SavedCalendar> {
  const { now, actor, door } = context;
  if (!before) yield* checkRoom(place.tenant);
  if (!before && context.restricted) yield* checkHidesNone(place.name);
  const fields = calendarDifferences(before ? storedSpec(before) : null, spec);
  if (before && fields.length === 0 && note === null) {
    const record = { ...before, ...changes };
    if (record.declared !== before.declared) yield* writeCalendar(record);
    return { record, action: null, fields };
  }
  // A region's dates stay as they are stored, so that nodes with different data cannot disagree.
  const ofRegion =
    before && before.region === spec.region ? before : datesOfRegion(spec.region, now);
  const record: CalendarRecord = {
    tenant: place.tenant,
    name: place.name,
    weekend: JSON.stringify(spec.weekend),
    holidays: JSON.stringify(spec.holidays),
    workdays: JSON.stringify(spec.workdays),
    region: spec.region,
    regionHolidays: ofRegion.regionHolidays,
    regionUntil: ofRegion.regionUntil,
    days: "",
    declared: before?.declared ?? null,
    version: (before?.version ?? 0) + 1,
    createdAt: before?.createdAt ?? now,
    updatedAt: now,
    actor,
    door,
    ...changes,
  };
  record.days = packCalendar({ ...spec, regionHolidays: JSON.parse(record.regionHolidays) });
  const saved: SavedCalendar = { record, action: before ? "updated" : "created", fields };
  yield* writeCalendar(record);
  yield* recordCalendarChange(context, saved, note);
  // A new calendar may have schedules already, which were invalid because it did not exist.
  if (record.days !== before?.days) yield* markSchedulesOn(record);
  return saved;
}

function datesOfRegion(region: string | null, now: number) {
  if (region === null) return { regionHolidays: "[]", regionUntil: null };
  const [first, last] = regionYears(now);
  return { regionHolidays: JSON.stringify(regionHolidays(region, first, last)), regionUntil: last };
}

/** A calendar that hid a shared one would let a tenant's key change the operator's schedules. */
function* checkHidesNone(name: string): Work<void> {
  if ((yield* findCalendarDays({ tenant: ALL_TENANTS, name })).length === 0) return;
  const message = `name: ${quote(name)} is a calendar that all tenants share; choose another name`;
  throw new TidebeatError("forbidden", message, { field: "name" });
}

function* checkRoom(tenant: string): Work<void> {
  const most = LIMITS.calendarsPerTenant;
  if (tenant === ALL_TENANTS || (yield* findCalendarDays({ tenant, limit: most })).length < most)
    return;
  const message = `tenant: ${quote(tenant)} has reached the maximum of ${most} calendars; remove one`;
  throw new TidebeatError("quota_exceeded", message, { field: "tenant" });
}

export function* recordCalendarChange(
  { now: at, actor, door }: Context,
  { record: { tenant, name, version }, action, fields }: SavedCalendar,
  note: string | null = null,
): Work<void> {
  const what = { action: `calendar ${action}`, note, after: JSON.stringify(fields) };
  yield* insertCalendarChange({ tenant, name, version, at, actor, door, ...what });
}

/** Plans a batch of the calendar's marked schedules, and gives whether that was the last. */
export function* replanBatch(context: Context, calendar: CalendarPlace): Work<boolean> {
  const { rows, full } = yield* lockMarkedSchedulesOn(calendar, BATCH);
  yield* reviewSchedules(context, rows);
  return !full;
}

/** Runs `save`, and then plans the calendar's schedules, each batch in a transaction of its own. */
export function saveAndReplan(
  scope: Scope,
  save: (context: Context) => Work<SavedCalendar>,
): Promise<CalendarRecord> {
  type Progress = { done: boolean; record?: CalendarRecord };
  const finished = scope.inBatches<Progress>({ done: false }, function* (context, { record }) {
    if (record) return { done: yield* replanBatch(context, record), record };
    const saved = yield* save(context);
    return { done: saved.action === null, record: saved.record };
  });
  return finished.then(({ record }) => record as CalendarRecord);
}
