import { DAY, dateOf, dayOf, daysInMonth, modulo, monthNumberOf } from "./gregorian.js";
import type { Instant } from "./instant.js";
import type { Timing } from "./instant-set.js";
import type { ZoneClock } from "./zone-clock.js";

/**
 * Every so many months from an origin, at its wall time, on its day or else the month's last. Each
 * occurrence is counted from the origin, so a short month moves no later one.
 */
export class MonthGrid implements Timing {
  readonly #origin: Instant;
  readonly #wall: number;
  readonly #months: number;
  readonly #clock: ZoneClock;

  constructor(origin: Instant, months: number, clock: ZoneClock) {
    this.#origin = origin;
    this.#wall = origin + clock.offsetAt(origin);
    this.#months = months;
    this.#clock = clock;
  }

  nextAfter(instant: Instant): Instant {
    return this.#at(this.#indexAt(instant) + 1);
  }

  lastAtOrBefore(instant: Instant): Instant {
    return this.#at(this.#indexAt(instant));
  }

  #at(index: number): Instant {
    // The origin may be in the second pass of a repeated hour, which no wall time names.
    if (index === 0) return this.#origin;
    const count = monthCount(this.#wall) + index * this.#months;
    const [year, month] = [Math.floor(count / 12), modulo(count, 12) + 1];
    const day = Math.min(dateOf(Math.floor(this.#wall / DAY)).day, daysInMonth(year, month));
    return this.#clock.instantOf(dayOf(year, month, day) * DAY + modulo(this.#wall, DAY));
  }

  /** Of the last occurrence at or before the instant. */
  #indexAt(instant: Instant): number {
    // No zone is a day ahead of UTC, so this starts at or beyond the answer.
    let index = Math.floor((monthCount(instant + DAY) - monthCount(this.#wall)) / this.#months);
    while (this.#at(index) > instant) index--;
    return index;
  }
}

const monthCount = (wall: number) => monthNumberOf(Math.floor(wall / DAY));
