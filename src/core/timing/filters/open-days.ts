// Which days a calendar has open. Days are numbers, as in gregorian.ts, and belong to no zone.
import { BoundedCache } from "../bounded-cache.js";
import { type DayRange, mergeRanges } from "../except.js";
import { DAY, WEEKDAYS, weekdayOf } from "../gregorian.js";
import { MAX_INSTANT, MIN_INSTANT } from "../instant.js";
import { countUpTo } from "../instant-set.js";

/** 1 searches forwards, and -1 backwards. */
export type Direction = 1 | -1;

/** A calendar as a plan holds it. `days` comes from `packDays`. */
export interface PlannedCalendar {
  name: string | null;
  days: string;
}

const [FIRST_DAY, LAST_DAY] = [MIN_INSTANT / DAY, Math.floor(MAX_INSTANT / DAY)];

/**
 * The weekend (0 is Sunday), holidays and workdays as one short text. Every schedule on the
 * calendar has it in its plan, so a date is written as its distance from the one before.
 */
export function packDays(
  weekend: readonly number[],
  holidays: readonly DayRange[],
  workdays: readonly DayRange[],
): string {
  return [weekend.toSorted().join(""), packRanges(holidays), packRanges(workdays)].join("/");
}

/** Monday to Friday, with no holidays. */
export const PLAIN_WEEK: PlannedCalendar = { name: null, days: packDays([0, 6], [], []) };

function packRanges(ranges: readonly DayRange[]): string {
  const texts = mergeRanges(ranges).map(([from, to], index, all) => {
    const gap = (from - (all[index - 1]?.[1] ?? 0)).toString(36);
    return from === to ? gap : `${gap}+${(to - from).toString(36)}`;
  });
  return texts.join(" ");
}

class Ranges {
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];

  constructor(packed: string) {
    for (const item of packed === "" ? [] : packed.split(" ")) {
      const [gap = 0, extra = 0] = item.split("+").map((digits) => Number.parseInt(digits, 36));
      const from = (this.#ends.at(-1) ?? 0) + gap;
      this.#starts.push(from);
      this.#ends.push(from + extra);
    }
  }

  /** The far end of the range that holds the day, if one does. */
  endOf(day: number, direction: Direction): number | undefined {
    const index = countUpTo(this.#starts, day) - 1;
    if (day > (this.#ends[index] ?? -Infinity)) return undefined;
    return (direction === 1 ? this.#ends : this.#starts)[index];
  }

  has(day: number): boolean {
    return this.endOf(day, 1) !== undefined;
  }

  /** The day itself if it is listed, or else the nearest listed one in that direction. */
  from(day: number, direction: Direction): number | undefined {
    if (this.has(day)) return day;
    const earlier = countUpTo(this.#starts, day);
    return direction === 1 ? this.#starts[earlier] : this.#ends[earlier - 1];
  }
}

export class OpenDays {
  readonly #weekend: ReadonlySet<number>;
  readonly #holidays: Ranges;
  readonly #workdays: Ranges;

  constructor(packed: string) {
    const [weekend = "", holidays = "", workdays = ""] = packed.split("/");
    this.#weekend = new Set(Array.from(weekend, Number));
    this.#holidays = new Ranges(holidays);
    this.#workdays = new Ranges(workdays);
  }

  get openPerWeek(): number {
    return 7 - this.#weekend.size;
  }

  isOpen(day: number): boolean {
    const closed = this.#weekend.has(weekdayOf(day)) || this.#holidays.has(day);
    return !closed || this.#workdays.has(day);
  }

  /** The day itself if it is open, or else the nearest open one in that direction. */
  openFrom(day: number, direction: Direction): number | null {
    const listed = this.#workdays.from(day, direction) ?? null;
    if (this.#weekend.size === 7) return listed;
    for (let at = day; at >= FIRST_DAY && at <= LAST_DAY; at += direction) {
      if (listed !== null && (listed - at) * direction <= 0) break;
      const holidayEnd = this.#holidays.endOf(at, direction);
      if (holidayEnd !== undefined) at = holidayEnd;
      else if (!this.#weekend.has(weekdayOf(at))) return at;
    }
    return listed;
  }

  /** "a holiday" or "a Sunday". */
  whyClosed(day: number): string {
    return this.#holidays.has(day) ? "a holiday" : `a ${WEEKDAYS[weekdayOf(day)]}`;
  }

  hasHolidayFrom(day: number): boolean {
    return this.#holidays.from(day, 1) !== undefined;
  }
}

const unpacked = new BoundedCache(1_000, (packed: string) => new OpenDays(packed));

export const openDaysOf = (packed: string) => unpacked.get(packed);
