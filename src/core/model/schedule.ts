import type { z } from "zod";
import { unlessInvalid } from "../errors/tidebeat-error.js";
import { hasOffset, type Instant, MIN_INSTANT } from "../timing/instant.js";
import { warningsOf } from "../timing/warnings.js";
import { shownWorkday } from "./calendar-fields.js";
import { toDate } from "./fields.js";
import { withJson } from "./json.js";
import { maskInput } from "./mask.js";
import { readTiming } from "./plan.js";
import type { FieldParts, SpecField, TenantChoice } from "./schedule-fields.js";
import type { ScheduleStatus } from "./schedule-input.js";
import {
  ALL_TENANTS,
  assignSpec,
  BLANK_SPEC,
  definitionOf,
  type ScheduleSpec,
  tenantOrNull,
  withFixedLayout,
} from "./schedule-spec.js";
import { taskWarningOf } from "./serving.js";
import { INHERITABLE_FIELDS, type Settings } from "./settings.js";

/** The `problem` of an enabled schedule whose tenant is paused. Rows store this text: keep it. */
export const TENANT_IS_PAUSED = "its tenant is paused";

/** What Tidebeat works out from a spec, and what firing leaves behind. */
export interface ScheduleState {
  status: ScheduleStatus;
  problem: string | null;
  /** The last valid timing and policy, with defaults and the tenant's zone filled in: see plan.ts. */
  timing: string | null;
  policy: string | null;
  /** Fires more than once a minute, and so goes ahead of a backlog. */
  frequent: boolean;
  anchorAt: Instant | null;
  nextRunAt: Instant | null;
  /** The newest occurrence that was fired, backfilled or skipped. It never goes back. */
  lastOccurrence: Instant | null;
  /** The `at` of a one-off that has had its turn, so that no change of zone gives it another. */
  spentAt: string | null;
  lastRunAt: Instant | null;
  runCount: number;
  /** Its last firing dropped an occurrence, and the alert is still open. */
  missed: boolean;
  /** When the row is to be planned again: at once after plain SQL, or at the end of a pause. */
  reviewAt: Instant | null;
  planFrom: Instant | null;
}

export interface ScheduleOwnership {
  /** Its owner: see owner.ts. */
  managedBy: string | null;
  /** A digest of what its owner last declared. */
  declared: string | null;
  /** The source, for a tenant's copy. */
  sourceId: string | null;
  /** For a copy: the fields in which it departs from its source, with commas between them. */
  overrides: string | null;
  /** Why its owner keeps it from firing for now. */
  held: string | null;
  /** Its owner's own notes. */
  memo: string | null;
}

export interface ScheduleRecord extends ScheduleSpec, ScheduleState, ScheduleOwnership {
  id: string;
  version: number;
  /** Raised by every write of ours, which is how the triggers tell plain SQL. */
  revision: number;
  createdAt: Instant;
  updatedAt: Instant;
}

type Inheritable = (typeof INHERITABLE_FIELDS)[number];

type ShownFields = { [Key in SpecField]: z.output<FieldParts<"shown">[Key]> };

export interface Schedule extends ShownFields {
  id: string;
  /** "acme: weekly" for a tenant's schedule, else its name. */
  displayName: string;
  /** Null for the source of a fan-out. */
  tenant: string | null;
  /** The IANA zone that applies, also where `timezone` is "tenant". */
  zone: string;
  /** The fields that show the app's default, because the schedule sets none. */
  inherited: Inheritable[];
  status: ScheduleStatus;
  /** Why it is invalid, held back, or paused other than by hand. */
  problem: string | null;
  summary: string;
  /** What is legal in its timing, but probably not meant. */
  warnings: string[];
  nextRunAt: Date | null;
  lastRunAt: Date | null;
  runCount: number;
  managedBy: string | null;
  sourceId: string | null;
  overrides: SpecField[];
  createdAt: Date;
  updatedAt: Date;
  version: number;
}

export function overridesOf({ overrides }: ScheduleOwnership): SpecField[] {
  return overrides ? (overrides.split(",") as SpecField[]) : [];
}

export function displayName({ tenant, name }: { tenant: string | null; name: string }): string {
  if (tenant === null || tenant === ALL_TENANTS || tenant === BLANK_SPEC.tenant) return name;
  // An imported name may have the prefix already.
  return name.startsWith(`${tenant}: `) ? name : `${tenant}: ${name}`;
}

/** Puts the id and the names first. */
const BLANK_SCHEDULE = withFixedLayout({ id: "", displayName: "", ...BLANK_SPEC });

export function toSchedule(record: ScheduleRecord, settings: Settings): Schedule {
  const timing = record.timing === null ? undefined : readTiming(record.timing);
  const { defaults } = settings;
  // A field that is shown as it is stored needs no line here. `withJson` sets the three left out.
  const schedule: Omit<Schedule, "input" | "args" | "headers"> = {
    ...assignSpec({ ...BLANK_SCHEDULE }, record),
    id: record.id,
    displayName: displayName(record),
    tenant: tenantOrNull(record.tenant),
    tenants: parsed<TenantChoice>(record, "tenants") ?? null,
    at:
      record.at !== null && timing?.rule.kind === "at"
        ? toDate(timing.rule.unfiltered(MIN_INSTANT).nextAfter(MIN_INSTANT))
        : null,
    timezone: record.timezone ?? settings.timezone,
    zone: timing?.zone ?? settings.timezone,
    startAt: validDate(record.startAt),
    endAt: validDate(record.endAt),
    catchUp: record.catchUp ?? defaults.catchUp ?? "latest",
    catchUpWithin: record.catchUpWithin ?? defaults.catchUpWithin ?? null,
    overlap: record.overlap ?? defaults.overlap ?? "allow",
    except: parsed<string[]>(record, "except") ?? [],
    workday: shownWorkday(record.workday),
    pausedUntil: validDate(record.pausedUntil),
    labels: parsed<Record<string, string>>(record, "labels") ?? {},
    inherited: INHERITABLE_FIELDS.filter((key) => record[key] === null),
    status: record.status,
    problem: record.problem ?? record.held ?? pausedWithSource(record),
    summary: summaryOf(record),
    warnings: scheduleWarnings(record).concat(taskWarningOf(record.task, settings) ?? []),
    nextRunAt: toDate(record.nextRunAt),
    lastRunAt: toDate(record.lastRunAt),
    runCount: record.runCount,
    managedBy: record.managedBy,
    sourceId: record.sourceId,
    overrides: overridesOf(record),
    createdAt: new Date(record.createdAt),
    updatedAt: new Date(record.updatedAt),
    version: record.version,
  };
  return withJson(schedule, {
    input: maskInput(record.input, settings.task(record.task)?.mask),
    args: record.args,
    headers: record.headers,
  }) as Schedule;
}

export function scheduleWarnings(record: ScheduleRecord): string[] {
  if (record.status === "invalid" || record.timing === null) return [];
  return warningsOf(record, readTiming(record.timing).rule);
}

/** Summaries leave out the name of UTC. This zone keeps UTC's time, and its name is there to replace. */
const NAMED_UTC = "Africa/Abidjan";

function summaryOf({ status, timing, tenant, timezone, at }: ScheduleRecord): string {
  if (status === "invalid" || timing === null) return "Invalid";
  const { rule, zone } = readTiming(timing);
  const byTenant = tenant === ALL_TENANTS && timezone === "tenant" && !(at && hasOffset(at));
  if (!byTenant) return rule.summary;
  const named = zone === "UTC" ? NAMED_UTC : zone;
  const { summary } = readTiming(JSON.stringify({ ...JSON.parse(timing), timezone: named })).rule;
  return summary.replace(`(${named})`, "(each tenant's zone)");
}

function pausedWithSource(record: ScheduleRecord): string | null {
  if (record.sourceId === null || record.status !== "paused") return null;
  const own = overridesOf(record).some((key) => key === "enabled" || key === "pausedUntil");
  return own ? null : "its source is paused";
}

/** A row from plain SQL may hold anything. Its `problem` then says what, and the field is empty. */
function parsed<T>(record: ScheduleRecord, key: "tenants" | "except" | "labels"): T | undefined {
  if (record[key] === null) return undefined;
  return unlessInvalid(() => {
    const value = definitionOf({ ...BLANK_SPEC, [key]: record[key] })[key];
    if (key === "except") return [value].flat() as T;
    return (key === "labels" && typeof value !== "object" ? undefined : value) as T | undefined;
  });
}

function validDate(text: string | null): Date | null {
  const date = toDate(text);
  return date && Number.isNaN(+date) ? null : date;
}
