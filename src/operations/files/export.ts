import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { check } from "../../core/model/check.js";
import { LIMITS } from "../../core/model/limits.js";
import { HELD_BYTES, tooMuchToHold } from "../../core/model/memory.js";
import { isBuiltIn } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { type ScheduleMatch, scheduleMatchSchema } from "../../core/model/schedule-input.js";
import { aFunction } from "../../core/model/task.js";
import { findScheduleBatch, type ScheduleKey } from "../../core/store/queries/schedules.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { type WrittenFields, writtenFields } from "./written.js";

export const exportOptionsSchema = z.strictObject({ format: z.enum(["yaml", "json"]).optional() });

const withWriter = exportOptionsSchema.extend({ write: aFunction.optional() });

export type ExportOptions = z.input<typeof exportOptionsSchema> & {
  /** Takes the file in parts of whole lines, and is awaited. The answer is then an empty text. */
  write?: ((text: string) => unknown) | undefined;
};

const FORMATS = {
  yaml: { item: yamlItem, empty: "schedules: []\n", start: "schedules:\n", between: "\n", end: "" },
  json: {
    item: jsonItem,
    empty: '{\n  "schedules": []\n}\n',
    start: '{\n  "schedules": [\n',
    between: ",\n",
    end: "\n  ]\n}\n",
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
  const { format = "yaml" } = check(withWriter, options, "the options");
  const filter = check(scheduleMatchSchema, match, "the filter");
  let whole = "";
  for await (const part of partsOfFile(scope, filter, FORMATS[format])) {
    if (options.write) await options.write(part);
    else if (whole.length > HELD_BYTES) {
      throw tooMuchToHold(
        "write",
        "the schedules to export",
        "take the file in parts with { write }, narrow the filter",
      );
    } else whole += part;
  }
  return whole;
}

async function* partsOfFile(scope: Scope, filter: ScheduleMatch, format: (typeof FORMATS)["yaml"]) {
  // The latest page is held back until it is known what follows it.
  let held: string | undefined;
  let after: ScheduleKey | undefined;
  do {
    const query = { ...filter, sourceId: null, after, limit: LIMITS.pageSize };
    const { texts, last } = await scope.read(function* (context) {
      const { rows, full } = yield* findScheduleBatch(confined(context, query));
      const fields = rows.filter(belongsInFile).map((one) => writtenFields(one, context.settings));
      return { texts: fields.map(format.item), last: full ? rows.at(-1) : undefined };
    });
    if (texts.length > 0) {
      if (held !== undefined) yield held + format.between;
      held = (held === undefined ? format.start : "") + texts.join(format.between);
    }
    after = last;
    // SQLite is synchronous, so the node's loops get a turn between pages.
    if (after) await nextTurn();
  } while (after);
  yield held === undefined ? format.empty : held + format.end;
}

function jsonItem(fields: WrittenFields): string {
  const lines = [...fields].map(([key, json]) => `      "${key}": ${json}`);
  return `    {\n${lines.join(",\n")}\n    }`;
}

/** Values are written as JSON, which is also valid YAML, so that numbers keep their digits. */
function yamlItem(fields: WrittenFields): string {
  const lines = [...fields].map(([key, json]) => `${key}: ${unquoted(json)}`);
  return `  - ${lines.join("\n    ")}\n`;
}

/** Leaves out the quotes only if every version of YAML would still read the value as text. */
function unquoted(json: string): string {
  const harmless = /^"(?:[a-z][\w./+-]*|\d+(?:ms|[smhd]))"$/i.test(json);
  return harmless && !/^"(?:true|false|null|yes|no|on|off|y|n)"$/i.test(json)
    ? json.slice(1, -1)
    : json;
}
