import { invalid, quote } from "../errors/tidebeat-error.js";
import { parseDuration, parseMonths, spellDuration } from "./duration.js";
import {
  DAY,
  dateOf,
  daysInMonth,
  formatShortClock,
  HOUR,
  MINUTE,
  MONTHS,
  modulo,
  SECOND,
} from "./gregorian.js";
import { type Instant, MIN_INSTANT } from "./instant.js";
import { Between, type Timing } from "./instant-set.js";
import { MonthGrid } from "./month-grid.js";
import { type KindDefinition, type TimingSource, zoneNote } from "./source.js";
import { capitalize, everyWords, ordinal } from "./words.js";
import { clockOf } from "./zone.js";
import type { ZoneClock } from "./zone-clock.js";

const ALIGNMENTS = [
  { size: DAY, name: "midnight" },
  { size: HOUR, name: "the hour" },
  { size: MINUTE, name: "the minute" },
  { size: SECOND, name: "the second" },
];

const PERIOD_WORDS = new Map(
  Object.entries({
    "1 hour": ["hour", "hourly"],
    "1 day": ["day", "daily"],
    "1 week": ["week", "weekly"],
    "1 month": ["month", "monthly"],
    "3 months": ["quarter", "1 quarter", "quarterly"],
    "1 year": ["year", "yearly", "annually"],
  }).flatMap(([period, words]) => words.map((word) => [word, period])),
);

export const INTERVAL: KindDefinition<"every" | "aligned"> = {
  fields: ["every", "aligned"],
  traits: { evenlySpaced: true },
  source({ every, aligned }, zone, startAt) {
    if (aligned != null && typeof aligned !== "boolean") {
      throw invalid("aligned", `${quote(aligned)} is not true or false`);
    }
    const period = (typeof every === "string" && wrappedInterval(every.trim())) || every;
    return intervalSource("every", period, aligned === true, startAt, zone);
  },
};

/** The period inside AWS's "rate(5 minutes)", or the "@every 5m" of Go's cron libraries. */
export function wrappedInterval(text: string): string | undefined {
  const [found, rate, every] = /^(?:rate ?\((.*)\)|@every\b(.*))$/is.exec(text) ?? [];
  return found === undefined ? undefined : (rate ?? every ?? "").trim();
}

export function intervalSource(
  field: string,
  every: unknown,
  aligned: boolean,
  startAt: Instant | null,
  zone: string,
): TimingSource {
  const months = parseMonths(every, field);
  if (months !== undefined) return monthsSource(months, aligned, startAt, zone);
  const meant = typeof every === "string" && PERIOD_WORDS.get(every.trim().toLowerCase());
  if (meant) throw invalid(field, `${quote(every)} is not a period; write ${quote(meant)}`);
  const period = parseDuration(every, field);
  if (period < 1000) throw invalid(field, `${quote(every)} is too short; the least is "1ms"`);
  const unit = aligned ? ALIGNMENTS.find(({ size }) => size * 1000 <= period) : undefined;
  const clock = clockOf(zone);
  const originOf = (instant: Instant) => (unit ? roundDown(instant, unit.size, clock) : instant);
  return {
    instants:
      startAt === null
        ? (anchor, backwards) => new Grid(originOf(anchor), period, backwards ? -Infinity : anchor)
        : new Grid(originOf(startAt), period, -Infinity),
    describe() {
      const words = `Every ${spellDuration(period).replace(/^1 (\w+)$/, "$1")}`;
      if (!unit) return words;
      return `${words}, aligned to ${unit.name}${unit.size >= HOUR ? zoneNote(zone) : ""}`;
    },
  };
}

function monthsSource(
  months: number,
  aligned: boolean,
  startAt: Instant | null,
  zone: string,
): TimingSource {
  const clock = clockOf(zone);
  const gridFrom = (start: Instant) =>
    new MonthGrid(aligned ? roundDown(start, DAY, clock) : start, months, clock);
  return {
    instants:
      startAt === null
        ? (anchor, backwards) =>
            new Between(gridFrom(anchor), backwards ? MIN_INSTANT : anchor + 1, Infinity)
        : gridFrom(startAt),
    traits: { repeatsItsStart: startAt !== null },
    // Another spelling of the period, or `aligned`, must not move the day of the month to today.
    ...(startAt === null && { phase: `${months} months` }),
    describe() {
      const [count, unit] = months % 12 === 0 ? [months / 12, "year"] : [months, "month"];
      const every = capitalize(everyWords(count, unit));
      if (startAt === null) return `${every}${aligned ? ", at midnight" : ""}${zoneNote(zone)}`;
      const wall = startAt + clock.offsetAt(startAt);
      const { month, day } = dateOf(Math.floor(wall / DAY));
      const date = unit === "year" ? `${day} ${MONTHS[month - 1]}` : `the ${ordinal(day)}`;
      const mayLack = day > (unit === "year" ? daysInMonth(2001, month) : 28);
      const time = formatShortClock(aligned ? 0 : modulo(wall, DAY));
      return `${every} on ${date}${mayLack ? " or the month's last day" : ""} at ${time}${zoneNote(zone)}`;
    },
  };
}

function roundDown(instant: Instant, size: number, clock: ZoneClock): Instant {
  const wall = instant + clock.offsetAt(instant);
  // The offset may have changed since midnight, so a day goes by the wall clock. Smaller units are
  // subtracted, which keeps a time in a repeated hour on the same side of the change.
  return size === DAY ? clock.instantOf(wall - modulo(wall, DAY)) : instant - modulo(wall, size);
}

/** The origin plus each multiple of the period, rounded up to the millisecond, later than `after`. */
class Grid implements Timing {
  readonly #origin: Instant;
  readonly #period: number;
  readonly #after: Instant;

  constructor(origin: Instant, periodMicros: number, after: Instant) {
    this.#origin = origin;
    this.#period = periodMicros;
    this.#after = after;
  }

  nextAfter(instant: Instant): Instant {
    return this.#at(this.#indexAt(Math.max(instant, this.#after)) + 1);
  }

  lastAtOrBefore(instant: Instant): Instant | null {
    const last = this.#at(this.#indexAt(instant));
    return last > this.#after ? last : null;
  }

  /** A thousand periods are whole milliseconds, which keeps every product within exact integers. */
  #at(index: number): Instant {
    const thousands = Math.floor(index / 1000);
    const rest = index - thousands * 1000;
    const micros = this.#period % 1000;
    const whole = (this.#period - micros) / 1000;
    return this.#origin + index * whole + thousands * micros + Math.ceil((rest * micros) / 1000);
  }

  #indexAt(instant: Instant): number {
    // The division can be one out, either way.
    const index = Math.floor(((instant - this.#origin) * 1000) / this.#period);
    if (this.#at(index) > instant) return index - 1;
    return this.#at(index + 1) <= instant ? index + 1 : index;
  }
}
