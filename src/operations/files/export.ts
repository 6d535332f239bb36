import { z } from "zod";
import { check } from "../../core/model/check.js";
import { LIMITS } from "../../core/model/limits.js";
import { isBuiltIn } from "../../core/model/owner.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { type ScheduleMatch, scheduleMatchSchema } from "../../core/model/schedule-input.js";
import { findSchedules, type ScheduleKey } from "../../core/store/queries/schedules.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { type WrittenFields, writtenFields } from "./written.js";

export const exportOptionsSchema = z.strictObject({ format: z.enum(["yaml", "json"]).optional() });

export type ExportOptions = z.input<typeof exportOptionsSchema>;

/** A tenant's copy follows from its source, and a built-in schedule from the node. */
export function belongsInFile(record: ScheduleRecord): boolean {
  return record.sourceId === null && !isBuiltIn(record) && record.status !== "retired";
}

/** The text of a file that `apply` takes, in the order of tenant and name. */
export async function exportSchedules(
  scope: Scope,
  match: ScheduleMatch = {},
  options: ExportOptions = {},
): Promise<string> {
  const { format = "yaml" } = check(exportOptionsSchema, options, "the options");
  const filter = check(scheduleMatchSchema, match, "the filter");
  const write = format === "yaml" ? yamlItem : jsonItem;
  const items: string[] = [];
  let after: ScheduleKey | undefined;
  do {
    const query = { ...filter, sourceId: null, after, limit: LIMITS.pageSize };
    const page = await scope.read(function* (context) {
      const records = yield* findSchedules(confined(context, query));
      const fields = records
        .filter(belongsInFile)
        .map((one) => writtenFields(one, context.settings));
      return { texts: fields.map(write), last: records[query.limit - 1] };
    });
    items.push(...page.texts);
    after = page.last;
  } while (after);
  if (format === "yaml") return `schedules:${items.length > 0 ? "" : " []"}\n${items.join("\n")}`;
  return `{\n  "schedules": [${items.length > 0 ? `\n${items.join(",\n")}\n  ` : ""}]\n}\n`;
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
