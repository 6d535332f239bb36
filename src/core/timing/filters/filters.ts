// The filters that wrap any timing: first its calendar, and then its window. What they give is
// still a fixed set of instants.
import { invalid, quote, type TidebeatError } from "../../errors/tidebeat-error.js";
import { DAY, dateOf, MONTHS, modulo } from "../gregorian.js";
import type { Instant } from "../instant.js";
import type { Timing } from "../instant-set.js";
import type { KindTraits } from "../source.js";
import { unlessTooCostly } from "../step-budget.js";
import { joinWords, ordinal } from "../words.js";
import type { ZoneClock } from "../zone-clock.js";
import { DayTimes } from "./day-times.js";
import {
  type CheckedFilters,
  checkFilters,
  FILTER_FIELDS,
  type FilterSpec,
} from "./filter-fields.js";
import { calendarWarnings, isRare, SAMPLED_FROM } from "./filter-warnings.js";
import { OnCalendar } from "./on-calendar.js";
import { openDaysOf } from "./open-days.js";
import { OnOpenDays, OnWorkdays, type Placement } from "./placement.js";
import { EVERY_WEEKDAY_SPAN } from "./search.js";
import { isWithin, WithinWindow, windowEnds } from "./time-window.js";

/** The sun's times repeat each year, and are slow to work out. */
const SOLAR_YEAR_SPAN = 370 * DAY;

/** Null for a timing that has no filter. */
export function parseFilters(spec: FilterSpec, kind: string, traits: KindTraits, clock: ZoneClock) {
  if (FILTER_FIELDS.every((field) => spec[field] == null)) return null;
  return new TimingFilters(checkFilters(spec, kind, traits), traits, clock);
}

/** Each method takes the timing as it is without the filters. */
export class TimingFilters {
  readonly #fields: CheckedFilters;
  readonly #clock: ZoneClock;
  readonly #placement: Placement | null;
  readonly #searchSpan: number;

  constructor(fields: CheckedFilters, traits: KindTraits, clock: ZoneClock) {
    const { calendar, workdays, onClosedDay } = fields;
    const days = calendar && openDaysOf(calendar.days);
    this.#fields = fields;
    this.#clock = clock;
    this.#placement =
      days && (workdays ? new OnWorkdays(days, workdays) : new OnOpenDays(days, onClosedDay));
    this.#searchSpan = traits.tiedToItsDay ? SOLAR_YEAR_SPAN : EVERY_WEEKDAY_SPAN;
  }

  apply(plain: Timing): Timing {
    const { window } = this.#fields;
    const placed = this.onCalendar(plain) ?? plain;
    return window ? new WithinWindow(placed, window, this.#clock, this.#searchSpan) : placed;
  }

  onCalendar(plain: Timing): OnCalendar | null {
    if (!this.#placement) return null;
    return new OnCalendar(new DayTimes(plain, this.#clock), this.#placement, this.#fields.pins);
  }

  /** What follows the timing's own words: ", on the last open day of the month in bank". */
  describe(): string {
    const { window, calendar, onClosedDay, workdays } = this.#fields;
    const times = window ? `, between ${windowEnds(window).join(" and ")}` : "";
    if (!calendar) return times;
    if (workdays) return `${times}, on ${this.#workdayWords(workdays)}`;
    if (onClosedDay === "skip") return `${times}, on open days${this.#inCalendar}`;
    return `${times}, or on the ${onClosedDay} open day${this.#inCalendar}`;
  }

  warnings(plain: Timing, startAt: Instant | null): string[] {
    const placed = this.onCalendar(plain);
    if (!placed) return [];
    const facts = unlessTooCostly(() => ({
      rare: isRare(plain, startAt ?? SAMPLED_FROM),
      startsClosed:
        startAt !== null &&
        plain.nextAfter(startAt - 1) === startAt &&
        this.closure(placed.times.dayAt(startAt)) !== null,
    }));
    return facts ? calendarWarnings(this.#fields, facts) : [];
  }

  /** The refusal of filters that rule out every occurrence near `instant`. */
  neverFires(plain: Timing, instant: Instant): TidebeatError {
    const { window, workdays, onClosedDay, calendar } = this.#fields;
    const placed = this.onCalendar(plain) ?? plain;
    if (window && (placed.nextAfter(instant) ?? placed.lastAtOrBefore(instant)) !== null) {
      const text = quote(windowEnds(window).join("-"));
      return invalid("between", `${text} can never fire: no occurrence is within it; widen it`);
    }
    if (workdays) {
      const why = `no occurrence is on ${this.#workdayWords(workdays)}`;
      const mend = "use a timing that is due every day, and a number that a month has";
      return invalid("workday", `${workdays.join(", ")} can never fire: ${why}; ${mend}`);
    }
    if (onClosedDay !== "skip") {
      const why = "no occurrence has an open day to move to within the schedule's bounds";
      return invalid("onClosedDay", `${quote(onClosedDay)} can never fire: ${why}; widen them`);
    }
    const why = `every occurrence is on a closed day${calendar?.name ? ` of ${quote(calendar.name)}` : ""}`;
    return invalid(
      "calendar",
      `it can never fire: ${why}; set onClosedDay to "next" or "previous"`,
    );
  }

  /** The other days whose occurrences the calendar has moved to this instant. */
  originsOf(plain: Timing, at: Instant): number[] {
    const placed = this.onCalendar(plain);
    if (!placed) return [];
    const { times, placement } = placed;
    const day = times.dayAt(at);
    const slots = placement.firingDayFrom(day, 1) === day ? placement.slotsOn(day) : [];
    return [...placed.pins, ...slots.map((slot) => placed.partOf(slot))]
      .filter((part) => part.day === day && part.origin !== day && times.find(part, at, 1) === at)
      .map(({ origin }) => origin);
  }

  /** "moved from 31 May, a holiday in bank"; null for an occurrence that is due in its own right. */
  describeMove(plain: Timing, at: Instant): string | null {
    const [origin] = this.originsOf(plain, at);
    if (origin === undefined || plain.lastAtOrBefore(at) === at) return null;
    return `moved from ${dayWords(origin)}, ${this.closure(origin) ?? "which was closed then"}`;
  }

  /** Why an occurrence of the plain timing does not fire at its own time, to follow that time. */
  describeAbsence(plain: Timing, at: Instant): string | null {
    const { window, workdays } = this.#fields;
    if (window && !isWithin(window, modulo(at + this.#clock.offsetAt(at), DAY))) {
      return `is not between ${windowEnds(window).join(" and ")}`;
    }
    const placed = this.onCalendar(plain);
    if (!placed) return null;
    const day = placed.times.dayAt(at);
    const closure = this.closure(day);
    const keys = closure ? [day] : placed.placement.slotsOn(day).map(({ key }) => key);
    const pin = placed.pins.find(({ key }) => keys.includes(key));
    if (pin) return `had its turn on ${dayWords(pin.day)}, before the calendar changed`;
    if (!closure) return workdays && `is not on ${this.#workdayWords(workdays)}`;
    const target = placed.placement.slotOf(day);
    return `is on ${closure}${target ? `, and is moved to ${dayWords(target.day)}` : ""}`;
  }

  get #inCalendar(): string {
    const name = this.#fields.calendar?.name;
    return name ? ` in ${name}` : "";
  }

  /** "a holiday in bank"; null for an open day. */
  closure(day: number): string | null {
    const days = this.#fields.calendar && openDaysOf(this.#fields.calendar.days);
    return days && !days.isOpen(day) ? `${days.whyClosed(day)}${this.#inCalendar}` : null;
  }

  #workdayWords(workdays: readonly number[]): string {
    return `the ${joinWords(workdays.map(ordinal))} open day of the month${this.#inCalendar}`;
  }
}

/** "31 May" */
export function dayWords(day: number): string {
  const date = dateOf(day);
  return `${date.day} ${MONTHS[date.month - 1]}`;
}
