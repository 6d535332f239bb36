import type { Instant } from "./instant.js";
import type { Timing } from "./instant-set.js";

/** One kind of timing, checked, before `startAt`, `endAt` and `except` cut it. */
export interface TimingSource {
  /** A function where the instants depend on when the timing was set. */
  instants: Timing | ((anchor: Instant, backwards: boolean) => Timing);
  describe(): string;
}

/** The end of a summary whose times are wall times. */
export function zoneNote(zone: string): string {
  return zone === "UTC" ? "" : ` (${zone})`;
}
