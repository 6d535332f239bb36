import { jsonTextOf } from "../../../core/model/json.js";
import { formatRelative } from "../../../core/timing/duration.js";
import { formatInZone } from "../../../core/timing/instant.js";
import { type Line, type Span, type Style, styled } from "../output.js";

const STYLES: Record<string, Style> = {
  active: "green",
  succeeded: "green",
  live: "green",
  created: "green",
  invalid: "red",
  failed: "red",
  crashed: "red",
  dead: "red",
  removed: "red",
  paused: "yellow",
  skipped: "yellow",
  expired: "yellow",
  updated: "yellow",
  running: "cyan",
  ended: "dim",
  retired: "dim",
  cancelled: "dim",
  stopped: "dim",
};

export const stateOf = (state: string): Span => styled(STYLES[state], state);

/** "2027-03-01 09:00:00 +01:00", or "2027-03-01 08:00:00Z". */
export function timeIn(date: Date, zone = "UTC"): string {
  const text = formatInZone(+date, zone);
  return zone === "UTC" ? text.replace(" +00:00", "Z") : text;
}

/** "2027-03-01 09:00:00 +01:00 (in 5 min)" */
export function when(date: Date | null, now: number, zone?: string): string {
  return date ? `${timeIn(date, zone)} (${formatRelative(+date, now)})` : "";
}

export function relative(date: Date | null, now: number): string {
  return date ? formatRelative(+date, now) : "";
}

/** A JSON field as it was written, on one line; nothing where it is empty. */
export function jsonOf<Holder extends object>(holder: Holder, key: keyof Holder & string): string {
  const text = jsonTextOf(holder, key).replace(/[\n\r\t]\s*/g, " ");
  return ["{}", "[]", "null"].includes(text) ? "" : text;
}

export function warningLines(warnings: readonly string[]): Line[] {
  return warnings.map((warning) => [styled("yellow", "warning: "), warning]);
}
