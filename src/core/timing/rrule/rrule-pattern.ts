import type { WallPattern } from "../clock-changes.js";
import { DAY } from "../gregorian.js";
import { MAX_INSTANT, MIN_INSTANT } from "../instant.js";
import { countUpTo } from "../instant-set.js";
import type { RuleParts } from "./rrule-parts.js";
import { type Periods, periodsOf } from "./rrule-periods.js";

const EARLIEST = MIN_INSTANT - DAY;
const LATEST = MAX_INSTANT + DAY;

/** The wall times of a rule. A search goes straight to the period asked about. */
export class RulePattern implements WallPattern {
  readonly #periods: Periods;
  readonly #first: number;
  readonly #countFrom: number;
  /** Lowered once COUNT is found to run out. */
  #last = LATEST;
  /** How far COUNT has been followed: the next period, and the occurrences left for it. */
  #counted = 0;
  #left: number;

  /** `start` sets the phase. COUNT runs from `first`, and nothing is earlier unless `backwards`. */
  constructor(parts: RuleParts, start: number, first: number, backwards: boolean) {
    this.#periods = periodsOf(parts, start);
    this.#first = backwards ? EARLIEST : first;
    this.#countFrom = first;
    this.#left = parts.COUNT ?? Infinity;
  }

  atOrAfter(wall: number): number | null {
    const from = Math.max(wall, this.#first);
    const periods = this.#periods;
    const opening = periods.indexAt(from);
    const closing = Math.min(opening + periods.cycle, periods.indexAt(this.#last));
    for (let index = opening; index <= closing; index++) {
      const walls = periods.wallsIn(index);
      const passed = countUpTo(walls, from - 1);
      if (passed === walls.length) continue;
      const found = walls.at(passed) ?? Infinity;
      return found <= this.#lastUpTo(found) ? found : null;
    }
    return null;
  }

  atOrBefore(wall: number): number | null {
    const from = Math.min(wall, this.#lastUpTo(wall));
    const periods = this.#periods;
    const opening = periods.indexAt(from);
    const closing = Math.max(opening - periods.cycle, periods.indexAt(this.#first));
    for (let index = opening; index >= closing; index--) {
      const walls = periods.wallsIn(index);
      const passed = countUpTo(walls, from);
      if (passed === 0) continue;
      const found = walls.at(passed - 1) ?? -Infinity;
      return found >= this.#first ? found : null;
    }
    return null;
  }

  /** The last wall time that COUNT allows, following it a period at a time only as far as `wall`. */
  #lastUpTo(wall: number): number {
    if (this.#left === Infinity) return this.#last;
    const through = this.#periods.indexAt(Math.min(wall, LATEST));
    while (this.#left > 0 && this.#counted <= through) {
      const walls = this.#periods.wallsIn(this.#counted);
      const early = this.#counted++ === 0 ? countUpTo(walls, this.#countFrom - 1) : 0;
      if (walls.length - early >= this.#left)
        this.#last = walls.at(early + this.#left - 1) ?? LATEST;
      this.#left -= walls.length - early;
    }
    return this.#last;
  }
}
