import { didYouMean } from "../errors/suggest.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import { DAY, HOUR, MINUTE, SECOND } from "./gregorian.js";

const UNITS = [
  { name: "week", micros: 7 * DAY * 1000, short: "w wk wks" },
  { name: "day", micros: DAY * 1000, short: "d" },
  { name: "hour", micros: HOUR * 1000, short: "h hr hrs" },
  { name: "minute", micros: MINUTE * 1000, short: "m min mins" },
  { name: "second", micros: SECOND * 1000, short: "s sec secs" },
  { name: "millisecond", micros: 1000, short: "ms msec msecs millis" },
  { name: "microsecond", micros: 1, short: "us µs μs usec usecs micros" },
];
const MICROS = new Map(
  UNITS.flatMap(({ name, micros, short }) =>
    [`${name}s`, name, ...short.split(" ")].map((word) => [word, micros] as const),
  ),
);

const AMOUNT = String.raw`(\d+(?:\.\d+)?|\.\d+)`;
const TERM = new RegExp(`${AMOUNT} ?([a-zµμ]+)(?:,? and |, | )?`, "y");
const CLOCK = /(?:^| )(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/;
const ISO = /^p((?:[\d.,]+[ymwd])*)(?:t((?:[\d.,]+[hms])+))?$/;
const MONTH_UNIT = /^(y|yrs?|years?|mos?|mons?|months?)$/;
const EXAMPLE = 'write it like "30s", "1h30m" or "2 days"';

/** A length of time in whole microseconds. */
export function parseDuration(
  value: unknown,
  field: string,
  { signed = false }: { signed?: boolean } = {},
): number {
  const refuse = (problem: string) => invalid(field, `${quote(value)} ${problem}`);
  const typed = typeof value === "string" || typeof value === "number" ? String(value).trim() : "";
  if (typed === "0") return 0;
  if (typed.length > 200) throw refuse(`is not a duration; ${EXAMPLE}`);
  if (/^[+-]?\d+(\.\d+)?$/.test(typed)) {
    throw refuse(`has no unit; write "${typed}s" for seconds or "${typed}ms" for milliseconds`);
  }
  if (/^[+-]?[\d.]+ ?M$/.test(typed)) {
    throw refuse('could be minutes or months; write "m" for minutes, or "month"');
  }
  const negative = /^[-−]/.test(typed);
  const text = asTerms(typed.toLowerCase().replace(/^[-−+]\s*/, ""));
  // PostgreSQL and Python apply the sign of "-1 day 02:00:00" to the days alone.
  if (negative && /[a-z].*:/i.test(typed))
    throw refuse('has an unclear sign; write it like "-22h"');

  let total = 0;
  TERM.lastIndex = 0;
  do {
    const [, amount, unit] = TERM.exec(text) ?? [];
    if (amount === undefined || unit === undefined) throw refuse(`is not a duration; ${EXAMPLE}`);
    const micros = MICROS.get(unit);
    if (micros === undefined) throw refuse(unitProblem(unit));
    const [whole, fraction = "0"] = amount.split(".");
    total += Number(whole) * micros + Math.round(Number(`0.${fraction}`) * micros);
  } while (TERM.lastIndex < text.length);

  if (!Number.isSafeInteger(total)) throw refuse("is too long; the most is 285 years");
  if (total === 0 && /[1-9]/.test(text)) throw refuse("is shorter than a microsecond");
  if (negative && total > 0 && !signed) throw refuse("is negative; leave out the sign");
  return negative ? 0 - total : total;
}

/** The months in "1 month", "1y6mo" or "P3M"; undefined for a period that has no months or years. */
export function parseMonths(value: unknown, field: string): number | undefined {
  if (typeof value !== "string" || value.length > 200) return undefined;
  const text = asTerms(value.trim().toLowerCase());
  const terms = [...text.matchAll(new RegExp(TERM, "gy"))];
  if (!terms.some(([, , unit = ""]) => MONTH_UNIT.test(unit))) return undefined;
  const refuse = (problem: string) => invalid(field, `${quote(value)} ${problem}`);
  if (terms.map(([term]) => term).join("") !== text) {
    throw refuse('is not a period; write it like "1 month" or "2 years"');
  }
  let months = 0;
  for (const [, amount, unit = ""] of terms) {
    if (MONTH_UNIT.test(unit)) months += Number(amount) * (unit.startsWith("y") ? 12 : 1);
    else if (Number(amount) !== 0)
      throw refuse("mixes months with shorter units; give only one sort");
  }
  if (!Number.isInteger(months) || months < 1)
    throw refuse("is not one or more whole months; for less, give days");
  if (months > 285 * 12) throw refuse("is too long; the most is 285 years");
  return months;
}

/** Rewrites the ISO 8601 and clock forms as amounts with units. */
function asTerms(text: string): string {
  const iso = ISO.exec(text);
  if (iso) return `${iso[1]?.replace("m", "months")}${iso[2] ?? ""}`.replaceAll(",", ".");
  return text.replace(/\s+/g, " ").replace(CLOCK, " $1h$2m$3s").trim();
}

function unitProblem(unit: string): string {
  if (MONTH_UNIT.test(unit)) {
    return 'counts months or years, which vary in length; give days ("30d")';
  }
  const names = [...MICROS.keys()].filter((name) => name.length > 2);
  return `has the unknown unit ${quote(unit)}${didYouMean(unit, names) || `; ${EXAMPLE}`}`;
}

/** A length of time that is not negative, rounded up to whole milliseconds. */
export function durationMs(value: unknown, field: string): number {
  return Math.ceil(parseDuration(value, field) / 1000);
}

/** An exact length in words: "1 hour 30 minutes". */
export function spellDuration(micros: number): string {
  const words: string[] = [];
  let rest = micros;
  for (const unit of UNITS) {
    // "10 days" reads better than "1 week 3 days".
    if (rest < unit.micros || (unit.name === "week" && rest % unit.micros !== 0)) continue;
    const count = (rest - (rest % unit.micros)) / unit.micros;
    words.push(`${count} ${unit.name}${count === 1 ? "" : "s"}`);
    rest %= unit.micros;
  }
  return words.join(" ");
}

const ROUNDED = [
  { unit: "ms", size: 1, below: 1000 },
  { unit: "s", size: SECOND, below: 60 },
  { unit: "min", size: MINUTE, below: 60 },
  { unit: "h", size: HOUR, below: 48 },
  { unit: "days", size: DAY, below: 730 },
];

/** A length for people, rounded to one unit: "5 min". */
export function formatDuration(ms: number): string {
  if (ms < 0) return `-${formatDuration(-ms)}`;
  for (const { unit, size, below } of ROUNDED) {
    // Rounding 1.5 h to "2 h" would be a third out, so small amounts keep a decimal.
    const amount =
      size > 1 && ms < 3 * size ? Math.round((ms / size) * 10) / 10 : Math.round(ms / size);
    if (amount < below) return `${amount} ${unit}`;
  }
  return `${Math.round(ms / (365.25 * DAY))} years`;
}

/** "in 5 min", "3 h ago", or "now" within a second. */
export function formatRelative(instant: number, now: number): string {
  const away = Math.abs(instant - now);
  if (away < SECOND) return "now";
  const length = formatDuration(Math.round(away / SECOND) * SECOND);
  return instant > now ? `in ${length}` : `${length} ago`;
}

/** Node fires a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
