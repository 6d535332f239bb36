// What the filters' searches share.
import { DAY } from "../gregorian.js";
import type { Instant } from "../instant.js";
import type { Timing } from "../instant-set.js";
import { spendSteps } from "../step-budget.js";
import type { Direction } from "./open-days.js";

/** The occurrence at `instant`, or else the nearest in that direction. */
export function occurrenceFrom(timing: Timing, instant: Instant, direction: Direction) {
  return direction === 1 ? timing.nextAfter(instant - 1) : timing.lastAtOrBefore(instant);
}

/** The better of two results of a search, either of which may be missing. */
export function nearer(a: number | null, b: number | null, direction: Direction): number | null {
  return a === null || (b !== null && (b - a) * direction < 0) ? b : a;
}

/** Within this long, every date but 29 February falls on every weekday. */
export const EVERY_WEEKDAY_SPAN = 12 * 366 * DAY;
const LEAST_MISSES = 40;
const STEPS_PER_MISS = 10;

/**
 * A filter may rule out every occurrence, as a calendar does those of a cron for Sundays. So a search
 * ends once it has missed 40 times in a row, and those misses cover `span`.
 */
export class Misses {
  readonly #span: number;
  #count = 0;
  #first = 0;

  constructor(span: number) {
    this.#span = span;
  }

  /** Counts a miss, and gives whether to give up. */
  tooMany(at: Instant): boolean {
    spendSteps(STEPS_PER_MISS);
    if (this.#count++ === 0) this.#first = at;
    return this.#count > LEAST_MISSES && Math.abs(at - this.#first) > this.#span;
  }
}
