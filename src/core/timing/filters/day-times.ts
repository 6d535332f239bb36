// A timing seen one day at a time, so that a day's occurrences can be given to another day.
import { DAY } from "../gregorian.js";
import type { Instant } from "../instant.js";
import type { Timing } from "../instant-set.js";
import { spendSteps } from "../step-budget.js";
import type { ZoneClock } from "../zone-clock.js";
import type { Direction } from "./open-days.js";
import { nearer, occurrenceFrom } from "./search.js";

/** The occurrences of the day `origin` from one wall time to another, which fire on `day`. */
export interface DayPart {
  origin: number;
  day: number;
  /** Milliseconds since midnight, both included. */
  from: number;
  to: number;
}

export const END_OF_DAY = DAY - 1;

export class DayTimes {
  readonly timing: Timing;
  readonly #clock: ZoneClock;

  constructor(timing: Timing, clock: ZoneClock) {
    this.timing = timing;
    this.#clock = clock;
  }

  dayAt(instant: Instant): number {
    return Math.floor(this.#clock.wallReached(instant) / DAY);
  }

  /** The latest time that the clock has shown on `day` by this instant. It may be outside the day. */
  timeOn(day: number, instant: Instant): number {
    return this.#clock.wallReached(instant) - day * DAY;
  }

  /** Where a search in this direction enters the day. */
  edgeOf(day: number, direction: Direction): Instant {
    return direction === 1
      ? this.#clock.instantOf(day * DAY)
      : this.#clock.instantOf((day + 1) * DAY) - 1;
  }

  /** The part's occurrence at `instant`, or else its nearest in that direction. */
  find(part: DayPart, instant: Instant, direction: Direction): Instant | null {
    spendSteps(1);
    const midnight = part.day * DAY;
    if (part.origin === part.day) {
      const first = this.#clock.instantOf(midnight + part.from);
      const last = this.#clock.instantOf(midnight + part.to + 1) - 1;
      return this.#within(first, last, instant, direction);
    }
    // On its new day, a wall time fires once: in the first pass of a repeated hour, or after a gap.
    const from = direction === 1 ? this.timeOn(part.day, instant - 1) + 1 : 0;
    const to = direction === 1 ? END_OF_DAY : this.timeOn(part.day, instant);
    const [least, most] = [Math.max(from, part.from), Math.min(to, part.to)];
    const time = least <= most ? this.#wallTime(part.origin, least, most, direction) : null;
    return time === null ? null : this.#clock.instantOf(midnight + time);
  }

  /** The part's first and last occurrence; null if it has none. */
  endsOf(part: DayPart): [Instant, Instant] | null {
    const first = this.find(part, this.edgeOf(part.day, 1), 1);
    if (first === null) return null;
    return [first, this.find(part, this.edgeOf(part.day, -1), -1) ?? first];
  }

  #within(first: Instant, last: Instant, start: Instant, direction: Direction): Instant | null {
    const from = direction === 1 ? Math.max(first, start) : Math.min(last, start);
    if (from < first || from > last) return null;
    const found = occurrenceFrom(this.timing, from, direction);
    return found !== null && found >= first && found <= last ? found : null;
  }

  /** The first or last wall time from `least` to `most` at which the timing is due on this day. */
  #wallTime(day: number, least: number, most: number, direction: Direction): number | null {
    const [start, end] = [this.edgeOf(day, 1), this.edgeOf(day, -1)];
    const atOneOffset = (first: Instant, last: Instant) => {
      if (first > last) return null;
      const midnight = day * DAY - this.#clock.offsetAt(first);
      const [from, to] = [Math.max(first, midnight + least), Math.min(last, midnight + most)];
      const found = this.#within(from, to, direction === 1 ? from : to, direction);
      return found === null ? null : found - midnight;
    };
    const change = this.#clock.changeBetween(start - 1, end);
    if (change === null) return atOneOffset(start, end);
    let best = nearer(atOneOffset(start, change - 1), atOneOffset(change + 1, end), direction);
    if (this.timing.lastAtOrBefore(change) !== change) return best;
    // 02:30 fires at 03:00 on the night that has no 02:30, but is 02:30 again on any other day.
    const shown = change + this.#clock.offsetAt(change) - day * DAY;
    for (const earlier of this.timing.writtenEarlierBy?.(change) ?? [0]) {
      const time = Math.max(0, shown - earlier);
      if (time >= least && time <= most) best = nearer(best, time, direction);
    }
    return best;
  }
}
