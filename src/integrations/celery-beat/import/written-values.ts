/** Reads the values of an entry as beat would, and refuses what beat or Tidebeat cannot use. */
import { invalid, quote } from "../../../core/errors/tidebeat-error.js";
import { checkJsonText } from "../../../core/model/json.js";
import { type Instant, MAX_INSTANT, parseInstant } from "../../../core/timing/instant.js";
import { checkZone } from "../../../core/timing/zone.js";
import type { Written } from "./beat-entry.js";

const isBlank = (text: Written): text is null | undefined | "" => !text?.trim();

export function numberOf(field: string, text: Written): number | null {
  if (isBlank(text)) return null;
  const value = Number(text);
  if (!Number.isFinite(value)) throw invalid(field, `${quote(text)} is not a number`);
  return value;
}

export function countOf(field: string, text: Written): number | null {
  const value = numberOf(field, text);
  if (value === null || (Number.isSafeInteger(value) && value >= 0)) return value;
  throw invalid(field, `${quote(text)} is not a whole number, 0 or more`);
}

/** `zone` applies to a time with no offset, unless a zone in brackets follows the time. */
export function instantOf(field: string, text: Written, zone: string): Instant | null {
  if (isBlank(text)) return null;
  const [, time = text, named] = /^(.*)\[(.+)\]$/.exec(text) ?? [];
  // Rounding microseconds up means that nothing is ever earlier here than it was there.
  const micros = /\.\d{3}(\d+)/.exec(time)?.[1];
  const whole = time.replace(/(\.\d{3})\d+/, "$1");
  const instant = parseInstant(whole, named ? checkZone(named, field) : zone, field);
  // Python's `datetime.max` would round up into the year 10000.
  return Math.min(instant + (Number(micros) ? 1 : 0), MAX_INSTANT);
}

/** To beat, anything that Python counts as false means no arguments. */
export function argumentsOf(field: string, text: Written, empty: "[]" | "{}"): string {
  if (isBlank(text)) return empty;
  const json = checkJsonText(text, field);
  if (/^(null|false|0|""|\[\s*\]|\{\s*\})$/.test(json)) return empty;
  if (json[0] === empty[0]) return json;
  throw invalid(field, `${quote(json)} is not a JSON ${empty === "[]" ? "list" : "object"}`);
}

const UNITS = new Map([
  ["weeks", { micros: 604_800e6, suffix: "w" }],
  ["days", { micros: 86_400e6, suffix: "d" }],
  ["hours", { micros: 3_600e6, suffix: "h" }],
  ["minutes", { micros: 60e6, suffix: "m" }],
  ["seconds", { micros: 1e6, suffix: "s" }],
  ["milliseconds", { micros: 1e3, suffix: "ms" }],
  ["microseconds", { micros: 1, suffix: "us" }],
]);

/** A `timedelta` as a duration, in the largest unit up to days that keeps it whole. */
export function durationOf(field: string, count: Written, period: Written): string {
  const unit = UNITS.get(period ?? "");
  if (!unit) {
    throw invalid(
      "period",
      `${quote(period)} is not days, hours, minutes, seconds or microseconds`,
    );
  }
  const micros = Math.round((numberOf(field, count) ?? 0) * unit.micros);
  if (micros < 1000) throw invalid(field, `${count ?? 0} ${period} is less than 1 ms`);
  if (!Number.isSafeInteger(micros)) throw invalid(field, `${count} ${period} is too long`);
  const fit = [...UNITS.values()].slice(1).find((each) => micros % each.micros === 0) ?? unit;
  return `${micros / fit.micros}${fit.suffix}`;
}

/** Celery takes 0 seconds for no limit. */
export function secondsOf(field: string, text: Written): string | null {
  return numberOf(field, text) ? durationOf(field, text, "seconds") : null;
}
