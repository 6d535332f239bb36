import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { BoundedCache } from "../bounded-cache.js";
import { indexOfName, MONTHS, WEEKDAYS } from "../gregorian.js";

export type FieldName = "second" | "minute" | "hour" | "dayOfMonth" | "monthOfYear" | "dayOfWeek";

/** The nth such weekday of a month; -1 is the last. */
export interface NthWeekday {
  weekday: number;
  nth: number;
}

export interface CronField {
  /** As written, less spaces and brackets. */
  text: string;
  /** In ascending order. */
  values: readonly number[];
  /** Whether it allows every value. */
  full: boolean;
  /** `L` as a day of the month. */
  lastDay: boolean;
  /** `mon#2` and `5L`. */
  nthWeekdays: readonly NthWeekday[];
}

interface Domain {
  what: string;
  min: number;
  max: number;
  names?: readonly string[];
}

const DOMAINS: Record<FieldName, Domain> = {
  second: { what: "a second (0-59)", min: 0, max: 59 },
  minute: { what: "a minute (0-59)", min: 0, max: 59 },
  hour: { what: "an hour (0-23)", min: 0, max: 23 },
  dayOfMonth: { what: "a day of the month (1-31 or L)", min: 1, max: 31 },
  monthOfYear: { what: "a month (1-12 or jan-dec)", min: 1, max: 12, names: MONTHS },
  dayOfWeek: { what: "a weekday (0-7 or sun-sat)", min: 0, max: 6, names: WEEKDAYS },
};

/** What is wrong in a field, before it is known where the field stands. */
class FieldProblem extends Error {
  readonly suggestion: string;

  constructor(problem: string, suggestion = "") {
    super(problem);
    this.suggestion = suggestion;
  }
}

// Crons that differ mostly share their fields, so sharing them saves both time and memory.
const caches = Object.fromEntries(
  Object.entries(DOMAINS).map(([name, domain]) => [
    name,
    new BoundedCache(2000, (text: string) => readField(text, domain)),
  ]),
) as Record<FieldName, BoundedCache<string, CronField>>;

/** Reads one field. An error names the whole `line`, or the field where there is no line. */
export function parseCronField(name: FieldName, text: string, line?: string): CronField {
  try {
    if (text.length > 500) throw new FieldProblem(`${quote(text)} is over 500 characters long`);
    return caches[name].get(text);
  } catch (error) {
    if (!(error instanceof FieldProblem)) throw error;
    const place = line === undefined ? name : quote(line);
    throw invalid("cron", `${error.message}, in ${place}${error.suggestion}`);
  }
}

function readField(written: string, domain: Domain): CronField {
  const text = written
    .trim()
    // django-celery-beat stores a list or a set as Python prints it.
    .replace(/^\[(.*)\]$|^\{(.*)\}$|^\((.*)\)$/, "$1$2$3")
    .replace(/\s*([,/#-])\s*/g, "$1")
    .trim();
  const allowed = new Set<number>();
  const nthWeekdays: NthWeekday[] = [];
  let lastDay = false;
  for (const item of text.split(",")) {
    const nth = domain === DOMAINS.dayOfWeek ? readNthWeekday(item) : null;
    if (nth) nthWeekdays.push(nth);
    else if (domain === DOMAINS.dayOfMonth && /^l(ast)?$/i.test(item)) lastDay = true;
    else for (const value of readRange(item, domain)) allowed.add(value);
  }
  const values = [...allowed].sort((a, b) => a - b);
  return { text, values, full: values.length > domain.max - domain.min, lastDay, nthWeekdays };
}

function readNthWeekday(item: string): NthWeekday | null {
  const [, day, nth] = /^(\w+)(?:#(\w*)|l)$/i.exec(item) ?? [];
  if (day === undefined) return null;
  const weekday = readValue(day, DOMAINS.dayOfWeek) % 7;
  if (nth === undefined) return { weekday, nth: -1 };
  if (/^[1-5]$/.test(nth)) return { weekday, nth: Number(nth) };
  throw new FieldProblem(`${quote(item)} needs a number from 1 to 5 after "#"`);
}

function readRange(item: string, domain: Domain): number[] {
  const { min, max } = domain;
  const size = max - min + 1;
  const isDay = domain === DOMAINS.dayOfMonth || domain === DOMAINS.dayOfWeek;
  const [, any, from, to, by] =
    /^(?:(\*)|(\w+)(?:-(\w+))?)(?:\/(.*))?$/.exec(isDay && item === "?" ? "*" : item) ?? [];
  if (any === undefined && from === undefined) {
    throw new FieldProblem(`${quote(item)} is not ${domain.what}`);
  }
  if (by !== undefined && !/^0*[1-9]\d*$/.test(by)) {
    throw new FieldProblem(`${quote(item)} needs a whole step of 1 or more after "/"`);
  }
  const first = from === undefined ? min : readValue(from, domain);
  const open = any !== undefined || by !== undefined;
  const last = to !== undefined ? readValue(to, domain) : open ? Math.max(first, max) : first;
  // A range that ends before it starts wraps around, and the step runs on through the wrap.
  const length = last >= first ? last - first : last + size - first;
  const values: number[] = [];
  for (let away = 0; away <= length; away += Number(by ?? 1)) {
    values.push(min + ((first - min + away) % size));
  }
  return values;
}

function readValue(word: string, domain: Domain): number {
  const { what, min, max, names = [] } = domain;
  const value = /^\d+$/.test(word) ? Number(word) : indexOfName(word, names) + min;
  // Unix cron has Sunday at both ends of the week.
  if (value >= min && value <= (domain === DOMAINS.dayOfWeek ? 7 : max)) return value;
  const spellings = names.flatMap((name) => [name.toLowerCase(), name.slice(0, 3).toLowerCase()]);
  throw new FieldProblem(`${quote(word)} is not ${what}`, didYouMean(word, spellings));
}
