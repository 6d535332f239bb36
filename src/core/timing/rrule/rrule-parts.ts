import { didYouMean } from "../../errors/suggest.js";
import { invalid, quote } from "../../errors/tidebeat-error.js";
import type { NthWeekday } from "../cron/cron-field.js";

const FREQUENCIES = [
  "SECONDLY",
  "MINUTELY",
  "HOURLY",
  "DAILY",
  "WEEKLY",
  "MONTHLY",
  "YEARLY",
] as const;
export type Frequency = (typeof FREQUENCIES)[number];

/** The least and greatest value of each list. Negative values count from the end, and skip 0. */
const LISTS = {
  BYSECOND: [0, 59],
  BYMINUTE: [0, 59],
  BYHOUR: [0, 23],
  BYMONTHDAY: [-31, 31],
  BYYEARDAY: [-366, 366],
  BYWEEKNO: [-53, 53],
  BYMONTH: [1, 12],
  BYSETPOS: [-366, 366],
} as const;
type ListName = keyof typeof LISTS;

/** The parts of an RRULE, under the names that RFC 5545 gives them. Lists are in ascending order. */
export interface RuleParts extends Partial<Record<ListName, readonly number[]>> {
  FREQ: Frequency;
  INTERVAL: number;
  WKST: number;
  COUNT?: number;
  UNTIL?: string;
  /** From RFC 7529: what becomes of a day that a month lacks. It is omitted by default. */
  SKIP?: (typeof SKIPS)[number];
  /** An `nth` of 0 is every such weekday. */
  BYDAY?: readonly NthWeekday[];
}

const NAMES = [
  "FREQ",
  "INTERVAL",
  "COUNT",
  "UNTIL",
  "WKST",
  "BYDAY",
  "RSCALE",
  "SKIP",
  ...Object.keys(LISTS),
];
const SKIPS = ["OMIT", "BACKWARD", "FORWARD"] as const;
const DAYS = ["SU", "MO", "TU", "WE", "TH", "FR", "SA"];

const refuse = (problem: string) => invalid("rrule", problem);

/** Reads "FREQ=WEEKLY;BYDAY=MO". */
export function parseRuleParts(text: string): RuleParts {
  const written = new Map<string, string>();
  for (const part of text.toUpperCase().split(";").filter(Boolean)) {
    // BYWEEKDAY is dateutil's and rrule.js's name for BYDAY.
    const [name = "", value, extra] = part.replace(/^BYWEEKDAY=/, "BYDAY=").split("=");
    if (name === "BYEASTER") throw refuse("BYEASTER is not supported; list the dates with RDATE");
    if (!NAMES.includes(name)) {
      const mend = didYouMean(name, NAMES) || '; write it like "FREQ=WEEKLY;BYDAY=MO"';
      throw refuse(`${quote(name)} is not a part of a recurrence rule${mend}`);
    }
    if (!value || extra !== undefined) {
      throw refuse(`${quote(part)} is not NAME=VALUE; put ";" between the parts`);
    }
    if (written.has(name)) throw refuse(`${name} is given twice; keep one`);
    written.set(name, value);
  }
  const parts: RuleParts = { FREQ: readFrequency(written.get("FREQ")), INTERVAL: 1, WKST: 1 };
  for (const [name, value] of written) {
    const items = [...new Set(value.split(","))];
    if (name === "INTERVAL") parts.INTERVAL = readNumber(name, value, 1, 1_000_000);
    else if (name === "COUNT") parts.COUNT = readNumber(name, value, 1, 1_000_000_000);
    else if (name === "UNTIL") parts.UNTIL = value;
    else if (name === "WKST") parts.WKST = readWeekday(value);
    else if (name === "BYDAY") parts.BYDAY = items.map(readNthWeekday);
    else if (name === "SKIP") parts.SKIP = readSkip(value);
    else if (name === "RSCALE") checkScale(value);
    else if (isList(name)) {
      const [min, max] = LISTS[name];
      const values = items.map((item) => readNumber(name, item, min, max));
      parts[name] = [...new Set(values)].sort((a, b) => a - b);
    }
  }
  checkCombination(parts);
  return parts;
}

function isList(name: string): name is ListName {
  return Object.hasOwn(LISTS, name);
}

function readFrequency(value: string | undefined): Frequency {
  const frequency = FREQUENCIES.find((name) => name === value);
  if (frequency) return frequency;
  if (value === undefined) throw refuse('FREQ is missing; write it like "FREQ=WEEKLY;BYDAY=MO"');
  const mend = didYouMean(value, FREQUENCIES) || `; use one of ${FREQUENCIES.join(", ")}`;
  throw refuse(`${quote(value)} is not a frequency${mend}`);
}

function readSkip(value: string): (typeof SKIPS)[number] {
  const skip = SKIPS.find((name) => name === value);
  if (skip) return skip;
  throw refuse(`${quote(value)} is not a value of SKIP; use one of ${SKIPS.join(", ")}`);
}

function checkScale(value: string): void {
  if (value === "GREGORIAN" || value === "GREGORY") return;
  throw refuse(`the calendar ${quote(value)} is not supported; RSCALE can only be GREGORIAN`);
}

/** Whether the rule names any part of the time of day. */
export function hasTimes({ BYHOUR, BYMINUTE, BYSECOND }: RuleParts): boolean {
  return Boolean(BYHOUR || BYMINUTE || BYSECOND);
}

/** Whether the rule moves a day that a month lacks. */
export function movesDays({ SKIP, FREQ }: RuleParts): boolean {
  return (SKIP === "BACKWARD" || SKIP === "FORWARD") && (FREQ === "MONTHLY" || FREQ === "YEARLY");
}

function readNumber(name: string, text: string, min: number, max: number): number {
  const value = /^[+-]?\d+$/.test(text) ? Number(text) + 0 : Number.NaN;
  if (value >= min && value <= max && (value !== 0 || min === 0)) return value;
  const range = min < 0 ? `1 to ${max}, or -1 to ${min} from the end` : `${min} to ${max}`;
  throw refuse(`${quote(text)} is not a value of ${name} (${range})`);
}

function readWeekday(text: string): number {
  if (DAYS.includes(text)) return DAYS.indexOf(text);
  const short = text.slice(0, 2);
  const mend = DAYS.includes(short) ? `did you mean "${short}"?` : `use ${DAYS.join(", ")}`;
  throw refuse(`${quote(text)} is not a weekday; ${mend}`);
}

function readNthWeekday(text: string): NthWeekday {
  const nth = /^[+-]?\d+/.exec(text)?.[0] ?? "";
  const weekday = readWeekday(text.slice(nth.length));
  return { weekday, nth: nth === "" ? 0 : readNumber("BYDAY", nth, -53, 53) };
}

/** The combinations that RFC 5545 forbids, having no meaning for them. */
function checkCombination(parts: RuleParts): void {
  const { FREQ } = parts;
  const clash = (part: string, other = `FREQ=${FREQ}`) =>
    refuse(`${part} cannot be used with ${other}; leave one of them out`);
  if (parts.COUNT && parts.UNTIL) throw clash("COUNT", "UNTIL");
  if (parts.BYSETPOS && movesDays(parts)) throw clash("BYSETPOS", `SKIP=${parts.SKIP}`);
  if (parts.BYWEEKNO && FREQ !== "YEARLY") throw clash("BYWEEKNO");
  if (parts.BYMONTHDAY && FREQ === "WEEKLY") throw clash("BYMONTHDAY");
  if (parts.BYYEARDAY && ["DAILY", "WEEKLY", "MONTHLY"].includes(FREQ)) throw clash("BYYEARDAY");
  if (parts.BYDAY?.some(({ nth }) => nth !== 0)) {
    if (FREQ !== "MONTHLY" && FREQ !== "YEARLY") throw clash("a numbered BYDAY");
    if (parts.BYWEEKNO) throw clash("a numbered BYDAY", "BYWEEKNO");
  }
  if (parts.BYSETPOS && Object.keys(parts).filter((name) => name.startsWith("BY")).length < 2) {
    throw refuse("BYSETPOS needs another BY part to choose from, such as BYDAY");
  }
}
