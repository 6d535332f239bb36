// A timing on a calendar. A search leaps to the next day on which something can fire, and then
// over all such days for which the timing has no occurrence.
import { DAY } from "../gregorian.js";
import { type Instant, MAX_INSTANT, MIN_INSTANT } from "../instant.js";
import type { Timing } from "../instant-set.js";
import { type DayPart, type DayTimes, END_OF_DAY } from "./day-times.js";
import type { Direction } from "./open-days.js";
import type { Placement, Slot } from "./placement.js";
import { EVERY_WEEKDAY_SPAN, Misses, nearer, occurrenceFrom } from "./search.js";

/** Occurrences that had fired when their calendar changed, and so stay put: see pins.ts. */
export interface Pin extends DayPart {
  key: Slot["key"];
}

export class OnCalendar implements Timing {
  readonly times: DayTimes;
  readonly placement: Placement;
  readonly pins: readonly Pin[];
  /** By key: the wall time from which a slot is not pinned. */
  readonly #freeFrom = new Map<Slot["key"], number>();

  constructor(times: DayTimes, placement: Placement, pins: readonly Pin[]) {
    this.times = times;
    this.placement = placement;
    this.pins = pins;
    for (const { key, to } of pins) {
      this.#freeFrom.set(key, Math.max(to + 1, this.#freeFrom.get(key) ?? 0));
    }
  }

  nextAfter(instant: Instant): Instant | null {
    if (instant >= MAX_INSTANT) return null;
    return this.#find(Math.max(Math.floor(instant) + 1, MIN_INSTANT), 1);
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    if (instant < MIN_INSTANT) return null;
    return this.#find(Math.min(Math.floor(instant), MAX_INSTANT), -1);
  }

  /** What of the slot is not pinned. */
  partOf({ key, origin, day }: Slot): DayPart {
    return { origin, day, from: this.#freeFrom.get(key) ?? 0, to: END_OF_DAY };
  }

  #find(instant: Instant, direction: Direction): Instant | null {
    const today = this.times.dayAt(instant);
    let best = this.#findUnpinned(instant, today, direction);
    for (const pin of this.pins) {
      if ((pin.day - today) * direction < 0) continue;
      best = nearer(best, this.times.find(pin, instant, direction), direction);
    }
    return best;
  }

  #findUnpinned(instant: Instant, today: number, direction: Direction): Instant | null {
    const { times, placement } = this;
    const misses = new Misses(EVERY_WEEKDAY_SPAN);
    for (let day = placement.firingDayFrom(today, direction); day !== null; ) {
      const slots = placement.slotsOn(day);
      let best: Instant | null = null;
      for (const slot of slots) {
        best = nearer(best, times.find(this.partOf(slot), instant, direction), direction);
      }
      if (best !== null) return best;
      const { origin: passed } = slots.at(direction === 1 ? -1 : 0) as Slot;
      const beyond = times.edgeOf(passed + direction, direction);
      const next = occurrenceFrom(times.timing, beyond, direction);
      if (next === null || misses.tooMany(day * DAY)) break;
      const origin = times.dayAt(next);
      const target: number = placement.slotOf(origin)?.day ?? origin;
      const from = (target - day) * direction > 0 ? target : day + direction;
      day = placement.firingDayFrom(from, direction);
    }
    return null;
  }
}
