// A schedule that was read can be saved back, whole. What is shown is not all that is stored: a
// default is filled in, a wall time has become an instant, and JSON has been parsed. So each field
// that comes back as it was shown keeps its stored value.
import { BLANK_RECORD } from "../../core/model/blank-record.js";
import { jsonTextOf, stringifyJson } from "../../core/model/json.js";
import { respellJson } from "../../core/model/json-parts.js";
import { type ScheduleRecord, toSchedule } from "../../core/model/schedule.js";
import { SCHEDULE_FIELDS, SPEC_FIELDS } from "../../core/model/schedule-fields.js";
import { pickFields, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import type { Context } from "../scope/scope.js";

export type ReadBack = Record<string, unknown>;

/** Only a schedule that was read has `inherited`. */
export function isReadBack(input: unknown): input is ReadBack {
  return typeof input === "object" && input !== null && "inherited" in input;
}

/** Leaves out the fields that can only be read. Any other unknown field stays, to be refused. */
export function writableOf({ settings }: Context, input: ReadBack): ReadBack {
  const shown = toSchedule(BLANK_RECORD, settings);
  return Object.fromEntries(
    Object.entries(input).filter(
      ([key]) => Object.hasOwn(SCHEDULE_FIELDS, key) || !Object.hasOwn(shown, key),
    ),
  );
}

/** The stored values of the fields that have come back as they are shown. */
export function unchangedIn(
  { settings }: Context,
  input: ReadBack,
  record: ScheduleRecord,
): Partial<ScheduleSpec> {
  const shown = toSchedule(record, settings);
  const unchanged = new Set(
    SPEC_FIELDS.filter((key) => {
      if (input[key] === undefined) return false;
      const given = respellJson(stringifyJson(input[key]));
      // A client that has parsed the JSON sends 1.0 back as 1.
      return [stringifyJson(shown[key]), jsonTextOf(shown, key)].some(
        (json) => respellJson(json) === given,
      );
    }),
  );
  // The instant that was shown is meant, and not its wall time in another zone.
  if (!unchanged.has("timezone") && input.timezone !== undefined) unchanged.delete("at");
  // Another task must not inherit masked values unchecked.
  if (!unchanged.has("task")) unchanged.delete("input");
  // These two say together where the schedule belongs.
  if (!unchanged.has("tenant") || !unchanged.has("tenants")) {
    unchanged.delete("tenant");
    unchanged.delete("tenants");
  }
  return pickFields(record, [...unchanged]);
}
