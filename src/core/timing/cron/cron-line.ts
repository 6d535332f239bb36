import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { checkZone } from "../zone.js";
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

export interface Cron extends Record<FieldName, CronField> {
  form: "five fields" | "with seconds" | "with year" | "aws" | "named";
}

const FIELDS = ["minute", "hour", "dayOfMonth", "monthOfYear", "dayOfWeek"] as const;

const ZONE_PREFIX = /^(?:CRON_)?TZ=["']?([^\s"']*)["']?\s*/i;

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

/** What comes along, or comes instead, when a line is pasted from another program. */
const NOT_OF_A_CRON = [
  { pattern: /^at ?\(/i, problem: "is a one-off of AWS; give the time inside it as at" },
  { pattern: /^[a-z_]+ ?[:=]|["'`“”]/i, problem: "has a key or quotes; give only the fields" },
  { pattern: /\s[.~]?\/[a-z]/i, problem: "ends in a command; give only the fields before it" },
];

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

/** Refuses the options that only a cron on one line can have. */
export function checkCronFieldsOptions({ days, dialect }: { days?: unknown; dialect?: unknown }) {
  if (days === "either") {
    throw invalid("days", 'a cron given as fields means "both"; write it on one line for "either"');
  }
  if (dialect === "quartz") {
    throw invalid("dialect", 'a cron given as fields is "unix"; write it on one line for "quartz"');
  }
}

function fieldText(name: FieldName, value: unknown): string {
  const items: unknown[] = Array.isArray(value) ? value : [value ?? "*"];
  if (items.length > 0 && items.every((item) => ["string", "number"].includes(typeof item))) {
    return items.join(",");
  }
  throw invalid("cron", `${name} must be text, a number, or a list of one or more of those`);
}

/** The zone that a line names for itself, as in "CRON_TZ=Asia/Tokyo 30 4 * * *". */
export function zoneOfCronLine(line: unknown): string | undefined {
  const name = typeof line === "string" ? ZONE_PREFIX.exec(line.trim())?.[1] : undefined;
  return name === undefined ? undefined : checkZone(name, "cron");
}

/** The line without its zone. */
export function bareCronLine(line: unknown): string {
  if (typeof line !== "string") throw notACron(line);
  return line.trim().replace(ZONE_PREFIX, "");
}

export function parseCronLine(line: unknown, quartz = false): Cron {
  const text = bareCronLine(line);
  const { form, words } = wordsOf(text);
  const [second, minute, hour, dayOfMonth, monthOfYear, dayOfWeek, year] = words;
  const field = (name: Parameters<typeof parseCronField>[0], word = "*") =>
    parseCronField(name, word, line as string);
  const fromSunday = form === "aws" || (quartz && form !== "named");
  return {
    form,
    second: field("second", second),
    minute: field("minute", minute),
    hour: field("hour", hour),
    dayOfMonth: field("dayOfMonth", dayOfMonth),
    monthOfYear: field("monthOfYear", monthOfYear),
    dayOfWeek: field(fromSunday ? "quartzDayOfWeek" : "dayOfWeek", dayOfWeek),
    year: field("year", year),
  };
}

/** The fields of a line in any form, with the seconds first. */
function wordsOf(text: string): { form: Cron["form"]; words: string[] } {
  if (text.startsWith("@")) {
    return { form: "named", words: ["0", ...expandNickname(text).split(" ")] };
  }
  const aws = /^cron ?\((.*)\)$/is.exec(text)?.[1]?.trim();
  const words = (aws ?? text).split(/\s+/);
  const count = words[0] === "" ? "no fields" : `${words.length} field${words[1] ? "s" : ""}`;
  const refuse = (problem: string) => invalid("cron", `${quote(text)} ${problem}`);
  if (aws !== undefined) {
    if (words.length === 6) return { form: "aws", words: ["0", ...words] };
    throw refuse(`has ${count}; AWS's form has six: minute, hour, day, month, weekday and year`);
  }
  const stray = NOT_OF_A_CRON.find(({ pattern }) => pattern.test(text));
  if (stray) throw refuse(stray.problem);
  if (words.length === 5) return { form: "five fields", words: ["0", ...words] };
  if (words.length === 7) return { form: "with year", words };
  if (words.length !== 6) {
    throw refuse(
      `has ${count}; give five (minute, hour, day of month, month, weekday), six with seconds first, or seven with a year last`,
    );
  }
  // With seconds first, these would be an hour, a month and a weekday.
  if (words[2] === "?" || words[4] === "?" || /^(19|2\d)\d\d\b/.test(words[5] ?? "")) {
    const mend = `write it as ${quote(`cron(${words.join(" ")})`)}, or put the seconds first`;
    throw refuse(`looks like a cron of AWS, whose sixth field is the year; ${mend}`);
  }
  return { form: "with seconds", words };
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
  const mend =
    didYouMean(name, NICKNAMES.keys()) || `; use one of ${[...NICKNAMES.keys()].join(", ")}`;
  throw invalid("cron", `${quote(name)} is not the name of a cron${mend}`);
}

function notACron(value: unknown): Error {
  return invalid("cron", `${quote(value)} is not a cron; write it like "30 7 * * mon"`);
}
