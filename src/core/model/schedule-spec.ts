// A schedule's writable fields as they are stored: flat, and each a scalar, so that two can be
// compared, merged and recorded field by field.

import { invalid, quote, TidebeatError } from "../errors/tidebeat-error.js";
import { checkCronFieldsOptions, needsDays } from "../timing/cron/cron-line.js";
import { parseInstant, toIso } from "../timing/instant.js";
import { KINDS, ownZoneOf, TIMING_KINDS } from "../timing/kinds.js";
import { checkSparse } from "./check.js";
import { PUBLIC_TENANT } from "./fields.js";
import {
  type FieldParts,
  fieldOf,
  fieldParts,
  SPEC_FIELDS,
  type SpecField,
} from "./schedule-fields.js";
import { type ScheduleInput, schedulePatchSchema } from "./schedule-input.js";
import { isTask } from "./task.js";

/** The `tenant` of a fan-out's source, which belongs to no tenant and never fires. */
export const ALL_TENANTS = "*";

/** A stored `tenant` as callers see it: null for what belongs to no single tenant. */
export const tenantOrNull = (tenant: string) => (tenant === ALL_TENANTS ? null : tenant);

export type ScheduleSpec = FieldParts<"blank">;

/**
 * V8 keeps an object that was built up field by field as a hash table, which is many times slower
 * to copy. An object from `JSON.parse` has the fixed layout of a literal, and so have its copies.
 */
export const withFixedLayout = <Template>(template: Template): Template =>
  JSON.parse(JSON.stringify(template));

const { name, tenant, ...otherBlanks } = fieldParts("blank");

/** Stored digests depend on the name and the tenant coming first. */
export const BLANK_SPEC: Readonly<ScheduleSpec> = withFixedLayout({ name, tenant, ...otherBlanks });

const INSTANT_FIELDS = SPEC_FIELDS.filter((key) => fieldOf(key).column === "iso");
const ADDED_FIELDS = SPEC_FIELDS.filter((key) => fieldOf(key).addedIn !== undefined);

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
      value === null && key !== "input"
        ? BLANK_SPEC[key as SpecField]
        : toStored(key as SpecField, value);
  }
  if (typeof given.cron === "object" && given.cron !== null) {
    const daysMatter = needsDays(spec.cron as string);
    checkCronFieldsOptions({ days: daysMatter ? given.days : null, dialect: given.dialect });
    if (daysMatter) spec.days = "both";
    spec.dialect ??= null;
  }
  if (given.tenants != null && given.tenant != null) {
    throw invalid("tenants", `cannot go with tenant ${quote(given.tenant)}; give one of them`);
  }
  return spec;
}

function toStored(key: SpecField, value: unknown): unknown {
  const { store } = fieldOf(key);
  return store ? store(value as never, key) : value;
}

/** Setting one timing clears the others. */
export function mergeSpec(base: ScheduleSpec, patch: Partial<ScheduleSpec>): ScheduleSpec {
  const spec: ScheduleSpec =
    base === BLANK_SPEC ? { ...BLANK_SPEC } : assignSpec({ ...BLANK_SPEC }, base);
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

/** Reads the instants that have no offset in `zone`, or in the zone that the timing names. */
export function fixInstants(spec: ScheduleSpec, zone: string): ScheduleSpec {
  let fixed = spec;
  for (const key of INSTANT_FIELDS) {
    const text = spec[key] as string | null;
    if (text !== null)
      fixed = { ...fixed, [key]: toIso(parseInstant(text, ownZoneOf(spec) ?? zone, key)) };
  }
  return fixed;
}

/** Sets every field of the spec on `target`, and nothing else that `spec` may carry. */
export function assignSpec<Target extends ScheduleSpec>(
  target: Target,
  spec: ScheduleSpec,
): Target {
  for (const key of SPEC_FIELDS) (target as Record<SpecField, unknown>)[key] = spec[key];
  return target;
}

/**
 * Leaves out the fields that came after the first release and are not set. A stored digest is made
 * from this, so that an upgrade that adds a field does not make every schedule look edited.
 */
export function withoutUnsetAdditions(spec: Partial<ScheduleSpec>): Partial<ScheduleSpec> {
  const kept = { ...spec };
  for (const key of ADDED_FIELDS) if (kept[key] === BLANK_SPEC[key]) delete kept[key];
  return kept;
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

/** The shortest input that gives this spec. */
export function definitionOf(spec: ScheduleSpec): ScheduleInput & { name: string; task: string } {
  const definition: Record<string, unknown> = { name: spec.name, task: spec.task };
  for (const key of SPEC_FIELDS) {
    const value = spec[key];
    if (value === BLANK_SPEC[key] || (key === "tenant" && value === ALL_TENANTS)) continue;
    const { restore } = fieldOf(key);
    definition[key] = restore ? restore(value as string, key) : value;
  }
  return definition as ScheduleInput & { name: string; task: string };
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
