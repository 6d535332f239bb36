/**
 * Gregorian arithmetic on plain numbers. A "day" counts from 1970-01-01, and a "wall" time is what
 * a clock shows, in milliseconds counted as though that clock were in UTC.
 */
export const SECOND = 1000;
export const MINUTE = 60_000;
export const HOUR = 3_600_000;
export const DAY = 86_400_000;

/** The calendar repeats itself, weekdays included, after this many days: 400 years. */
export const CYCLE_DAYS = 146_097;
const MARCH_OF_YEAR_ZERO = -719_468;

export const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
export const MONTHS =
  "January February March April May June July August September October November December".split(
    " ",
  );

interface CalendarDate {
  year: number;
  month: number;
  day: number;
}

/** The remainder that is never negative, so that times before 1970 need no case of their own. */
export function modulo(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}

export function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

// Both conversions start the year in March, which puts the leap day last.
export function dayOf(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const beforeMonth = Math.floor((153 * ((month + 9) % 12) + 2) / 5);
  return MARCH_OF_YEAR_ZERO + years * 365 + leapDays + beforeMonth + day - 1;
}

export function dateOf(day: number): CalendarDate {
  const cycle = Math.floor((day - MARCH_OF_YEAR_ZERO) / CYCLE_DAYS);
  const rest = (day - MARCH_OF_YEAR_ZERO - cycle * CYCLE_DAYS) | 0;
  const years =
    ((rest - ((rest / 1460) | 0) + ((rest / 36_524) | 0) - ((rest / 146_096) | 0)) / 365) | 0;
  const inYear = rest - (years * 365 + (years >> 2) - ((years / 100) | 0));
  const months = ((5 * inYear + 2) / 153) | 0;
  return {
    year: cycle * 400 + years + (months < 10 ? 0 : 1),
    month: months < 10 ? months + 3 : months - 9,
    day: inYear - (((153 * months + 2) / 5) | 0) + 1,
  };
}

/** The month that holds the day, counted from January of the year 0. */
export function monthNumberOf(day: number): number {
  const { year, month } = dateOf(day);
  return year * 12 + month - 1;
}

/** The first day of a month that is counted as in `monthNumberOf`. */
export function firstDayOfMonth(monthNumber: number): number {
  return dayOf(Math.floor(monthNumber / 12), modulo(monthNumber, 12) + 1, 1);
}

/** 0 is Sunday. */
export function weekdayOf(day: number): number {
  return modulo(day + 4, 7);
}

/** The position of the name that `word` spells, in full or by three letters or more; else -1. */
export function indexOfName(word: string, names: readonly string[]): number {
  const start = word.toLowerCase().replace(/^weds$/, "wed");
  return start.length < 3 ? -1 : names.findIndex((name) => name.toLowerCase().startsWith(start));
}

export function twoDigits(value: number): string {
  return value < 10 ? `0${value}` : `${value}`;
}

/** "2026-03-08" */
export function formatDay(day: number): string {
  const date = dateOf(day);
  return `${String(date.year).padStart(4, "0")}-${twoDigits(date.month)}-${twoDigits(date.day)}`;
}

/** "03:00:00", from the milliseconds since midnight. */
export function formatClock(time: number): string {
  const [hour, minute, second] = [time / HOUR, (time / MINUTE) % 60, (time / SECOND) % 60];
  return `${twoDigits(hour | 0)}:${twoDigits(minute | 0)}:${twoDigits(second | 0)}`;
}

/** As `formatClock`, but "03:00" where there are no seconds. */
export function formatShortClock(time: number): string {
  return formatClock(time).replace(/:00$/, "");
}
