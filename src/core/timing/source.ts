import type { Instant } from "./instant.js";
import type { Timing } from "./instant-set.js";

/** What an entry in the table of kinds must give. */
export interface KindDefinition<Field extends string> {
  /** The field that chooses this kind, then the fields that only this kind takes. */
  fields: readonly Field[];
  traits: KindTraits;
  /** Checks the fields, whatever their types. */
  source(
    spec: Partial<Record<Field, unknown>>,
    zone: string,
    startAt: Instant | null,
  ): TimingSource;
}

/** The ways in which schedules treat one kind differently from another. Absent means false. */
export interface KindTraits {
  /** It has one occurrence, which still fires if it is already past when the schedule is saved. */
  firesOnce?: boolean;
  /** It has a first occurrence even without `startAt`, so we can check that it ever fires. */
  hasOwnStart?: boolean;
  /** Its gaps are elapsed time, which a clock change does not shorten. */
  evenlySpaced?: boolean;
  /** It fires about once a day at most, so its gaps need not be searched for a shorter one. */
  atMostDaily?: boolean;
  /** Its time depends on the date, so an occurrence cannot be moved to another day. */
  tiedToItsDay?: boolean;
}

/** One timing, checked, before `startAt`, `endAt` and `except` cut it. */
export interface TimingSource {
  /** A function where the instants depend on when the timing was set. */
  instants: Timing | ((anchor: Instant, backwards: boolean) => Timing);
  /** Whether to refuse an anchor from which there is no occurrence, unless `endAt` is set. */
  mustFireFromAnchor?: boolean;
  describe(): string;
}

/** The end of a summary whose times are wall times. */
export function zoneNote(zone: string): string {
  return zone === "UTC" ? "" : ` (${zone})`;
}
