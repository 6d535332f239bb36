// From a schedule to the form's text, and back to a patch. Only what was altered is sent, so a save
// cannot disturb a field that the form shows less exactly than it is stored.

import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { checkJsonText, jsonTextOf, rawJson } from "../../../core/model/json.js";
import { policyText } from "../../../core/model/plan.js";
import type { Schedule } from "../../../core/model/schedule.js";
import type { SchedulePatch } from "../../../core/model/schedule-input.js";
import { BLANK_SPEC, readPatch } from "../../../core/model/schedule-spec.js";
import { counted } from "../../../core/model/text.js";
import { formatInZone, parseInstant } from "../../../core/timing/instant.js";
import { TIMING_FIELDS, TIMING_KINDS, type TimingKind } from "../../../core/timing/kinds.js";
import { PAUSE_FIELDS } from "../../../operations/schedules/tenant-copy.js";
import {
  type FieldSpec,
  type FormState,
  linesOf,
  namesOf,
  readField,
  readFields,
  sortedLines,
  tidy,
  type Values,
} from "../posted-form.js";
import { BUILDER_DEFAULTS, BUILT } from "./builder/fields.js";
import { builtPatch } from "./builder/patch.js";
import { builderValuesOf } from "./builder/read.js";
import { FAN_OUT_RULE, LISTED } from "./fan-out-targets.js";
import { TEXT_FILTERS, TIMING_NAMES, TIMINGS } from "./form-fields.js";

export const NEW_VALUES: Values = { kind: BUILT, ...BUILDER_DEFAULTS, enabled: "on" };

/** As `valuesOf`, with the controls that stand for stored fields. The text forms are filled too. */
export function openingValues(schedule: Schedule, fields: readonly FieldSpec[]): Values {
  const built = builderValuesOf(schedule);
  const values = { ...valuesOf(schedule, fields), ...(built ?? BUILDER_DEFAULTS) } as Values;
  if (built) values.kind = BUILT;
  if (values.tenants === undefined) return values;
  const { tenants } = schedule;
  if (tenants === "all" || tenants === "all+public")
    return { ...values, fanOut: tenants, tenants: "" };
  return {
    ...values,
    fanOut: tenants === null ? "" : LISTED,
    tenants: sortedLines(values.tenants),
  };
}

export function valuesOf(schedule: Schedule, fields: readonly FieldSpec[]): Values {
  const kind = TIMING_KINDS.find((each) => schedule[each] !== null) ?? "at";
  const texts = fields.map((field) => [field.name, tidy(textOf(schedule, field))]);
  return { kind, ...Object.fromEntries(texts) };
}

function textOf(schedule: Schedule, { name, kind }: FieldSpec): string {
  const key = name as keyof Schedule;
  const value = schedule[key];
  if (kind === "json") {
    const text = jsonTextOf(schedule, key);
    return text === (BLANK_SPEC[key as "input"] ?? "null") ? "" : text;
  }
  if (value === null || value === false || schedule.inherited.some((each) => each === key))
    return "";
  if (value === true) return "on";
  if (value instanceof Date) {
    const exact = formatInZone(+value, schedule.zone);
    // Without its offset, a single occurrence follows the zone when that is changed.
    const wall = exact.slice(0, 19);
    return key === "at" && parseInstant(wall, schedule.zone, key) === +value ? wall : exact;
  }
  if (key === "labels") return labelLines(schedule.labels);
  // Plain SQL may have put anything in a list.
  return [value]
    .flat()
    .map((item) => (typeof item === "object" ? JSON.stringify(item) : item))
    .join(kind === "lines" ? "\n" : ", ");
}

function labelLines(labels: Record<string, string>): string {
  const pairs = Object.entries(labels);
  const awkward = pairs.some(
    ([key, value]) => /^\{|=/.test(key) || typeof value !== "string" || value !== value.trim(),
  );
  return awkward ? JSON.stringify(labels) : pairs.map((pair) => pair.join("=")).join("\n");
}

/** Lines of key=value, or a JSON object. */
export function readLabels(text: string): Record<string, string> {
  if (text.startsWith("{")) return JSON.parse(checkJsonText(text, "labels"));
  return Object.fromEntries(
    linesOf(text).map((line) => {
      const [, key, value] = /^([^=]+)=(.*)$/.exec(line) ?? [];
      if (key === undefined)
        throw invalid("labels", `${quote(line)} has no value; write key=value`);
      return [tidy(key), tidy(value)];
    }),
  );
}

export function tenantsInWords({ tenants }: Schedule): string {
  if (typeof tenants === "string") return tenants === "all" ? "All tenants" : "All and public";
  return counted(tenants?.length ?? 0, "tenant");
}

/** The labels of the fields in which a copy departs from its source. A pause is no departure. */
export function overridesInWords({ overrides }: Schedule, fields: readonly FieldSpec[]): string[] {
  const labels = overrides
    .filter((key) => !PAUSE_FIELDS.includes(key))
    .map((key) =>
      (TIMING_FIELDS as readonly string[]).includes(key) || TIMING_NAMES.includes(key)
        ? "Timing"
        : (fields.find(({ name }) => name === key)?.label ?? key),
    );
  return [...new Set(labels)];
}

/** Notes in the form each field that is wrong by itself. */
export function patchOf(
  form: FormState,
  fields: readonly FieldSpec[],
  altered: readonly string[],
  stored?: Schedule,
) {
  const { values } = form;
  const kind = TIMING_KINDS.find((each) => each === values.kind) ?? "cron";
  const isBuilt = values.kind === BUILT;
  const namesFor = (each: TimingKind) => namesOf(TIMINGS[each].fields);
  const timing = isBuilt ? [] : namesFor(kind);
  // A one-off follows a new zone by being sent again. One that has fired would then fire again.
  const fired =
    stored?.at != null && (stored.status === "ended" || Number(stored.lastRunAt) >= +stored.at);
  const retimed = ["kind", ...(fired ? [] : ["timezone"]), ...timing].some((name) =>
    altered.includes(name),
  );
  const anyTiming = TIMING_KINDS.flatMap(namesFor);
  const retargeted =
    altered.includes("fanOut") || (values.fanOut === LISTED && altered.includes("tenants"));
  const sent = fields.filter(({ name }) => {
    if (anyTiming.includes(name)) return retimed && timing.includes(name);
    // A fan-out belongs to no tenant, and one that stops being a fan-out needs one.
    if (name === "tenant") return !values.fanOut && (altered.includes(name) || retargeted);
    if (name === "tenants") return retargeted;
    if (isBuilt && namesOf(TEXT_FILTERS).includes(name)) return false;
    return altered.includes(name);
  });
  const patch = readFields(form, sent, (field, text) => {
    if (text === "" && [kind, "task", "name"].includes(field.name))
      throw invalid(field.name, "is required");
    const value = field.name === "tenants" ? targetsIn(values) : typedValue(field, text);
    policyText({ ...BLANK_SPEC, ...readPatch({ [field.name]: value }) }, {});
    return value;
  });
  return { ...patch, ...(isBuilt && builtPatch(form, stored)) } as SchedulePatch;
}

function targetsIn({ fanOut = "", tenants }: Values): unknown {
  if (fanOut !== LISTED) return fanOut || null;
  if (tenants) return linesOf(tenants);
  throw invalid("tenants", `tick at least one, or choose otherwise under "${FAN_OUT_RULE.label}"`);
}

function typedValue(field: FieldSpec, text: string): unknown {
  if (field.name === "labels") return readLabels(text);
  return readField(field, text) ?? (field.name === "input" ? rawJson("{}") : null);
}
