import { invalid, quote, unlessInvalid } from "../errors/tidebeat-error.js";
import { readDate } from "./date-text.js";
import { DAY, dayOf, formatClock, formatDay, modulo, twoDigits } from "./gregorian.js";
import { clockOf, formatOffset, offsetAt } from "./zone.js";

/** Milliseconds since 1970-01-01T00:00Z. */
export type Instant = number;

/** The start of the year 1. */
export const MIN_INSTANT: Instant = dayOf(1, 1, 1) * DAY;
/** The end of the year 9999. No timing yields a later instant. */
export const MAX_INSTANT: Instant = dayOf(10_000, 1, 1) * DAY - 1;

const EXAMPLE = 'write it like "2026-03-01 09:00" or "2026-03-01T09:00:00Z"';

/**
 * Reads a Date or text. Text without an offset is a wall time in `zone`: in a repeated hour its
 * first pass, and in a gap the first instant after it.
 */
export function parseInstant(value: unknown, zone: string, field: string): Instant {
  const instant = value instanceof Date ? value.getTime() : readInstant(value, zone, field);
  if (Number.isNaN(instant)) throw invalid(field, `${quote(value)} names no instant; ${EXAMPLE}`);
  if (instant < MIN_INSTANT || instant > MAX_INSTANT) {
    throw invalid(field, `${quote(value)} is outside the years 1 to 9999`);
  }
  return instant;
}

function readInstant(value: unknown, zone: string, field: string): Instant {
  const written = typeof value === "string" ? readDate(value, field) : null;
  if (written) {
    const wall = written.day * DAY + (written.time ?? 0);
    return written.offset === null ? clockOf(zone).instantOf(wall) : wall - written.offset;
  }
  const bare = typeof value === "number" || (typeof value === "string" && /^-?[\d.]+$/.test(value));
  const problem = bare ? "is a bare number, whose unit is unknown" : "is not a date and time";
  throw invalid(field, `${quote(value)} ${problem}; ${EXAMPLE}`);
}

/** Whether the text names the same instant in every zone. */
export function hasOffset(text: string): boolean {
  return typeof unlessInvalid(() => readDate(text, ""))?.offset === "number";
}

const MILLISECONDS = Array.from({ length: 1000 }, (_, ms) => `.${String(ms).padStart(3, "0")}Z`);
const SIXTY = Array.from({ length: 60 }, (_, value) => twoDigits(value));
let recentDay = Number.NaN;
let recentDayText = "";

/** What `toISOString` gives, without making a Date. */
export function toIso(instant: Instant): string {
  if (!(instant >= MIN_INSTANT && instant <= MAX_INSTANT && Number.isInteger(instant))) {
    return new Date(instant).toISOString();
  }
  const day = Math.floor(instant / DAY);
  if (day !== recentDay) {
    recentDay = day;
    recentDayText = `${formatDay(day)}T`;
  }
  const time = (instant - day * DAY) | 0;
  const seconds = (time / 1000) | 0;
  const minutes = (seconds / 60) | 0;
  return `${recentDayText}${SIXTY[(minutes / 60) | 0]}:${SIXTY[minutes % 60]}:${SIXTY[seconds % 60]}${MILLISECONDS[time % 1000]}`;
}

/** "2026-03-08 03:00:00 -04:00" */
export function formatInZone(instant: Instant, zone: string): string {
  const offset = offsetAt(zone, instant);
  const wall = instant + offset;
  const day = formatDay(Math.floor(wall / DAY));
  return `${day} ${formatClock(modulo(wall, DAY))} ${formatOffset(offset).slice("GMT".length)}`;
}
