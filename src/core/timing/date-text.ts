import { didYouMean } from "../errors/suggest.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import {
  dayOf,
  daysInMonth,
  formatDay,
  HOUR,
  indexOfName,
  MINUTE,
  MONTHS,
  SECOND,
  WEEKDAYS,
  weekdayOf,
} from "./gregorian.js";

/** A date as someone wrote it, before any zone is applied. */
interface WrittenDate {
  day: number;
  /** Milliseconds since midnight; null for a date alone. */
  time: number | null;
  offset: number | null;
}

type Parts = Record<string, string | undefined>;
type Refuse = (problem: string) => Error;

const WEEKDAY = String.raw`(?:(?<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\.?,? )?`;
const DAY_OF_MONTH = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?`;
const DATES = [
  String.raw`(?<year>\d{4})[-/.](?<month>\d\d?|[a-z]+)[-/.](?<day>\d\d?)`,
  String.raw`${WEEKDAY}${DAY_OF_MONTH}(?: of |[ /-])(?<month>[a-z]+)\.?,?[ /-](?<year>\d{4})`,
  String.raw`${WEEKDAY}(?<month>[a-z]+)\.? ${DAY_OF_MONTH},? (?<year>\d{4})`,
  String.raw`(?<first>\d\d?)[-/.](?<second>\d\d?)[-/.](?<year>\d{4})`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)(?=t)`,
].map((date) => new RegExp(`^${date}(?:(?:t|,? at |,? )(?<clock>.+))?$`));

const OFFSET = String.raw`(?<sign>[+-])(?<hours>\d\d?)(?::?(?<minutes>\d\d)(?::(?<seconds>\d\d))?)?`;
// The offset decides, so the zone's name that Temporal or Date's toString puts after it is dropped.
const ZONE = String.raw`(?: ?(?<utc>z|utc|gmt))?(?: ?${OFFSET}(?:\[.+\]| \(.+\)| utc)?)?`;
const CLOCKS = [
  String.raw`(?<hour>\d\d?)(?::(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?)?(?: ?(?<half>[ap])\.?m\.?)?`,
  String.raw`(?<hour>\d\d)(?<minute>\d\d)(?:(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?`,
].map((clock) => new RegExp(`^${clock}${ZONE}$`));

/** Reads a date with or without a time; null if the text does not look like one at all. */
export function readDate(text: string, field: string): WrittenDate | null {
  if (text.length > 120) return null;
  const plain = text.trim().toLowerCase().replace(/\s+/g, " ").replace("−", "-");
  const parts = firstMatch(DATES, plain);
  if (!parts) return null;
  const refuse: Refuse = (problem) => invalid(field, `${quote(text)} ${problem}`);
  const day = readDay(parts, refuse);
  if (parts.clock === undefined) return { day, time: null, offset: null };
  const clock = firstMatch(CLOCKS, parts.clock);
  if (!clock) {
    throw refuse('has no readable time; write "09:00", or "09:00+01:00" with an offset');
  }
  return { day, time: readTime(clock, refuse), offset: readOffset(clock, refuse) };
}

function firstMatch(patterns: RegExp[], text: string): Parts | undefined {
  for (const pattern of patterns) {
    const match = pattern.exec(text);
    if (match) return match.groups;
  }
  return undefined;
}

function readDay(parts: Parts, refuse: Refuse): number {
  const year = Number(parts.year);
  let [month, day] = [Number(parts.month), Number(parts.day)];
  if (parts.first !== undefined) {
    const [first, second] = [Number(parts.first), Number(parts.second)];
    [month, day] = first > 12 ? [second, first] : [first, second];
    if (day <= 12 && day !== month && day > 0 && month > 0) {
      const readings = [dayOf(year, day, month), dayOf(year, month, day)].map(formatDay);
      throw refuse(`can be read two ways; write "${readings.join('" or "')}"`);
    }
  } else if (Number.isNaN(month)) {
    const name = parts.month ?? "";
    month = indexOfName(name, MONTHS) + 1;
    if (month === 0) throw refuse(`names no month${didYouMean(name, MONTHS)}`);
  }
  if (year < 1) throw refuse("is outside the years 1 to 9999");
  if (month < 1 || month > 12) throw refuse(`is not a date: there is no month ${month}`);
  const length = daysInMonth(year, month);
  if (day < 1 || day > length) {
    throw refuse(`is not a date: ${MONTHS[month - 1]} ${year} has days 1 to ${length}`);
  }
  const result = dayOf(year, month, day);
  if (parts.weekday !== undefined && indexOfName(parts.weekday, WEEKDAYS) !== weekdayOf(result)) {
    throw refuse(`has the wrong weekday: ${formatDay(result)} is a ${WEEKDAYS[weekdayOf(result)]}`);
  }
  return result;
}

function readTime(parts: Parts, refuse: Refuse): number {
  const { half, fraction = "" } = parts;
  let hour = Number(parts.hour);
  const [minute, second] = [Number(parts.minute ?? 0), Number(parts.second ?? 0)];
  if (half) {
    if (hour < 1 || hour > 12) throw refuse("is not a time: am and pm go with the hours 1 to 12");
    hour = (hour % 12) + (half === "p" ? 12 : 0);
  }
  // Rounding up keeps a run from starting before the instant that was asked for.
  const ms =
    Number(fraction.slice(0, 3).padEnd(3, "0")) + (/[1-9]/.test(fraction.slice(3)) ? 1 : 0);
  const time = hour * HOUR + minute * MINUTE + second * SECOND + ms;
  if (minute > 59 || second > 59 || time > 24 * HOUR) {
    throw refuse("is not a time: a day runs from 00:00:00 to 23:59:59");
  }
  return time;
}

function readOffset({ utc, sign, hours, minutes, seconds }: Parts, refuse: Refuse): number | null {
  if (sign === undefined) return utc === undefined ? null : 0;
  const [hour, minute, second] = [Number(hours), Number(minutes ?? 0), Number(seconds ?? 0)];
  if (hour > 18 || minute > 59 || second > 59) {
    throw refuse("has an impossible offset; offsets run from -18:00 to +18:00");
  }
  return (sign === "-" ? -1 : 1) * (hour * HOUR + minute * MINUTE + second * SECOND);
}
