// Commands that can be pasted into a POSIX shell, whatever the names in them hold.
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { SPEC_FIELDS } from "../../core/model/schedule-fields.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { printable, snakeCase } from "../../core/model/text.js";
import { type Instant, toIso } from "../../core/timing/instant.js";

type Flags = Record<string, string | boolean | undefined>;

export function shellWord(word: string): string {
  if (/^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  // An unprintable character cannot be copied from a terminal, so it is written as escaped bytes.
  const bytes = [...Buffer.from(word)].map((byte) => `\\x${byte.toString(16).padStart(2, "0")}`);
  return `$'${bytes.join("")}'`;
}

/** `subject` is what the command acts on: a name or an id. */
export function suggestedCommand(verb: string, subject?: string, flags: Flags = {}): string {
  const options = Object.entries(flags).flatMap(([flag, value]) => {
    if (typeof value !== "string") return value ? [`--${flag}`] : [];
    return value.startsWith("-") ? [`--${flag}=${value}`] : [`--${flag}`, value];
  });
  const subjects = subject === undefined ? [] : [subject];
  const words = subject?.startsWith("-") ? [...options, "--", subject] : [...subjects, ...options];
  return ["tidebeat", verb, ...words.map(shellWord)].join(" ");
}

export function scheduleCommand(
  verb: string,
  { name, tenant }: { name: string; tenant: string },
  flags: Flags = {},
): string {
  const own = tenant === PUBLIC_TENANT || tenant === ALL_TENANTS ? undefined : tenant;
  return suggestedCommand(`schedule ${verb}`, name, { tenant: own, ...flags });
}

/** The command that corrects an invalid schedule. The user fills in the value. */
export function editCommand(record: ScheduleRecord): string {
  const field = SPEC_FIELDS.find((key) => record.problem?.startsWith(`${key}:`));
  if (field === undefined) return scheduleCommand("show", record);
  return scheduleCommand("edit", record, { [snakeCase(field).replaceAll("_", "-")]: "VALUE" });
}

export function instantWord(instant: Instant): string {
  return toIso(instant).replace(".000Z", "Z");
}
