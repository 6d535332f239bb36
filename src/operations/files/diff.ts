import { type CalendarChange, fieldChangeWords } from "../../core/model/calendar.js";
import { displayName, type ScheduleRecord, scheduleWarnings } from "../../core/model/schedule.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import { changedFields, tenantOrNull } from "../../core/model/schedule-spec.js";
import type { Settings } from "../../core/model/settings.js";
import { printable } from "../../core/model/text.js";
import { type WrittenFields, writtenFields } from "./written.js";

export interface FileChange {
  action: "created" | "updated" | "removed";
  name: string;
  /** Null for the source of a fan-out. */
  tenant: string | null;
  displayName: string;
  /** Where the file has it; null for one that is removed. */
  line: number | null;
  /** Values are JSON text, and null where the field has its default. */
  fields: { field: SpecField; from: string | null; to: string | null }[];
  /** What is legal in its new timing, but probably not meant. */
  warnings: string[];
}

export interface CalendarFileChange extends Pick<FileChange, "name" | "displayName"> {
  action: "created" | "updated";
  /** Null for one of the operator's. */
  tenant: string | null;
  line: number;
  fields: CalendarChange["fields"];
}

/** The counts are of schedules and calendars together. */
export interface ApplyResult {
  dryRun: boolean;
  created: number;
  updated: number;
  removed: number;
  unchanged: number;
  changes: FileChange[];
  calendars: CalendarFileChange[];
}

export function changeBetween(
  before: ScheduleRecord | null,
  after: ScheduleRecord | null,
  line: number | null,
  settings: Settings,
): FileChange {
  const record = (after ?? before) as ScheduleRecord;
  const [from, to] = [before, after].map((one) =>
    one ? writtenFields(one, settings) : new Map(),
  ) as [WrittenFields, WrittenFields];
  const keys =
    before && after
      ? changedFields(before, after)
      : [...from.keys(), ...to.keys()].filter((key) => key !== "name" && key !== "tenant");
  return {
    action: before ? (after ? "updated" : "removed") : "created",
    name: record.name,
    tenant: tenantOrNull(record.tenant),
    displayName: displayName(record),
    line,
    fields: keys.map((field) => ({
      field,
      from: from.get(field) ?? null,
      to: to.get(field) ?? null,
    })),
    warnings: after ? scheduleWarnings(after) : [],
  };
}

const SIGNS = { created: "+", updated: "~", removed: "-" };

/** The changes and their totals, as lines that are safe to print. */
export function formatDiff(result: ApplyResult): string {
  const { dryRun, created, updated, removed, unchanged, changes } = result;
  const lines = changes.flatMap(({ action, displayName, fields, warnings }) => [
    `${SIGNS[action]} ${displayName}`,
    ...fields.map(({ field, from, to }) => {
      const edit = `${from ?? "(default)"} -> ${to ?? "(default)"}`;
      return `    ${field}: ${action === "updated" ? edit : (to ?? from)}`;
    }),
    ...warnings.map((warning) => `    warning: ${warning}`),
  ]);
  const ofCalendars = result.calendars.flatMap(({ action, displayName, fields }) => [
    `${SIGNS[action]} calendar ${displayName}`,
    ...fields.map((field) => `    ${fieldChangeWords(field)}`),
  ]);
  const totals = dryRun
    ? `Dry run: ${created} to create, ${updated} to update, ${removed} to remove`
    : `${created} created, ${updated} updated, ${removed} removed`;
  return [...ofCalendars, ...lines, `${totals}, ${unchanged} unchanged.`].map(printable).join("\n");
}
