import { parseInstant } from "../../core/timing/instant.js";
import { occurrencesAfter, type TimingInput, timingOf } from "../../core/timing/occurrences.js";

export interface OccurrenceOptions {
  /** Default: now. An interval with no `startAt` counts from here. */
  after?: Date | string | undefined;
  /** Default 5. */
  count?: number | undefined;
}

/** The next instants of a timing. It needs no database. */
export function occurrences(
  timing: TimingInput,
  { after = new Date(), count = 5 }: OccurrenceOptions = {},
): Date[] {
  const zone = after instanceof Date ? "UTC" : timingOf(timing).zone;
  return occurrencesAfter(timing, parseInstant(after, zone, "after"), count);
}
