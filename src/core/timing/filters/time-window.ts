// `between`: the occurrences whose wall time is within a part of the day.
import { invalid, quote } from "../../errors/tidebeat-error.js";
import { DAY, formatShortClock, HOUR, MINUTE, modulo, SECOND } from "../gregorian.js";
import type { Instant } from "../instant.js";
import type { Timing } from "../instant-set.js";
import type { ZoneClock } from "../zone-clock.js";
import type { Direction } from "./open-days.js";
import { Misses, occurrenceFrom } from "./search.js";

/** Milliseconds since midnight, both included. If `to` is the smaller, it is on the next day. */
export interface TimeWindow {
  from: number;
  to: number;
}

const CLOCK = /^(\d\d?)(?:[:.](\d\d)(?::(\d\d))?)? ?(?:([ap])\.?m\.?)?$/;
const EXAMPLE = 'write it like "08:30-17:00", or "22:00-06:00" over midnight';

export function parseWindow(value: unknown): TimeWindow {
  const refuse = (problem: string) => invalid("between", `${quote(value)} ${problem}`);
  const text = typeof value === "string" && value.length <= 100 ? value.toLowerCase() : "";
  const ends = text.split(/[-–—]|\.\.|\bto\b|\band\b/).map((end) => CLOCK.exec(end.trim()));
  const [start, end] = ends;
  if (ends.length !== 2 || !start || !end) throw refuse(`is not two times of day; ${EXAMPLE}`);
  // "9-5" and "9-5pm" could each mean two things.
  if (ends.some((clock) => clock?.[2] === undefined && !clock?.[4]) || !start[4] !== !end[4]) {
    throw refuse(`leaves out minutes, or am or pm; ${EXAMPLE}`);
  }
  const [from, to] = [timeOf(start), timeOf(end)];
  if (from === null || to === null || from === DAY) {
    throw refuse("has a time that no day has; a day runs from 00:00 to 24:00");
  }
  return { from, to };
}

function timeOf([, hours, minutes = "0", seconds = "0", half]: RegExpExecArray): number | null {
  const [hour, minute, second] = [Number(hours), Number(minutes), Number(seconds)];
  if (minute > 59 || second > 59 || (half && (hour < 1 || hour > 12))) return null;
  const ofDay = half ? (hour % 12) + (half === "p" ? 12 : 0) : hour;
  const time = ofDay * HOUR + minute * MINUTE + second * SECOND;
  return time <= DAY ? time : null;
}

/** "08:30" and "17:00" */
export function windowEnds({ from, to }: TimeWindow): string[] {
  return [from, to].map(formatShortClock);
}

export function isWithin({ from, to }: TimeWindow, time: number): boolean {
  return from <= to ? time >= from && time <= to : time >= from || time <= to;
}

export class WithinWindow implements Timing {
  readonly #timing: Timing;
  readonly #window: TimeWindow;
  readonly #clock: ZoneClock;
  readonly #searchSpan: number;

  constructor(timing: Timing, window: TimeWindow, clock: ZoneClock, searchSpan: number) {
    this.#timing = timing;
    this.#window = { from: window.from, to: Math.min(window.to, DAY - 1) };
    this.#clock = clock;
    this.#searchSpan = searchSpan;
  }

  nextAfter(instant: Instant): Instant | null {
    return this.#search(this.#timing.nextAfter(instant), 1);
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    return this.#search(this.#timing.lastAtOrBefore(instant), -1);
  }

  #search(first: Instant | null, direction: Direction): Instant | null {
    const misses = new Misses(this.#searchSpan);
    for (let at = first; at !== null; ) {
      const time = modulo(at + this.#clock.offsetAt(at), DAY);
      if (isWithin(this.#window, time)) return at;
      if (misses.tooMany(at)) break;
      at = occurrenceFrom(this.#timing, this.#edgeFrom(at, time, direction), direction);
    }
    return null;
  }

  /** The window's nearest edge, or a clock change before it, which may jump into the window. */
  #edgeFrom(at: Instant, time: number, direction: Direction): Instant {
    if (direction === 1) {
      const opens = at + modulo(this.#window.from - time, DAY);
      return this.#clock.changeBetween(at, opens) ?? opens;
    }
    const closed = at - modulo(time - this.#window.to, DAY);
    const change = this.#clock.changeBetween(closed, at);
    return change === null ? closed : change - 1;
  }
}
