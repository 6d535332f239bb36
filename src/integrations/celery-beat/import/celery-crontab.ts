/**
 * A crontab as Celery reads it. Tidebeat accepts more crontabs than Celery, and reads some
 * differently. An import must not start a task that beat has been skipping, or change when one
 * runs.
 */
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { MONTHS, WEEKDAYS } from "../../../core/timing/gregorian.js";
import type { CrontabFields } from "./beat-entry.js";

const FIELDS = {
  minute: { column: "minute", min: 0, max: 59 },
  hour: { column: "hour", min: 0, max: 23 },
  dayOfMonth: { column: "day_of_month", min: 1, max: 31 },
  monthOfYear: { column: "month_of_year", min: 1, max: 12 },
  dayOfWeek: { column: "day_of_week", min: 0, max: 6 },
};
type Field = keyof CrontabFields;

const DAY_NAMES = WEEKDAYS.map((name) => name.toLowerCase());
const MONTH_NAMES = MONTHS.map((name) => name.toLowerCase());

/** The fields to store, and a sentence for each that beat reads otherwise than it is written. */
export function carryCrontab(given: CrontabFields): { cron: CrontabFields; differences: string[] } {
  const cron = { ...given };
  const differences: string[] = [];
  for (const field of Object.keys(FIELDS) as Field[]) {
    const text = given[field];
    const { column } = FIELDS[field];
    const values = celeryValues(field, text);
    if (!values) {
      const list = /^\s*[[{(](.+?),?[\]})]\s*$/.exec(text)?.[1]?.replaceAll(" ", "");
      const mend = list
        ? `write it as ${quote(list)}`
        : "correct the row, or create the schedule in Tidebeat";
      throw invalid(column, `beat cannot read ${quote(text)}, and never fires this row; ${mend}`);
    }
    if (text.split(",").every((part) => isPlain(field, part))) continue;
    cron[field] = values.join(",");
    differences.push(`Beat reads the ${column} ${quote(text)} as ${cron[field]}; that is kept.`);
  }
  return { cron, differences };
}

/** The values that Celery gives a field, or undefined if it refuses the text. */
export function celeryValues(field: Field, text: string): number[] | undefined {
  const values = new Set<number>();
  for (const part of text.split(",")) {
    const some = partValues(field, part);
    if (!some) return undefined;
    for (const value of some) values.add(value);
  }
  return [...values].sort((a, b) => a - b);
}

// Celery matches from the start of a part and ignores whatever follows the match.
function partValues(field: Field, part: string): number[] | undefined {
  const { min, max } = FIELDS[field];
  const match = /^(?:(\w+?)-(\w+)|\*(?=\/|\n?$))(?:\/(\w*))?/.exec(part);
  const [, from, to, step = "1"] = match ?? [part, part, part];
  const first = from === undefined ? min : numberOf(field, from);
  const last = to === undefined ? max : numberOf(field, to);
  const stride = integerOf(step);
  if (first === undefined || last === undefined || !stride) return undefined;
  const size = max - min + 1;
  const length = ((last - first + size) % size) + 1;
  const range = Array.from({ length }, (_, index) => min + ((first - min + index) % size));
  return range.filter((_, index) => index % stride === 0);
}

function numberOf(field: Field, word: string): number | undefined {
  const starts = (name: string) => name.slice(0, 3) === word.slice(0, 3).toLowerCase();
  const value =
    integerOf(word) ?? (MONTH_NAMES.findIndex(starts) + 1 || DAY_NAMES.findIndex(starts));
  return value >= FIELDS[field].min && value <= FIELDS[field].max ? value : undefined;
}

/** As Python's `int` reads it, which takes full-width digits too. */
function integerOf(word: string): number | undefined {
  const text = word.replace(/[０-９]/g, (digit) => digit.normalize("NFKC"));
  return /^\s*\+?\d+(_\d+)*\s*$/.test(text) ? Number(text.replaceAll("_", "")) : undefined;
}

/** Whether a part means to any reader what it means to Celery. */
function isPlain(field: Field, part: string): boolean {
  if (/^( *\d+ *|\*(\/\d+)?)$/.test(part)) return true;
  const names = field === "dayOfWeek" ? DAY_NAMES : field === "monthOfYear" ? MONTH_NAMES : [];
  const isValue = (word: string) =>
    /^\d+$/.test(word) || names.some((name) => word === name || word === name.slice(0, 3));
  const [, from = "", to = from] = /^(\w+)(?:-(\w+)(?:\/\d+)?)?$/.exec(part.toLowerCase()) ?? [];
  return isValue(from) && isValue(to);
}
