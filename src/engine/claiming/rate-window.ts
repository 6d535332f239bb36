// Pure: the starts that count against one rate limit.
import type { RateLimit } from "../../core/model/work-limit.js";
import type { StoredWindow } from "../../core/store/queries/rate-windows.js";
import { durationMs } from "../../core/timing/duration.js";
import { type Instant, MAX_INSTANT } from "../../core/timing/instant.js";

/** Starts that are close together share an entry, at the later time, to keep a window small. */
const ENTRIES_PER_WINDOW = 100;

export class RateWindow {
  readonly name: string;
  /** How many more runs may start now. */
  readonly room: number;
  /** When its oldest start no longer counts. */
  readonly opensAt: Instant;
  readonly #per: number;
  /** Oldest first. */
  readonly #starts: [at: Instant, count: number][];

  constructor(name: string, { limit, per }: RateLimit, stored: string | undefined, now: Instant) {
    const length = durationMs(per, "rateLimit.per");
    const starts: [Instant, number][] = stored === undefined ? [] : JSON.parse(stored);
    this.name = name;
    this.#per = length;
    // One far in the future was made by a wrong clock.
    this.#starts = starts.filter(([at]) => at + length > now && at <= now + length);
    this.room = limit - this.#starts.reduce((sum, [, count]) => sum + count, 0);
    this.opensAt = Math.min((this.#starts[0]?.[0] ?? now) + length, MAX_INSTANT - 1);
  }

  /** What to store once `count` more runs have started. */
  with(count: number, now: Instant): StoredWindow {
    const slot = (at: Instant) => Math.floor((at * ENTRIES_PER_WINDOW) / this.#per);
    const last = this.#starts.at(-1);
    const starts =
      last && slot(last[0]) === slot(now)
        ? this.#starts.with(-1, [now, last[1] + count])
        : [...this.#starts, [now, count]];
    const endsAt = Math.min(now + this.#per, MAX_INSTANT);
    return { name: this.name, starts: JSON.stringify(starts), endsAt };
  }
}
