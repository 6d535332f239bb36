import type { Instant } from "./instant.js";
import { spendSteps, withinBudget } from "./step-budget.js";

/** A fixed set of instants, searched in either direction. */
export interface Timing {
  /** The first occurrence strictly after `instant`. */
  nextAfter(instant: Instant): Instant | null;
  lastAtOrBefore(instant: Instant): Instant | null;
  /**
   * For the occurrence that ends a gap in the clock: how long before the time then shown each wall
   * time that it stands for was written. Undefined if its instants are not wall times.
   */
  writtenEarlierBy?(instant: Instant): number[] | undefined;
}

/** Ascending numbers, which need not be held in memory. An array is one. */
export interface Sequence {
  readonly length: number;
  at(index: number): number | undefined;
}

/** How many of the numbers are at most `limit`. */
export function countUpTo(sequence: Sequence, limit: number): number {
  let [low, high] = [0, sequence.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sequence.at(middle) ?? Infinity) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Exactly these instants, which are in ascending order. */
export function listed(instants: readonly Instant[]): Timing {
  return {
    nextAfter: (instant) => instants[countUpTo(instants, instant)] ?? null,
    lastAtOrBefore: (instant) => instants[countUpTo(instants, instant) - 1] ?? null,
  };
}

export function union(one: Timing, other: Timing): Timing {
  const pick = (a: Instant | null, b: Instant | null, better: typeof Math.min) =>
    a === null || b === null ? (a ?? b) : better(a, b);
  return {
    nextAfter: (t) => pick(one.nextAfter(t), other.nextAfter(t), Math.min),
    lastAtOrBefore: (t) => pick(one.lastAtOrBefore(t), other.lastAtOrBefore(t), Math.max),
    writtenEarlierBy: (t) =>
      [one, other].flatMap((part) =>
        part.lastAtOrBefore(t) === t ? (part.writtenEarlierBy?.(t) ?? [0]) : [],
      ),
  };
}

/** The occurrences of `timing` that `excluded` does not have. */
export function difference(timing: Timing, excluded: Timing): Timing {
  // The next excluded instant may be centuries away, so one search serves all that lie before it.
  let [searchedFrom, nextExcluded] = [Infinity, Infinity];
  return new Without(timing, (at) => {
    if (at < searchedFrom || at > nextExcluded) {
      [searchedFrom, nextExcluded] = [at, excluded.nextAfter(at - 1) ?? Infinity];
    }
    return at === nextExcluded ? { from: at, to: at + 1 } : null;
  });
}

/** The same timing, with a budget of steps for each search. */
export function budgeted(timing: Timing): Timing {
  return {
    nextAfter: (instant) => withinBudget(() => timing.nextAfter(instant)),
    lastAtOrBefore: (instant) => withinBudget(() => timing.lastAtOrBefore(instant)),
    writtenEarlierBy: (instant) => timing.writtenEarlierBy?.(instant),
  };
}

/** The next `count` occurrences; fewer if the timing ends. */
export function listAfter(timing: Timing, after: Instant, count: number): Instant[] {
  return withinBudget(() => {
    const found: Instant[] = [];
    while (found.length < count) {
      const next = timing.nextAfter(found.at(-1) ?? after);
      if (next === null) break;
      found.push(next);
    }
    return found;
  }, count);
}

/** The occurrences of a timing in `[start, end)`. */
export class Between implements Timing {
  readonly #timing: Timing;
  readonly #start: Instant;
  readonly #end: Instant;

  constructor(timing: Timing, start: Instant, end: Instant) {
    this.#timing = timing;
    this.#start = start;
    this.#end = end;
  }

  nextAfter(instant: Instant): Instant | null {
    if (!(instant < this.#end)) return null;
    const next = this.#timing.nextAfter(Math.max(Math.floor(instant), this.#start - 1));
    return next !== null && next < this.#end ? next : null;
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    if (!(instant >= this.#start)) return null;
    const last = this.#timing.lastAtOrBefore(Math.min(Math.floor(instant), this.#end - 1));
    return last !== null && last >= this.#start ? last : null;
  }

  writtenEarlierBy(instant: Instant): number[] | undefined {
    return this.#timing.writtenEarlierBy?.(instant);
  }
}

/** Gives the excluded stretch `[from, to)` that contains `instant`, if there is one. */
export type HoleFinder = (instant: Instant) => { from: Instant; to: Instant } | null;

const STEPS_PER_HOLE = 10;

/** A timing less its holes. Each hole is crossed in one step, whatever it contains. */
export class Without implements Timing {
  readonly #timing: Timing;
  readonly #holeAt: HoleFinder;

  constructor(timing: Timing, holeAt: HoleFinder) {
    this.#timing = timing;
    this.#holeAt = holeAt;
  }

  nextAfter(instant: Instant): Instant | null {
    let next = this.#timing.nextAfter(instant);
    while (next !== null) {
      const hole = this.#holeAt(next);
      if (!hole) break;
      spendSteps(STEPS_PER_HOLE);
      next = this.#timing.nextAfter(hole.to - 1);
    }
    return next;
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    let last = this.#timing.lastAtOrBefore(instant);
    while (last !== null) {
      const hole = this.#holeAt(last);
      if (!hole) break;
      spendSteps(STEPS_PER_HOLE);
      last = this.#timing.lastAtOrBefore(hole.from - 1);
    }
    return last;
  }

  writtenEarlierBy(instant: Instant): number[] | undefined {
    return this.#timing.writtenEarlierBy?.(instant);
  }
}
