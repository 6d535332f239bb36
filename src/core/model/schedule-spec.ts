// A schedule's writable fields as they are stored: flat, and each a scalar, so that two can be
// compared, merged and recorded field by field.

import { invalid, quote, TidebeatError } from "../errors/tidebeat-error.js";
import { type CronFields, cronLine, needsDays } from "../timing/cron/cron-line.js";
import { normalizeExcept } from "../timing/except.js";
import { hasOffset, parseInstant, toIso } from "../timing/instant.js";
import { KINDS, TIMING_KINDS } from "../timing/kinds.js";
import { checkZone } from "../timing/zone.js";
import { checkSparse } from "./check.js";
import { listText, objectText, PUBLIC_TENANT } from "./fields.js";
import { checkJsonText, rawJson, toJsonText } from "./json.js";
import {
  type CatchUp,
  type Overlap,
  type ScheduleInput,
  schedulePatchSchema,
  type TenantChoice,
} from "./schedule-input.js";
import { isTask } from "./task.js";

/** The `tenant` of a fan-out's source, which belongs to no tenant and never fires. */
export const ALL_TENANTS = "*";

export interface ScheduleSpec {
  name: string;
  tenant: string;
  task: string;
  input: string;
  args: string;
  every: string | null;
  aligned: boolean;
  cron: string | null;
  days: "both" | "either" | null;
  solar: string | null;
  latitude: number | null;
  longitude: number | null;
  shift: string | null;
  /** As written where it has no offset, so that it follows the schedule's zone. */
  at: string | null;
  rrule: string | null;
  timezone: string | null;
  enabled: boolean;
  startAt: string | null;
  endAt: string | null;
  maxRuns: number | null;
  catchUp: CatchUp | null;
  catchUpWithin: string | null;
  overlap: Overlap | null;
  except: string | null;
  pausedUntil: string | null;
  pauseAfterFailures: number | null;
  alertAfter: string | null;
  editable: boolean;
  jitter: string | null;
  expiresIn: string | null;
  queue: string | null;
  priority: number | null;
  exchange: string | null;
  routingKey: string | null;
  headers: string | null;
  tenants: string | null;
  description: string | null;
  labels: string | null;
}

export type SpecField = keyof ScheduleSpec;

export const SPEC_FIELDS = Object.keys(schedulePatchSchema.shape) as SpecField[];

/** Spelled out, as V8 copies a literal many times faster than an object that was built up. */
export const BLANK_SPEC: Readonly<ScheduleSpec> = {
  name: "",
  tenant: PUBLIC_TENANT,
  task: "",
  input: "{}",
  args: "[]",
  every: null,
  aligned: false,
  cron: null,
  days: null,
  solar: null,
  latitude: null,
  longitude: null,
  shift: null,
  at: null,
  rrule: null,
  timezone: null,
  enabled: true,
  startAt: null,
  endAt: null,
  maxRuns: null,
  catchUp: null,
  catchUpWithin: null,
  overlap: null,
  except: null,
  pausedUntil: null,
  pauseAfterFailures: null,
  alertAfter: null,
  editable: false,
  jitter: null,
  expiresIn: null,
  queue: null,
  priority: null,
  exchange: null,
  routingKey: null,
  headers: null,
  tenants: null,
  description: null,
  labels: null,
};

const INSTANT_FIELDS = ["startAt", "endAt", "pausedUntil"] as const;

/** The fields that a patch gives, checked for shape. Instants still wait for their zone. */
export function readPatch(patch: unknown): Partial<ScheduleSpec> {
  const task = (patch as { task?: unknown } | null)?.task;
  const named = isTask(task) ? { ...(patch as object), task: task.name } : patch;
  const given = checkSparse(schedulePatchSchema, named, "a schedule");
  const spec: Record<string, unknown> = {};
  for (const key in given) {
    const value = given[key as SpecField];
    if (value === undefined) continue;
    spec[key] =
      value === null && key !== "input" ? BLANK_SPEC[key as SpecField] : toStored(key, value);
  }
  if (typeof given.cron === "object" && given.cron !== null && needsDays(spec.cron as string)) {
    if (given.days === "either") {
      throw invalid("days", '"either" needs a one-line cron; the object form means "both"');
    }
    spec.days = "both";
  }
  if (given.tenants != null && given.tenant != null) {
    throw invalid("tenants", `cannot go with tenant ${quote(given.tenant)}; give one of them`);
  }
  return spec;
}

function toStored(key: string, value: unknown): unknown {
  switch (key) {
    case "input":
      return toJsonText(value, key);
    case "args":
      return listText(value, key);
    case "headers":
      return objectText(value, key).replace(/^\{\}$/, "") || null;
    case "cron":
      return typeof value === "string" ? value : cronLine(value as CronFields);
    case "timezone":
      return value === "tenant" ? value : checkZone(value, key);
    case "at":
      return typeof value === "string" && !hasOffset(value)
        ? value
        : toIso(parseInstant(value, "UTC", key));
    case "startAt":
    case "endAt":
    case "pausedUntil":
      return value instanceof Date ? toIso(parseInstant(value, "UTC", key)) : value;
    case "except": {
      const dates = normalizeExcept(value);
      return dates.length > 0 ? JSON.stringify(dates) : null;
    }
    case "tenants":
      return Array.isArray(value) ? JSON.stringify([...new Set(value)].sort()) : value;
    case "labels":
      return labelsText(value as Record<string, unknown>);
    default:
      return value;
  }
}

export function labelsText(labels: Record<string, unknown>): string | null {
  const sorted = Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1));
  return sorted.length > 0 ? JSON.stringify(Object.fromEntries(sorted)) : null;
}

/** Setting one timing clears the others. */
export function mergeSpec(base: ScheduleSpec, patch: Partial<ScheduleSpec>): ScheduleSpec {
  const spec: ScheduleSpec = base === BLANK_SPEC ? { ...BLANK_SPEC } : specOf(base);
  if (base !== BLANK_SPEC && TIMING_KINDS.some((kind) => patch[kind] != null)) {
    const others = TIMING_KINDS.filter((kind) => patch[kind] == null);
    Object.assign(
      spec,
      pickFields(
        BLANK_SPEC,
        others.flatMap<SpecField>((kind) => KINDS[kind].fields),
      ),
    );
  }
  if (patch.tenant !== undefined) spec.tenants = null;
  Object.assign(spec, patch);
  if (spec.tenants !== null) spec.tenant = ALL_TENANTS;
  else if (spec.tenant === ALL_TENANTS) spec.tenant = PUBLIC_TENANT;
  return spec;
}

/** Reads the instants that have no offset in `zone`. */
export function fixInstants(spec: ScheduleSpec, zone: string): ScheduleSpec {
  let fixed = spec;
  for (const key of INSTANT_FIELDS) {
    const text = spec[key];
    if (text !== null) fixed = { ...fixed, [key]: toIso(parseInstant(text, zone, key)) };
  }
  return fixed;
}

/** The spec alone, of a record that has one. */
function specOf(record: ScheduleSpec): ScheduleSpec {
  const spec: Record<string, unknown> = { ...BLANK_SPEC };
  for (const key of SPEC_FIELDS) spec[key] = record[key];
  return spec as unknown as ScheduleSpec;
}

export function pickFields(spec: ScheduleSpec, keys: readonly SpecField[]): Partial<ScheduleSpec> {
  return Object.fromEntries(keys.map((key) => [key, spec[key]]));
}

/** Plain SQL can store a NaN, which is not equal to itself. */
export function changedFields(before: ScheduleSpec, after: ScheduleSpec): SpecField[] {
  return SPEC_FIELDS.filter(
    (key) => before[key] !== after[key] && !Object.is(before[key], after[key]),
  );
}

export function tenantChoiceOf(tenants: string): TenantChoice {
  if (!tenants.trimStart().startsWith("[")) return tenants as TenantChoice;
  return JSON.parse(checkJsonText(tenants, "tenants"));
}

/** The shortest input that gives this spec. */
export function definitionOf(spec: ScheduleSpec): ScheduleInput & { name: string; task: string } {
  const definition: Record<string, unknown> = { name: spec.name, task: spec.task };
  for (const key of SPEC_FIELDS) {
    const value = spec[key];
    if (value === BLANK_SPEC[key] || (key === "tenant" && value === ALL_TENANTS)) continue;
    const text = value as string;
    if (key === "input" || key === "args" || key === "headers") definition[key] = rawJson(text);
    else if (key === "tenants") definition[key] = tenantChoiceOf(text);
    else if (key === "labels") definition[key] = JSON.parse(checkJsonText(text, key));
    else if (key === "except") definition[key] = exceptList(text);
    else definition[key] = value;
  }
  return definition as ScheduleInput & { name: string; task: string };
}

/** SQL may give a JSON list, or just dates with commas between them. */
function exceptList(text: string): unknown {
  if (/^\s*[["{]/.test(text)) return JSON.parse(checkJsonText(text, "except"));
  return text.split(",").map((date) => date.trim());
}

/** Holds a row that plain SQL wrote to the same rules as any other input. */
export function recheckSpec(spec: ScheduleSpec): ScheduleSpec {
  try {
    return mergeSpec(BLANK_SPEC, readPatch(definitionOf(spec)));
  } catch (error) {
    if (!(error instanceof TidebeatError && error.field === "input")) throw error;
    // This message reaches viewers and alerts, and broken JSON cannot be masked.
    throw invalid(
      "input",
      error.message.replace("input: ", "").replace(`${quote(spec.input)} `, ""),
    );
  }
}
