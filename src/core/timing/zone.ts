import { didYouMean, nearest } from "../errors/suggest.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import { BoundedCache } from "./bounded-cache.js";
import { formatShortClock } from "./gregorian.js";
import { ZoneClock } from "./zone-clock.js";
import { SHORT_NAMES, spellAlias, zoneNames } from "./zone-names.js";

const spellings = new BoundedCache(2000, spell);
const clocks = new BoundedCache(1000, (zone: string) => new ZoneClock(checkZone(zone, "timezone")));

/** The properly cased IANA name. An alias stays the alias that the user chose. */
export function checkZone(name: unknown, field: string): string {
  const typed = typeof name === "string" && name.length <= 64 ? name.trim() : "";
  const zone = spellings.get(typed);
  if (zone !== null) return zone;
  const mend = suggestZone(typed) || '; give an IANA name such as "Europe/Paris" or "UTC"';
  throw invalid(field, `${quote(name)} is not a time zone${mend}`);
}

export function clockOf(zone: string): ZoneClock {
  return clocks.get(zone);
}

/** How far the zone's clocks are ahead of UTC, in milliseconds. */
export function offsetAt(zone: string, instant: number): number {
  return clocks.get(zone).offsetAt(instant);
}

/** "GMT+05:30" */
export function formatOffset(ms: number): string {
  return `GMT${ms < 0 ? "-" : "+"}${formatShortClock(Math.abs(ms))}`;
}

/** The zones to choose from, each with its offset at `now`. */
export function listZones(now: number): { name: string; offset: string }[] {
  return zoneNames().map((name) => ({ name, offset: formatOffset(offsetAt(name, now)) }));
}

function spell(name: string): string | null {
  const upper = name.toUpperCase();
  // The first use of Intl loads its data, which a command that stays in UTC need not wait for.
  if (upper === "UTC") return upper;
  // Only some versions of Node take "+05:30", and every node must agree on what is valid.
  if (!/^[A-Z][\w+\-/]+$/.test(upper) || upper.startsWith("SYSTEMV/")) return null;
  if (upper.length === 3 && !SHORT_NAMES.includes(upper)) return null;
  try {
    const { timeZone } = new Intl.DateTimeFormat("en-US", { timeZone: name }).resolvedOptions();
    return timeZone.toUpperCase() === upper ? timeZone : spellAlias(name);
  } catch {
    return null;
  }
}

function suggestZone(typed: string): string {
  if (/^(?:[a-z]{1,2}[sd]?t|(?:utc|gmt)?\s*[+-][\d:]+)$/i.test(typed)) return "";
  const cityOf = (name: string) => name.slice(name.lastIndexOf("/") + 1);
  const city = nearest(cityOf(typed), zoneNames().map(cityOf));
  const zone = zoneNames().find((name) => cityOf(name) === city);
  return zone === undefined ? didYouMean(typed, zoneNames()) : `; did you mean "${zone}"?`;
}
