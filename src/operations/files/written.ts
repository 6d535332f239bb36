// A schedule as a file shows it: the fields that are not at their defaults, each as JSON text.
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { checkJsonText, isRawJson, stringifyJson } from "../../core/model/json.js";
import { respellJson, withPlainEscapes } from "../../core/model/json-parts.js";
import { LIMITS } from "../../core/model/limits.js";
import { maskInput } from "../../core/model/mask.js";
import { SPEC_FIELDS, type SpecField } from "../../core/model/schedule-fields.js";
import { BLANK_SPEC, definitionOf, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import type { Settings } from "../../core/model/settings.js";
import { printable } from "../../core/model/text.js";

export type WrittenFields = Map<SpecField, string>;

const FIRST: readonly SpecField[] = ["name", "tenant", "tenants", "task"];
const ORDER = [...new Set([...FIRST, ...SPEC_FIELDS])];

export function writtenFields(spec: ScheduleSpec, settings: Settings): WrittenFields {
  const shown = { ...spec, input: maskInput(spec.input, settings.task(spec.task)?.mask) };
  const fields: WrittenFields = new Map();
  for (const key of ORDER) {
    const text = shown[key] === BLANK_SPEC[key] ? undefined : writtenField(shown, key);
    if (text !== undefined) fields.set(key, text);
  }
  return fields;
}

function writtenField(spec: ScheduleSpec, key: SpecField): string | undefined {
  try {
    const value: unknown = definitionOf({ ...BLANK_SPEC, [key]: spec[key] })[key];
    if (isRawJson(value)) checkJsonText(value.text, key);
    return value === undefined ? undefined : writtenValue(value);
  } catch (error) {
    // Plain SQL may have stored anything, and an invalid schedule is still exported.
    if (error instanceof TidebeatError) return JSON.stringify(spec[key]);
    throw error;
  }
}

/** One line, and the same for any two spellings of a value, save for the digits of its numbers. */
export function writtenValue(value: unknown): string {
  const json = stringifyJson(value);
  // A value this long is about to be refused, so it is not worth tidying.
  if (json.length > LIMITS.jsonBytes) return json;
  return respellJson(json, (token) =>
    token === "," || token === ":" ? `${token} ` : printable(withPlainEscapes(token)),
  );
}
