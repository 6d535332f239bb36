import { DAY, dateOf, MONTHS, modulo, WEEKDAYS, weekdayOf } from "../../core/timing/gregorian.js";
import { formatInZone, type Instant } from "../../core/timing/instant.js";
import { offsetAt } from "../../core/timing/zone.js";

const NUMBER = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const ROUGH = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const formatNumber = (value: number) => NUMBER.format(value);

/** "12.5K" */
export const compact = (value: number) => ROUGH.format(value);

/** An estimate is marked, and claims no more digits than it has. */
export function amount(value: number, estimated: boolean): string {
  return estimated ? `≈${compact(Math.round(value))}` : formatNumber(value);
}

/** The zone's date at an instant, in days since 1970. */
export const dayNumberIn = (zone: string, at: Instant) =>
  Math.floor((at + offsetAt(zone, at)) / DAY);

/** "09:30" or "09:30:15" */
export function clock(instant: Instant, zone: string, seconds = false): string {
  return formatInZone(instant, zone).slice(11, seconds ? 19 : 16);
}

/** "Mon 9 Mar", with the year unless it is that of `now`. */
export function day(instant: Instant, zone: string, now = instant): string {
  const dayAt = (at: Instant) => dayNumberIn(zone, at);
  const date = dateOf(dayAt(instant));
  const names = [WEEKDAYS[weekdayOf(dayAt(instant))], MONTHS[date.month - 1]];
  const [weekday, month] = names.map((name) => name?.slice(0, 3));
  const year = date.year === dateOf(dayAt(now)).year ? "" : ` ${date.year}`;
  return `${weekday} ${date.day} ${month}${year}`;
}

/** For the first slot after each multiple of `every` on the zone's clock: its time, or its day. */
export function slotLabel(from: Instant, width: number, every: number, zone: string) {
  if (modulo(from + offsetAt(zone, from), every) >= width) return undefined;
  return every < DAY ? clock(from, zone) : day(from, zone).replace(/ \w+$/, "");
}

/** Operations write instants in UTC. One in quotes is what the user typed, and stays. */
export function withTimesIn(zone: string, message: string): string {
  return message.replace(/(?<![\w"])\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z(?!")/g, (iso) => {
    const instant = Date.parse(iso);
    return Number.isNaN(instant) ? iso : `${formatInZone(instant, zone).slice(0, 19)} (${zone})`;
  });
}
