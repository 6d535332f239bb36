import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { check } from "../../core/model/check.js";
import { LIMITS } from "../../core/model/limits.js";
import { isBuiltIn } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { type ScheduleMatch, scheduleMatchSchema } from "../../core/model/schedule-input.js";
import { aFunction } from "../../core/model/task.js";
import { findScheduleBatch, type ScheduleKey } from "../../core/store/queries/schedules.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { NamedCalendars, writtenCalendars } from "./calendars.js";
import { LongText } from "./long-text.js";
import { type ExportWarning, warningFor } from "./runs-again.js";
import { writtenFields } from "./written.js";

export const exportOptionsSchema = z.strictObject({ format: z.enum(["yaml", "json"]).optional() });

const withCallbacks = exportOptionsSchema.extend({
  write: aFunction.optional(),
  onWarning: aFunction.optional(),
});

export type ExportOptions = z.input<typeof exportOptionsSchema> & {
  /** Takes the file in parts of whole lines, and is awaited. The answer is then an empty text. */
  write?: ((text: string) => unknown) | undefined;
  /** Called for each schedule that would repeat work if the file were applied to another database. */
  onWarning?: ((warning: ExportWarning) => void) | undefined;
};

/** Less than other batches, as many slow readers may each have a part waiting. */
const BYTES_PER_PART = 1024 * 1024;

/** `thenCalendars` takes the place of `end`, and `onlyCalendars` that of `start`. */
const FORMATS = {
  yaml: {
    item: yamlItem,
    empty: "schedules: []\n",
    start: "schedules:\n",
    between: "\n",
    thenCalendars: "\ncalendars:\n",
    onlyCalendars: "schedules: []\n\ncalendars:\n",
    end: "",
  },
  json: {
    item: jsonItem,
    empty: '{\n  "schedules": []\n}\n',
    start: '{\n  "schedules": [\n',
    between: "    },\n",
    thenCalendars: '    }\n  ],\n  "calendars": [\n',
    onlyCalendars: '{\n  "schedules": [],\n  "calendars": [\n',
    end: "    }\n  ]\n}\n",
  },
};

/** A tenant's copy follows from its source, and a built-in schedule from the node. */
export function belongsInFile(
  record: Pick<ScheduleRecord, "sourceId" | "managedBy" | "status">,
): boolean {
  return record.sourceId === null && !isBuiltIn(record) && record.status !== "retired";
}

/** The text of a file that `apply` takes, in the order of tenant and name. */
export async function exportSchedules(
  scope: Scope,
  match: ScheduleMatch = {},
  options: ExportOptions = {},
): Promise<string> {
  const format = FORMATS[check(withCallbacks, options, "the options").format ?? "yaml"];
  const filter = check(scheduleMatchSchema, match, "the filter");
  const whole = new LongText();
  const { write = (text: string) => whole.add(text), onWarning } = options;
  let begun = false;
  const named = new NamedCalendars();
  // It does not wait for the writer, so that the part's records and text can be freed meanwhile.
  const writePart = async (after: ScheduleKey | undefined) => {
    const { texts, warnings, namings, next } = await scope.read((context) =>
      readPart(context, { ...filter, after }, format),
    );
    for (const warning of warnings) onWarning?.(warning);
    named.add(namings);
    if (texts.length === 0) return { next };
    const opening = begun ? format.between : format.start;
    begun = true;
    return { next, written: write(opening + texts.join(format.between)) };
  };
  let after: ScheduleKey | undefined;
  do {
    const { next, written } = await writePart(after);
    await written;
    after = next;
    // SQLite is synchronous, so the node's loops get a turn between parts.
    if (after) await nextTurn();
  } while (after);
  let opening = begun ? format.thenCalendars : format.onlyCalendars;
  const isFiltered = Object.values(filter).some((value) => value !== undefined);
  for await (const calendars of writtenCalendars(scope, isFiltered ? named : undefined)) {
    await write(opening + calendars.map((fields) => format.item(fields)).join(format.between));
    [begun, opening] = [true, format.between];
  }
  const ending = begun ? format.end : format.empty;
  if (ending) await write(ending);
  return whole.toString();
}

function* readPart(
  context: Context,
  filter: ScheduleMatch & { after: ScheduleKey | undefined },
  format: (typeof FORMATS)["yaml"],
) {
  const query = confined(context, { ...filter, sourceId: null, limit: LIMITS.pageSize });
  const { rows, full } = yield* findScheduleBatch(query, BYTES_PER_PART);
  const warnings: ExportWarning[] = [];
  const records = rows.filter(belongsInFile);
  const namings = records.map(({ tenant, calendar }) => ({ tenant, calendar }));
  const texts = records.map((record) => {
    const warning = warningFor(record, context.now);
    if (warning) warnings.push(warning);
    return format.item(writtenFields(record, context.settings), warning);
  });
  const last = full ? rows.at(-1) : undefined;
  return { texts, warnings, namings, next: last && { tenant: last.tenant, name: last.name } };
}

/** Its closing line comes later, when it is known whether that needs a comma. */
function jsonItem(fields: ReadonlyMap<string, string>): string {
  const lines = [...fields].map(([key, json]) => `      "${key}": ${json}`);
  return `    {\n${lines.join(",\n")}\n`;
}

/** Values are written as JSON, which is also valid YAML, so that numbers keep their digits. */
function yamlItem(fields: ReadonlyMap<string, string>, warning?: ExportWarning): string {
  const lines = [...fields].map(([key, json]) => `${key}: ${unquoted(json)}`);
  const comment = warning ? `  # Warning: ${warning.message}.\n` : "";
  return `${comment}  - ${lines.join("\n    ")}\n`;
}

/** Leaves out the quotes only if every version of YAML would still read the value as text. */
function unquoted(json: string): string {
  const harmless = /^"(?:[a-z][\w./+-]*|\d+(?:ms|[smhd]))"$/i.test(json);
  return harmless && !/^"(?:true|false|null|yes|no|on|off|y|n)"$/i.test(json)
    ? json.slice(1, -1)
    : json;
}
