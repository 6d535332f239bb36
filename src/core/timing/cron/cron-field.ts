import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { BoundedCache } from "../bounded-cache.js";
import { indexOfName, MONTHS, WEEKDAYS } from "../gregorian.js";

export type FieldName =
  "second" | "minute" | "hour" | "dayOfMonth" | "monthOfYear" | "dayOfWeek" | "year";

/** The nth such weekday of a month; -1 is the last. */
export interface NthWeekday {
  weekday: number;
  nth: number;
}

/** A day of the month that depends on the month: `L`, `L-3`, `15W` or `LW`. */
export interface MovableDay {
  /** Counted from the month's start, or if negative from its end: -1 is the last day. */
  day: number;
  /** Whether a Saturday or Sunday gives way to the nearest weekday in the same month. */
  toWeekday: boolean;
}

export interface CronField {
  /** As written, less spaces and brackets. */
  text: string;
  /** In ascending order. Weekdays are numbered from Sunday as 0, in every dialect. */
  values: readonly number[];
  /** Whether it allows every value. */
  full: boolean;
  movableDays: readonly MovableDay[];
  /** `mon#2` and `5L`. */
  nthWeekdays: readonly NthWeekday[];
}

interface Domain {
  what: string;
  min: number;
  max: number;
  names?: readonly string[];
  /** The number that is written for `min`, where that is not `min` itself. */
  writtenMin?: number;
}

const DOMAINS: Record<FieldName | "quartzDayOfWeek", Domain> = {
  second: { what: "a second (0-59)", min: 0, max: 59 },
  minute: { what: "a minute (0-59)", min: 0, max: 59 },
  hour: { what: "an hour (0-23)", min: 0, max: 23 },
  dayOfMonth: { what: "a day of the month (1-31, L, L-3, 15W or LW)", min: 1, max: 31 },
  monthOfYear: { what: "a month (1-12 or jan-dec)", min: 1, max: 12, names: MONTHS },
  dayOfWeek: { what: "a weekday (0-7 or sun-sat)", min: 0, max: 6, names: WEEKDAYS },
  quartzDayOfWeek: {
    what: "a weekday of Quartz or AWS (1-7, where 1 is Sunday, or sun-sat)",
    min: 0,
    max: 6,
    names: WEEKDAYS,
    writtenMin: 1,
  },
  year: { what: "a year (1970-2199)", min: 1970, max: 2199 },
};

type DomainName = keyof typeof DOMAINS;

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
) as Record<DomainName, BoundedCache<string, CronField>>;

/** Reads one field. An error names the whole `line`, or the field where there is no line. */
export function parseCronField(name: DomainName, text: string, line?: string): CronField {
  try {
    if (text.length > 500) throw new FieldProblem(`${quote(text)} is over 500 characters long`);
    return caches[name].get(text);
  } catch (error) {
    if (!(error instanceof FieldProblem)) throw error;
    const place = line === undefined ? name : quote(line);
    throw invalid("cron", `${error.message}, in ${place}${error.suggestion}`);
  }
}

/** The weekday field as Quartz would read it, if that is valid and gives other days than `unix`. */
export function otherQuartzWeekdays(unix: CronField): CronField | undefined {
  const days = ({ values, nthWeekdays }: CronField) => JSON.stringify([values, nthWeekdays]);
  try {
    const quartz = caches.quartzDayOfWeek.get(unix.text);
    return days(quartz) === days(unix) ? undefined : quartz;
  } catch (error) {
    if (error instanceof FieldProblem) return undefined;
    throw error;
  }
}

const isWeekdays = (domain: Domain) => domain.names === WEEKDAYS;

function readField(written: string, domain: Domain): CronField {
  const text = written
    .trim()
    // django-celery-beat stores a list or a set as Python prints it.
    .replace(/^\[(.*)\]$|^\{(.*)\}$|^\((.*)\)$/, "$1$2$3")
    .replace(/\s*([,/#-])\s*/g, "$1")
    .trim();
  const allowed = new Set<number>();
  const nthWeekdays: NthWeekday[] = [];
  const movableDays: MovableDay[] = [];
  for (const item of text.split(",")) {
    const nth = isWeekdays(domain) ? readNthWeekday(item, domain) : null;
    const movable = domain === DOMAINS.dayOfMonth ? readMovableDay(item) : null;
    if (nth) nthWeekdays.push(nth);
    else if (movable) movableDays.push(movable);
    else for (const value of readRange(item, domain)) allowed.add(value);
  }
  const values = [...allowed].sort((a, b) => a - b);
  return { text, values, full: values.length > domain.max - domain.min, movableDays, nthWeekdays };
}

function readMovableDay(item: string): MovableDay | null {
  const [found, back = "0", last, day] = /^(?:l(?:ast)?(?:-(\d+))?(w)?|(\d+)w)$/i.exec(item) ?? [];
  if (found === undefined) return null;
  if (day !== undefined) return { day: readValue(day, DOMAINS.dayOfMonth), toWeekday: true };
  if (Number(back) > 30) throw new FieldProblem(`${quote(item)} needs 0 to 30 days after "L-"`);
  return { day: -1 - Number(back), toWeekday: last !== undefined };
}

function readNthWeekday(item: string, domain: Domain): NthWeekday | null {
  const [, day, nth] = /^(\w+)(?:#(\w*)|l)$/i.exec(item) ?? [];
  if (day === undefined) return null;
  const weekday = readValue(day, domain) % 7;
  if (nth === undefined) return { weekday, nth: -1 };
  if (/^[1-5]$/.test(nth)) return { weekday, nth: Number(nth) };
  throw new FieldProblem(`${quote(item)} needs a number from 1 to 5 after "#"`);
}

function readRange(item: string, domain: Domain): number[] {
  const { min, max } = domain;
  const size = max - min + 1;
  const isDay = domain === DOMAINS.dayOfMonth || isWeekdays(domain);
  const spelled = isDay && item === "?" ? "*" : item;
  const [, any, from, to, by] = /^(?:(\*)|(\w+)(?:-(\w+))?)(?:\/(.*))?$/.exec(spelled) ?? [];
  if (any === undefined && from === undefined) {
    throw new FieldProblem(`${quote(item)} is not ${domain.what}`);
  }
  if (by !== undefined && !/^0*[1-9]\d*$/.test(by)) {
    throw new FieldProblem(`${quote(item)} needs a whole step of 1 or more after "/"`);
  }
  const first = from === undefined ? min : readValue(from, domain);
  const open = any !== undefined || by !== undefined;
  const last = to !== undefined ? readValue(to, domain) : open ? Math.max(first, max) : first;
  if (domain === DOMAINS.year && last < first) {
    throw new FieldProblem(`${quote(item)} ends before it starts`, "; put the earlier year first");
  }
  // A range that ends before it starts wraps around, and the step runs on through the wrap.
  const length = last >= first ? last - first : last + size - first;
  const values: number[] = [];
  for (let away = 0; away <= length; away += Number(by ?? 1)) {
    values.push(min + ((first - min + away) % size));
  }
  return values;
}

function readValue(word: string, domain: Domain): number {
  const { what, min, max, names = [], writtenMin = min } = domain;
  if (isWeekdays(domain) && /^l$/i.test(word)) {
    if (domain === DOMAINS.quartzDayOfWeek) return max;
    const mend = '; to Quartz it is Saturday, so write "sat" or set dialect to "quartz"';
    throw new FieldProblem(`${quote(word)} is not ${what}`, mend);
  }
  const value = min + (/^\d+$/.test(word) ? Number(word) - writtenMin : indexOfName(word, names));
  // Unix cron has Sunday at both ends of the week.
  if (value >= min && value <= (domain === DOMAINS.dayOfWeek ? 7 : max)) return value;
  const spellings = names.flatMap((name) => [name.toLowerCase(), name.slice(0, 3).toLowerCase()]);
  throw new FieldProblem(`${quote(word)} is not ${what}`, didYouMean(word, spellings));
}
