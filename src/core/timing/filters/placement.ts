// Where a calendar puts each day's occurrences. This file knows days alone, and no times.
import { firstDayOfMonth, monthNumberOf } from "../gregorian.js";
import { spendSteps } from "../step-budget.js";
import type { Direction, OpenDays } from "./open-days.js";

export const CLOSED_DAY_RULES = ["skip", "next", "previous"] as const;

export type OnClosedDay = (typeof CLOSED_DAY_RULES)[number];

/** An occurrence that is further than this from an open day is dropped. */
const LONGEST_MOVE = 366;

/**
 * The timing's occurrences on the day `origin`, which fire on `day`. The key stays the same when
 * the calendar changes: it is the origin, or for a workday the month and its number.
 */
export interface Slot {
  key: number | string;
  origin: number;
  day: number;
}

export interface Placement {
  /** The day itself if something can fire on it, or else the nearest such day in that direction. */
  firingDayFrom(day: number, direction: Direction): number | null;
  /** What fires on one of those days, in the order of origin. */
  slotsOn(day: number): Slot[];
  /** The slot with this key, unless the calendar drops it. */
  slotOf(key: Slot["key"]): Slot | null;
}

/** Keeps open days, and drops or moves what falls on the others. */
export class OnOpenDays implements Placement {
  readonly #days: OpenDays;
  readonly #move: Direction | null;

  constructor(days: OpenDays, rule: OnClosedDay) {
    this.#days = days;
    this.#move = rule === "skip" ? null : rule === "next" ? 1 : -1;
  }

  firingDayFrom(day: number, direction: Direction): number | null {
    return this.#days.openFrom(day, direction);
  }

  slotsOn(day: number): Slot[] {
    const slots = [{ key: day, origin: day, day }];
    if (this.#move === null) return slots;
    for (let distance = 1; distance <= LONGEST_MOVE; distance++) {
      const origin = day - this.#move * distance;
      if (this.#days.isOpen(origin)) break;
      slots.push({ key: origin, origin, day });
    }
    return this.#move === 1 ? slots.reverse() : slots;
  }

  slotOf(origin: Slot["key"]): Slot | null {
    if (typeof origin !== "number") return null;
    const day = this.#days.openFrom(origin, this.#move ?? 1);
    const reach = this.#move === null ? 0 : LONGEST_MOVE;
    return day !== null && Math.abs(day - origin) <= reach ? { key: origin, origin, day } : null;
  }
}

/** A calendar that has no such workday in this many months with open days is taken to have none. */
const MONTHS_SEARCHED = 400;

/** Keeps the open days that have these numbers in their month. A negative one counts from its end. */
export class OnWorkdays implements Placement {
  readonly #days: OpenDays;
  readonly #numbers: readonly number[];
  #recent: { month: number; slots: Slot[] } | undefined;

  constructor(days: OpenDays, numbers: readonly number[]) {
    this.#days = days;
    this.#numbers = numbers;
  }

  firingDayFrom(day: number, direction: Direction): number | null {
    let from = this.#days.openFrom(day, direction);
    for (let searched = 0; from !== null && searched < MONTHS_SEARCHED; searched++) {
      const [month, start] = [monthNumberOf(from), from];
      const ahead = this.#slotsIn(month).filter((slot) => (slot.day - start) * direction >= 0);
      const nearest = ahead.at(direction === 1 ? 0 : -1);
      if (nearest) return nearest.day;
      const edge = direction === 1 ? firstDayOfMonth(month + 1) : firstDayOfMonth(month) - 1;
      from = this.#days.openFrom(edge, direction);
    }
    return null;
  }

  slotsOn(day: number): Slot[] {
    return this.#slotsIn(monthNumberOf(day)).filter((slot) => slot.day === day);
  }

  slotOf(key: Slot["key"]): Slot | null {
    if (typeof key !== "string") return null;
    return this.#slotsIn(Number.parseInt(key, 10)).find((slot) => slot.key === key) ?? null;
  }

  #slotsIn(month: number): Slot[] {
    if (this.#recent?.month === month) return this.#recent.slots;
    const first = firstDayOfMonth(month);
    const length = firstDayOfMonth(month + 1) - first;
    spendSteps(length);
    const open: number[] = [];
    for (let day = first; day < first + length; day++) if (this.#days.isOpen(day)) open.push(day);
    const slots = this.#numbers.flatMap((number) => {
      const day = open.at(number > 0 ? number - 1 : number);
      return day === undefined ? [] : [{ key: `${month}:${number}`, origin: day, day }];
    });
    this.#recent = { month, slots: slots.sort((a, b) => a.day - b.day) };
    return slots;
  }
}
