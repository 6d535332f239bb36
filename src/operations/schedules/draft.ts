// Pure: what a schedule's row becomes when a draft is applied to it.

import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { BLANK_RECORD } from "../../core/model/blank-record.js";
import type { CalendarRules } from "../../core/model/calendar.js";
import type { ChangeAction } from "../../core/model/change.js";
import { LIMITS } from "../../core/model/limits.js";
import { isBuiltIn } from "../../core/model/owner.js";
import { policyText, readTiming, timingText } from "../../core/model/plan.js";
import {
  overridesOf,
  type ScheduleOwnership,
  type ScheduleRecord,
} from "../../core/model/schedule.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import {
  ALL_TENANTS,
  assignSpec,
  changedFields,
  fixInstants,
  recheckSpec,
  type ScheduleSpec,
} from "../../core/model/schedule-spec.js";
import { inputBytes, inputOverQuota } from "../../core/model/tenant.js";
import { clip } from "../../core/model/text.js";
import type { TenantRules } from "../../core/store/queries/tenants.js";
import { durationMs, formatDuration } from "../../core/timing/duration.js";
import { FILTER_FIELDS } from "../../core/timing/filters/filter-fields.js";
import { DAY, HOUR } from "../../core/timing/gregorian.js";
import { TIMING_FIELDS } from "../../core/timing/kinds.js";
import { shortestGap } from "../../core/timing/timing.js";
import { checkZone } from "../../core/timing/zone.js";
import { checkTaskAllowed, unknownTenant } from "../scope/confinement.js";
import type { Context } from "../scope/scope.js";
import { type CalendarCause, calendarCause, planOnCalendar } from "./calendar-change.js";
import type { CalendarLookup } from "./calendar-lookup.js";
import type { Dropped } from "./dropped.js";
import { type Carried, invalidState, nextState } from "./next-state.js";

/** An edit that is yet to be checked. */
export interface Draft {
  /** The row as it is, locked; null for a new schedule. */
  before: ScheduleRecord | null;
  /** With `before` itself here, the row is only planned again. */
  spec: ScheduleSpec;
  ownership?: Partial<ScheduleOwnership> | undefined;
  carried?: Carried | undefined;
  /** Left out, a retired schedule stays retired. */
  retired?: boolean | undefined;
  /** A fault makes the schedule `invalid`, instead of being thrown. */
  lenient?: boolean | undefined;
  /** A fault that only the caller can see. */
  fault?: TidebeatError | undefined;
  /** For the change history, and the `problem` of a schedule that Tidebeat itself pauses. */
  note?: string | undefined;
  action?: ChangeAction | undefined;
  /** Its place in the caller's list, for errors. */
  index?: number | undefined;
}

/** A draft, with the row that it gives. */
export interface Applied {
  draft: Draft;
  record: ScheduleRecord;
  /** The fields that change. */
  fields: SpecField[];
  /** Null where no change is to be recorded. */
  action: ChangeAction | null;
  dropped: Dropped[];
  /** Set if the schedule's calendar has changed under it. */
  cause?: CalendarCause | undefined;
  /** True once the row has been written. It stays false if the draft changes nothing. */
  written: boolean;
}

/** Whether the schedule got another name or another tenant. */
export function wasMoved({ fields }: Applied): boolean {
  return fields.includes("name") || fields.includes("tenant");
}

/** The draft, with the run count and the last run forgotten. */
export function resetting(draft: Draft): Draft {
  const { before } = draft;
  const touched = before?.tenant === ALL_TENANTS || before?.runCount || before?.lastRunAt != null;
  const carried = { runCount: 0, lastRunAt: null };
  return { ...draft, carried, action: touched ? "reset" : undefined };
}

export function awaitsReview(record: ScheduleRecord, now: number): boolean {
  return record.reviewAt !== null && record.reviewAt <= now;
}

export function applyDraft(
  context: Context,
  draft: Draft,
  tenants: ReadonlyMap<string, TenantRules>,
  calendars: CalendarLookup,
): Applied {
  const { before } = draft;
  // An edit by plain SQL that no scheduler has seen yet comes first, at its own instant.
  const reviewed =
    before && draft.spec !== before && awaitsReview(before, context.now)
      ? nextRecord(context, { before, spec: before, lenient: true }, tenants, calendars)
      : undefined;
  const start = reviewed ? { ...draft, before: reviewed.record } : draft;
  const { record, dropped, calendar } = nextRecord(context, start, tenants, calendars);
  const fields = before ? changedFields(before, record) : [];
  const cause = calendarCause(before, record, calendar);
  const action = actionOf(draft, record, fields) ?? (cause ? "updated" : null);
  if (before && action) {
    record.version = before.version + 1;
    record.updatedAt = context.now;
  }
  if (fields.length > 0) record.revision += 1;
  record.updatedAt = Math.min(record.updatedAt, context.now);
  const allDropped = [...(reviewed?.dropped ?? []), ...dropped];
  return { draft, record, fields, action, dropped: allDropped, cause, written: false };
}

function actionOf(draft: Draft, record: ScheduleRecord, fields: SpecField[]): ChangeAction | null {
  if (!draft.before) return "created";
  const retired = record.status === "retired";
  if (retired !== (draft.before.status === "retired")) return retired ? "retired" : "restored";
  return draft.action ?? (fields.length > 0 ? "updated" : null);
}

function nextRecord(
  context: Context,
  draft: Draft,
  tenants: ReadonlyMap<string, TenantRules>,
  calendars: CalendarLookup,
) {
  const { before, carried } = draft;
  const { now } = context;
  const retired = draft.retired ?? before?.status === "retired";
  const ownership = ownershipOf(before, draft.ownership);
  const onlyPlanning = draft.spec === before;
  let { spec } = draft;
  let next: ReturnType<typeof nextState>;
  let calendar: CalendarRules | undefined;
  let lost: Dropped[] = [];
  try {
    if (draft.fault) throw draft.fault;
    // Plain SQL may have written any of the fields that this draft leaves alone.
    const checked = before ? recheckSpec(spec) : spec;
    const tenant = tenants.get(checked.tenant);
    calendar = calendars.of(checked, ownership, tenant);
    const plan = compile(context, checked, ownership, tenant, calendar);
    const tenantPaused = tenant?.paused ?? false;
    // This edit takes effect now, whatever instant an earlier pause had noted for planning.
    const from = before && !onlyPlanning ? { ...before, planFrom: null } : before;
    const planned = planOnCalendar(
      from,
      { ...plan, now, retired, tenantPaused, carried },
      calendar,
    );
    next = nextState(from, planned.edit);
    lost = planned.lost;
    spec = onlyPlanning ? { ...spec, tenant: plan.spec.tenant } : plan.spec;
    if (draft.note && context.door === "system" && !spec.enabled && !retired)
      next.state.problem = draft.note;
  } catch (error) {
    if (!draft.lenient || !(error instanceof TidebeatError)) throw error;
    if (!onlyPlanning) spec = salvage(context, spec, tenants.get(spec.tenant));
    next = invalidState(before, clip(error.message, LIMITS.textLength), retired);
  }
  const record = { ...BLANK_RECORD, createdAt: now, updatedAt: now };
  if (before) {
    const { id, version, revision, createdAt, updatedAt } = before;
    Object.assign(record, { id, version, revision, createdAt, updatedAt });
  }
  Object.assign(assignSpec(record, spec), ownership, next.state);
  return { record, dropped: next.dropped ? [...lost, next.dropped] : lost, calendar };
}

function ownershipOf(
  before: ScheduleRecord | null,
  changes: Partial<ScheduleOwnership> | undefined,
): ScheduleOwnership {
  const { managedBy, declared, sourceId, overrides, held, memo } = before ?? BLANK_RECORD;
  return Object.assign({ managedBy, declared, sourceId, overrides, held, memo }, changes);
}

/** Checks every rule that needs only one row. Gives its plan, and its spec with the instants fixed. */
function compile(
  context: Context,
  given: ScheduleSpec,
  ownership: ScheduleOwnership,
  tenant: TenantRules | undefined,
  calendar: CalendarRules | undefined,
) {
  const { settings } = context;
  if (!tenant && given.tenant !== ALL_TENANTS) throw unknownTenant(given.tenant);
  if (given.task === "") throw invalid("task", "is required");
  const zone = zoneOf(context, given, tenant);
  const spec = fixInstants(given, zone);
  const timing = timingText(spec, zone, calendar);
  readTiming(timing);
  if (tenant && !isBuiltIn(ownership)) checkQuotas(context, spec, ownership, tenant, timing);
  return { spec, timing, policy: policyText(spec, settings.defaults) };
}

function zoneOf(
  { settings }: Context,
  { timezone }: ScheduleSpec,
  tenant: TenantRules | undefined,
) {
  return (timezone === "tenant" ? tenant?.timezone : timezone) ?? settings.timezone;
}

/** Gives an invalid spec's wall times their offsets, or the database would read them in its own zone. */
function salvage(context: Context, spec: ScheduleSpec, tenant: TenantRules | undefined) {
  try {
    return fixInstants(spec, checkZone(zoneOf(context, spec, tenant), "timezone"));
  } catch (error) {
    if (error instanceof TidebeatError) return spec;
    throw error;
  }
}

const WHEN_FIELDS = [...TIMING_FIELDS, ...FILTER_FIELDS];

/** Quotas apply to a copy only in the fields that its tenant has overridden. */
function checkQuotas(
  context: Context,
  spec: ScheduleSpec,
  ownership: ScheduleOwnership,
  tenant: TenantRules,
  timing: string,
): void {
  const overrides = overridesOf(ownership);
  const own = ownership.sourceId === null;
  if (own || overrides.includes("task")) {
    checkTaskAllowed({ ...context, restricted: false }, tenant, spec.task);
  }
  const { minInterval, maxInputBytes } = context.settings.quotas(tenant);
  if (maxInputBytes != null && (own || overrides.includes("input") || overrides.includes("args"))) {
    const bytes = inputBytes(spec);
    if (bytes > maxInputBytes) throw inputOverQuota(tenant.id, bytes, maxInputBytes);
  }
  if (minInterval == null || !(own || WHEN_FIELDS.some((key) => overrides.includes(key)))) return;
  const { rule } = readTiming(timing);
  const least = durationMs(minInterval, "minInterval");
  // A daily wall time is 23 hours apart when the clocks go forward, and sunrise drifts.
  const allowance = !rule.traits.evenlySpaced && least >= DAY ? HOUR : 0;
  if (rule.traits.atMostDaily && least <= DAY) return;
  const gap = shortestGap(rule.from(context.now), context.now);
  if (gap + allowance >= least) return;
  throw new TidebeatError(
    "quota_exceeded",
    `${rule.kind}: ${quote(spec[rule.kind])} fires ${formatDuration(gap)} apart, and the shortest ` +
      `interval for tenant ${quote(tenant.id)} is ${minInterval}; space it out, or lower the ` +
      `tenant's "minInterval" quota`,
    { field: rule.kind },
  );
}
