import { BoundedCache } from "./bounded-cache.js";
import { DAY, SECOND } from "./gregorian.js";
import { spendSteps } from "./step-budget.js";

/** No zone has changed its offset twice within this long, so probes this far apart miss nothing. */
export const QUIET_SPAN = 2 * DAY;
const BLOCK = 32 * QUIET_SPAN;
const STEPS_PER_BLOCK = 300;

/** A stretch of time, `[from, to)`, with one offset. */
interface Span {
  from: number;
  to: number;
  offset: number;
}

/** Converts between instants and wall times in one zone. `Intl` is asked once per 64 days. */
export class ZoneClock {
  readonly #probe: (instant: number) => number;
  readonly #blocks = new BoundedCache(256, (block: number) => this.#findSpans(block));
  #recent: Span;

  /** `zone` is a checked name, or a fixed offset in milliseconds. */
  constructor(zone: string | number) {
    const fixed = typeof zone === "number" ? zone : 0;
    const changes = typeof zone === "string" && zone !== "UTC";
    this.#probe = changes ? offsetProbe(zone) : () => fixed;
    this.#recent = { from: changes ? Infinity : -Infinity, to: Infinity, offset: fixed };
  }

  offsetAt(instant: number): number {
    return this.#spanAt(instant).offset;
  }

  /** The instant in `(from, to]` at which the offset changes. They are `QUIET_SPAN` apart at most. */
  changeBetween(from: number, to: number): number | null {
    let span = this.#spanAt(from);
    const { offset } = span;
    while (span.to <= to) {
      span = this.#spanAt(span.to);
      if (span.offset !== offset) return span.from;
    }
    return null;
  }

  /** When the clock first shows `wall`, or first shows a later time if it jumps over that one. */
  instantOf(wall: number): number {
    const before = wall - this.offsetAt(wall - DAY);
    const change = this.changeBetween(wall - DAY, wall + DAY);
    if (change === null || before < change) return before;
    return Math.max(change, wall - this.offsetAt(change));
  }

  /** The latest time that the clock has shown by `instant`: it stands still in a repeated hour. */
  wallReached(instant: number): number {
    const change = this.changeBetween(instant - DAY, instant);
    const wall = instant + this.offsetAt(instant);
    return change === null ? wall : Math.max(wall, change - 1 + this.offsetAt(change - 1));
  }

  #spanAt(instant: number): Span {
    if (instant >= this.#recent.from && instant < this.#recent.to) return this.#recent;
    for (const span of this.#blocks.get(Math.floor(instant / BLOCK))) {
      this.#recent = span;
      if (instant < span.to) break;
    }
    return this.#recent;
  }

  #findSpans(block: number): Span[] {
    spendSteps(STEPS_PER_BLOCK);
    const [start, end] = [block * BLOCK, (block + 1) * BLOCK];
    let span: Span = { from: start, to: end, offset: this.#probe(start) };
    const spans = [span];
    for (let at = start + QUIET_SPAN; at <= end; at += QUIET_SPAN) {
      const offset = this.#probe(at);
      if (offset === span.offset) continue;
      let [low, high] = [at - QUIET_SPAN, at];
      while (high - low > SECOND) {
        const middle = low + Math.floor((high - low) / 2 / SECOND) * SECOND;
        if (this.#probe(middle) === span.offset) low = middle;
        else high = middle;
      }
      span.to = high;
      span = { from: high, to: end, offset };
      spans.push(span);
    }
    return spans;
  }
}

/** Asks `Intl` itself for the offsets of a zone, which takes microseconds each. */
function offsetProbe(timeZone: string): (instant: number) => number {
  const options = { timeZone, timeZoneName: "longOffset", year: "numeric" } as const;
  const { format } = new Intl.DateTimeFormat("en-US", options);
  return (instant) => {
    const match = /GMT([+\-−])(\d+):(\d+)(?::(\d+))?/.exec(format(instant));
    if (!match) return 0;
    const seconds = Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0);
    return (match[1] === "+" ? seconds : 0 - seconds) * SECOND;
  };
}
