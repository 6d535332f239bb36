import type { Instant } from "./instant.js";
import type { Timing } from "./instant-set.js";
import { QUIET_SPAN, type ZoneClock } from "./zone-clock.js";

/** A set of wall times, which knows nothing of zones. */
export interface WallPattern {
  atOrAfter(wall: number): number | null;
  atOrBefore(wall: number): number | null;
}

/** Fires in the first pass of a repeated hour, and once after a gap for all the times inside it. */
export class OncePerWallTime implements Timing {
  readonly #pattern: WallPattern;
  readonly #clock: ZoneClock;

  constructor(pattern: WallPattern, clock: ZoneClock) {
    this.#pattern = pattern;
    this.#clock = clock;
  }

  nextAfter(instant: Instant): Instant | null {
    const wall = this.#pattern.atOrAfter(this.#clock.wallReached(instant) + 1);
    return wall === null ? null : this.#clock.instantOf(wall);
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    const wall = this.#pattern.atOrBefore(this.#clock.wallReached(instant));
    return wall === null ? null : this.#clock.instantOf(wall);
  }

  writtenEarlierBy(instant: Instant): number[] {
    const shown = this.#clock.wallReached(instant);
    const earlier: number[] = [];
    let wall = this.#pattern.atOrAfter(this.#clock.wallReached(instant - 1) + 1);
    for (; wall !== null && wall <= shown; wall = this.#pattern.atOrAfter(wall + 1)) {
      earlier.push(shown - wall);
    }
    return earlier;
  }
}

/**
 * Fires whenever the clock shows a matching time: in both passes of a repeated hour, and not for a
 * gap. A search supposes that the offset stays, and starts again from any change that it meets.
 * Only changes near its two ends can alter the answer, so it leaps over the middle.
 */
export class WheneverShown implements Timing {
  readonly #pattern: WallPattern;
  readonly #clock: ZoneClock;

  constructor(pattern: WallPattern, clock: ZoneClock) {
    this.#pattern = pattern;
    this.#clock = clock;
  }

  nextAfter(instant: Instant): Instant | null {
    for (let from = instant + 1; ; ) {
      const offset = this.#clock.offsetAt(from);
      const wall = this.#pattern.atOrAfter(from + offset);
      if (wall === null) return null;
      const found = wall - offset;
      const checked = Math.min(found, from + QUIET_SPAN);
      const change = this.#clock.changeBetween(from, checked);
      if (change === null && checked === found) return found;
      from = change ?? Math.max(checked, found - QUIET_SPAN);
    }
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    for (let from = instant; ; ) {
      const offset = this.#clock.offsetAt(from);
      const wall = this.#pattern.atOrBefore(from + offset);
      if (wall === null) return null;
      const found = wall - offset;
      const checked = Math.max(found, from - QUIET_SPAN);
      const change = this.#clock.changeBetween(checked, from);
      if (change === null && checked === found) return found;
      from = change === null ? Math.min(checked, found + QUIET_SPAN) : change - 1;
    }
  }
}
