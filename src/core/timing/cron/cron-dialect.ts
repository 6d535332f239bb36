// Unix cron numbers weekdays from Sunday as 0, and Quartz and AWS from Sunday as 1. A line that
// could be either must not fire a day off without anyone being told.
import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { joinWords } from "../words.js";
import { type CronField, otherQuartzWeekdays, parseCronField } from "./cron-field.js";
import type { Cron } from "./cron-line.js";
import { weekdayFieldWords } from "./cron-words.js";

export const CRON_DIALECTS = ["unix", "quartz"] as const;

export type CronDialect = (typeof CRON_DIALECTS)[number];

export function checkDialect(value: unknown): CronDialect | null {
  const dialect = CRON_DIALECTS.find((name) => name === value);
  if (dialect || value == null) return dialect ?? null;
  const mend = typeof value === "string" ? didYouMean(value, CRON_DIALECTS) : "";
  throw invalid("dialect", `${quote(value)} is not "unix" or "quartz"${mend}`);
}

/**
 * Refuses a line whose weekday numbers are in doubt, unless earlier versions accepted its form.
 * Such a line keeps Unix's numbers, and gets the warning that is returned here.
 */
export function checkWeekdayNumbers(cron: Cron, dialect: CronDialect | null, line: string) {
  if (dialect === "unix" || cron.form === "aws" || cron.form === "named") return undefined;
  const unix = dialect === null ? cron.dayOfWeek : asUnix(cron.dayOfWeek);
  const quartz = unix && otherQuartzWeekdays(unix);
  if (!quartz) return undefined;
  const [inUnix, inQuartz] = [unix, quartz].map((field) => joinWords(weekdayFieldWords(field)));
  const readings = `${quote(unix.text)} is ${inUnix} in Unix cron, and ${inQuartz} in Quartz`;
  if (dialect === "quartz") {
    // An edit that gives a new line keeps the old line's dialect.
    if (cron.form !== "five fields") return undefined;
    const mend = 'set dialect to "unix", or put the seconds first';
    throw invalid(
      "dialect",
      `${quote(line)} has five fields, as no Quartz line has, and ${readings}; ${mend}`,
    );
  }
  const movable = cron.dayOfMonth.movableDays.some(({ day, toWeekday }) => toWeekday || day < -1);
  if (movable || cron.form === "with year") {
    const mend = 'set dialect to "unix" or "quartz", or write the weekdays by name';
    throw invalid("dialect", `in ${quote(line)}, ${readings}; ${mend}`);
  }
  if (cron.form !== "with seconds" || cron.dayOfMonth.text !== "?") return undefined;
  return `cron: ${readings}. It fires as in Unix cron; set dialect to "quartz" or "unix" to say which you mean`;
}

/** A bare `L` is Quartz's alone, and so leaves no doubt. */
function asUnix({ text }: CronField): CronField | undefined {
  return /\bl\b/i.test(text) ? undefined : parseCronField("dayOfWeek", text);
}
