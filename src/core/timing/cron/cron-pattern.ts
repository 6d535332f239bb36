import type { WallPattern } from "../clock-changes.js";
import { DAY, dateOf, dayOf, daysInMonth, modulo, SECOND, weekdayOf } from "../gregorian.js";
import { spendSteps } from "../step-budget.js";
import type { MovableDay } from "./cron-field.js";
import type { Cron } from "./cron-line.js";

const LAST_SECOND = 86_399;
/** Bits 0, 7, 14, 21 and 28: one weekday's days in a month. */
const WEEKLY = 0x1020_4081;

/** These 28 years give every month each length and first weekday that it can have. */
const EVERY_KIND_OF_YEAR = Array.from({ length: 28 }, (_, index) => 2000 + index);

/** The wall times that a cron matches. A month's days are the bits of a number, the 1st lowest. */
export class CronPattern implements WallPattern {
  readonly #cron: Cron;
  readonly #either: boolean;
  readonly #months: number;
  readonly #monthDays: number;
  /** Null where every year matches. */
  readonly #years: readonly number[] | null;

  constructor(cron: Cron, either: boolean) {
    this.#cron = cron;
    this.#either = either;
    this.#months = bitsOf(cron.monthOfYear.values);
    this.#monthDays = bitsOf(cron.dayOfMonth.values);
    this.#years = cron.year.full ? null : cron.year.values;
  }

  /**
   * Whether any date matches. Check this before searching, as a search would otherwise never end.
   */
  get possible(): boolean {
    for (const year of this.#years ?? EVERY_KIND_OF_YEAR) {
      for (const month of this.#cron.monthOfYear.values) {
        if (this.#daysIn(year, month) !== 0) return true;
      }
    }
    return false;
  }

  atOrAfter(wall: number): number | null {
    const seconds = Math.ceil(wall / SECOND);
    const today = Math.floor(seconds / 86_400);
    const time = this.#timeFrom(seconds - today * 86_400, 1);
    const day = this.#dayAtOrAfter(time < 0 ? today + 1 : today);
    if (day === null) return null;
    return day * DAY + (day === today ? time : this.#timeFrom(0, 1)) * SECOND;
  }

  atOrBefore(wall: number): number | null {
    const seconds = Math.floor(wall / SECOND);
    const today = Math.floor(seconds / 86_400);
    const time = this.#timeFrom(seconds - today * 86_400, -1);
    const day = this.#dayAtOrBefore(time < 0 ? today - 1 : today);
    if (day === null) return null;
    return day * DAY + (day === today ? time : this.#timeFrom(LAST_SECOND, -1)) * SECOND;
  }

  /** The nearest matching second of the day from `time` on, in a direction; else -1. */
  #timeFrom(time: number, step: 1 | -1): number {
    const hours = this.#cron.hour.values;
    const minutes = this.#cron.minute.values;
    const seconds = this.#cron.second.values;
    const hour = (time / 3600) | 0;
    const minute = ((time / 60) | 0) % 60;
    const edge = step > 0 ? 0 : 59;
    const firstSecond = seek(seconds, edge, step);
    if (hours.includes(hour)) {
      const second = minutes.includes(minute) ? seek(seconds, time % 60, step) : -1;
      if (second >= 0) return hour * 3600 + minute * 60 + second;
      const otherMinute = seek(minutes, minute + step, step);
      if (otherMinute >= 0) return hour * 3600 + otherMinute * 60 + firstSecond;
    }
    const otherHour = seek(hours, hour + step, step);
    return otherHour < 0 ? -1 : otherHour * 3600 + seek(minutes, edge, step) * 60 + firstSecond;
  }

  #dayAtOrAfter(from: number): number | null {
    let { year, month, day } = dateOf(from);
    for (; ; day = 1) {
      const listed = this.#years ? seek(this.#years, year, 1) : year;
      if (this.#years && listed < 0) return null;
      if (listed !== year) [year, month, day] = [listed, 1, 1];
      const days = this.#daysIn(year, month) & (-1 << (day - 1));
      if (days !== 0) return dayOf(year, month, 32 - Math.clz32(days & -days));
      if (month === 12) year++;
      month = (month % 12) + 1;
    }
  }

  #dayAtOrBefore(from: number): number | null {
    let { year, month, day } = dateOf(from);
    for (; ; day = 31) {
      const listed = this.#years ? seek(this.#years, year, -1) : year;
      if (this.#years && listed < 0) return null;
      if (listed !== year) [year, month, day] = [listed, 12, 31];
      const days = this.#daysIn(year, month) & ~(-1 << day);
      if (days !== 0) return dayOf(year, month, 32 - Math.clz32(days));
      if (month === 1) year--;
      month = ((month + 10) % 12) + 1;
    }
  }

  #daysIn(year: number, month: number): number {
    spendSteps(0.25);
    if ((this.#months & (1 << (month - 1))) === 0) return 0;
    const { dayOfMonth, dayOfWeek } = this.#cron;
    const length = daysInMonth(year, month);
    let byDate = this.#monthDays;
    for (const movable of dayOfMonth.movableDays) byDate |= movableBit(movable, year, month);
    const byWeekday = dayOfWeek.full ? -1 : this.#weekdaysIn(dayOf(year, month, 1), length);
    return (this.#either ? byDate | byWeekday : byDate & byWeekday) & ~(-1 << length);
  }

  #weekdaysIn(firstDay: number, length: number): number {
    const { values, nthWeekdays } = this.#cron.dayOfWeek;
    const opening = weekdayOf(firstDay);
    let days = 0;
    for (const weekday of values) days |= WEEKLY << modulo(weekday - opening, 7);
    for (const { weekday, nth } of nthWeekdays) {
      const first = modulo(weekday - opening, 7);
      const index = first + 7 * (nth > 0 ? nth - 1 : Math.floor((length - 1 - first) / 7));
      if (index < length) days |= 1 << index;
    }
    return days;
  }
}

function movableBit({ day, toWeekday }: MovableDay, year: number, month: number): number {
  const length = daysInMonth(year, month);
  let date = day > 0 ? day : length + 1 + day;
  if (date < 1 || date > length) return 0;
  const weekday = toWeekday ? weekdayOf(dayOf(year, month, date)) : null;
  if (weekday === 6) date += date > 1 ? -1 : 2;
  if (weekday === 0) date += date < length ? 1 : -2;
  return 1 << (date - 1);
}

function bitsOf(values: readonly number[]): number {
  return values.reduce((bits, value) => bits | (1 << (value - 1)), 0);
}

/** The nearest of the ascending values from `from` on, in a direction; else -1. */
function seek(values: readonly number[], from: number, step: 1 | -1): number {
  for (let at = step > 0 ? 0 : values.length - 1; at >= 0 && at < values.length; at += step) {
    const value = values[at] ?? -1;
    if ((value - from) * step >= 0) return value;
  }
  return -1;
}
