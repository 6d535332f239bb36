import type { Instant } from "./instant.js";
import type { Timing } from "./instant-set.js";

/** What an entry in the table of kinds must give. */
export interface KindDefinition<Field extends string> {
  /** The field that chooses this kind, then the fields that only this kind takes. */
  fields: readonly Field[];
  traits: KindTraits;
  /** The zone that the timing names for itself, which goes before the schedule's. */
  ownZone?(spec: Partial<Record<Field, unknown>>): string | undefined;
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
  /** It repeats the day and the wall time that `startAt` has in its zone. */
  repeatsItsStart?: boolean;
}

/** One timing, checked, before `startAt`, `endAt` and `except` cut it. */
export interface TimingSource {
  /** A function where the instants depend on when the timing was set. */
  instants: Timing | ((anchor: Instant, backwards: boolean) => Timing);
  /** Whether to refuse an anchor from which there is no occurrence, unless `endAt` is set. */
  mustFireFromAnchor?: boolean;
  /** In place of its kind's, where the text is another kind in disguise. */
  traits?: KindTraits;
  /** Timings that have the same one count from the same anchor, so an edit between them keeps it. */
  phase?: string;
  describe(): string;
  /** What is legal, but probably not meant. Each names its field. */
  warnings?(): string[];
}

/** The end of a summary whose times are wall times. */
export function zoneNote(zone: string): string {
  return zone === "UTC" ? "" : ` (${zone})`;
}
