import type { WallPattern } from "../clock-changes.js";
import { DAY } from "../gregorian.js";
import { MAX_INSTANT, MIN_INSTANT } from "../instant.js";
import { countUpTo } from "../instant-set.js";
import { spendSteps } from "../step-budget.js";
import type { RuleParts } from "./rrule-parts.js";
import { type Periods, periodsOf } from "./rrule-periods.js";

const EARLIEST = MIN_INSTANT - DAY;
const LATEST = MAX_INSTANT + DAY;
const OPENING_PERIODS = 2;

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
  /** What was left after the first periods, which the start may cut short. */
  #leftAfterOpening = 0;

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
    const opening = Math.max(periods.indexAt(from) - periods.reach, periods.indexAt(this.#first));
    const last = Math.min(periods.indexAt(from) + periods.cycle, periods.indexAt(this.#last));
    const closing = last + periods.reach;
    for (let index = opening; index <= closing; index++) {
      spendSteps(periods.days);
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
    const opening = periods.indexAt(from) + periods.reach;
    const earliest = periods.indexAt(from) - periods.cycle - periods.reach;
    const closing = Math.max(earliest, periods.indexAt(this.#first));
    for (let index = opening; index >= closing; index--) {
      spendSteps(periods.days);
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
    const periods = this.#periods;
    const through = periods.indexAt(Math.min(wall, LATEST)) + periods.reach;
    while (this.#left > 0 && this.#counted <= through) {
      // Counting is done once for a rule, so it is charged less than a search.
      spendSteps(periods.days / 4);
      const walls = periods.wallsIn(this.#counted);
      const early = this.#counted++ < OPENING_PERIODS ? countUpTo(walls, this.#countFrom - 1) : 0;
      if (walls.length - early >= this.#left)
        this.#last = walls.at(early + this.#left - 1) ?? LATEST;
      this.#left -= walls.length - early;
      if (this.#counted === OPENING_PERIODS) this.#leftAfterOpening = this.#left;
      if (this.#counted === OPENING_PERIODS + periods.cycle && periods.repeats) this.#skipCycles();
    }
    return this.#last;
  }

  /** Having counted one cycle, passes over all those in which COUNT cannot run out. */
  #skipCycles(): void {
    if (this.#left <= 0) return;
    const each = this.#leftAfterOpening - this.#left;
    const cycles = Math.ceil(this.#left / each) - 1;
    this.#counted += cycles * this.#periods.cycle;
    if (each > 0) this.#left -= cycles * each;
  }
}
