import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { type CronField, type FieldName, parseCronField } from "./cron-field.js";

type FieldInput = string | number | readonly (string | number)[];

/** Celery's form of a cron. An absent field is `*`, and both day fields must match. */
export interface CronFields {
  minute?: FieldInput;
  hour?: FieldInput;
  dayOfMonth?: FieldInput;
  monthOfYear?: FieldInput;
  dayOfWeek?: FieldInput;
}

export type Cron = Record<FieldName, CronField>;

const FIELDS = ["minute", "hour", "dayOfMonth", "monthOfYear", "dayOfWeek"] as const;

const NICKNAMES = new Map([
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
  ["@monthly", "0 0 1 * *"],
  ["@weekly", "0 0 * * 0"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@hourly", "0 * * * *"],
  ["@minutely", "* * * * *"],
]);

/** The one-line form of the fields, which means the same when read with `days: "both"`. */
export function cronLine(fields: CronFields): string {
  if (typeof fields !== "object" || fields === null || Array.isArray(fields)) {
    throw notACron(fields);
  }
  for (const key of Object.keys(fields)) {
    if (FIELDS.some((name) => name === key)) continue;
    const mend =
      didYouMean(key === "month" ? "monthOfYear" : key, FIELDS) ||
      `; the fields are ${FIELDS.join(", ")}`;
    throw invalid("cron", `${quote(key)} is not a field of a cron${mend}`);
  }
  return FIELDS.map((name) => parseCronField(name, fieldText(name, fields[name])).text).join(" ");
}

function fieldText(name: FieldName, value: unknown): string {
  const items: unknown[] = Array.isArray(value) ? value : [value ?? "*"];
  if (items.length > 0 && items.every((item) => ["string", "number"].includes(typeof item))) {
    return items.join(",");
  }
  throw invalid("cron", `${name} must be text, a number, or a list of one or more of those`);
}

export function parseCronLine(line: unknown): Cron {
  if (typeof line !== "string") throw notACron(line);
  const text = line.trim();
  const words = (text.startsWith("@") ? expandNickname(text) : text).split(/\s+/);
  if (words.length !== 5 && words.length !== 6) {
    const count = text === "" ? "no fields" : `${words.length} field${words[1] ? "s" : ""}`;
    throw invalid(
      "cron",
      `${quote(line)} has ${count}; give five (minute, hour, day of month, month, weekday), or six with seconds first`,
    );
  }
  const field = (name: FieldName, fromEnd: number) =>
    parseCronField(name, words[words.length - fromEnd] ?? "0", line);
  return {
    second: field("second", 6),
    minute: field("minute", 5),
    hour: field("hour", 4),
    dayOfMonth: field("dayOfMonth", 3),
    monthOfYear: field("monthOfYear", 2),
    dayOfWeek: field("dayOfWeek", 1),
  };
}

/** Whether the line restricts both day fields, so that `days` must say how they combine. */
export function needsDays(line: string): boolean {
  return restrictsBothDays(parseCronLine(line));
}

export function restrictsBothDays(cron: Cron): boolean {
  return !cron.dayOfMonth.full && !cron.dayOfWeek.full;
}

function expandNickname(name: string): string {
  const line = NICKNAMES.get(name.toLowerCase());
  if (line !== undefined) return line;
  const mend = /^@every\b/i.test(name)
    ? '; for an interval, set every instead, such as "5m"'
    : didYouMean(name, NICKNAMES.keys()) || `; use one of ${[...NICKNAMES.keys()].join(", ")}`;
  throw invalid("cron", `${quote(name)} is not the name of a cron${mend}`);
}

function notACron(value: unknown): Error {
  return invalid("cron", `${quote(value)} is not a cron; write it like "30 7 * * mon"`);
}
