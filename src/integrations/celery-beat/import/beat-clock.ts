/**
 * How Django's settings change what beat's tables mean.
 *
 * With `USE_TZ = False`, Django writes `date_changed` and `last_update` on the clock of `TIME_ZONE`.
 * With `DJANGO_CELERY_BEAT_TZ_AWARE = False` as well, beat takes every other time for UTC. On
 * PostgreSQL those are stored as if they were local, so the stored instant is off by the offset.
 */
import { hasOffset, type Instant } from "../../../core/timing/instant.js";
import { offsetAt } from "../../../core/timing/zone.js";
import type { PythonFacts } from "../owners.js";
import type { Written } from "./beat-entry.js";
import { instantOf } from "./written-values.js";

export interface BeatClock {
  /** The zone of times that are stored without an offset. */
  storedTimezone: string;
  /** Beat takes the times that it compares for UTC, whatever zone they are stored in. */
  naiveUtc?: boolean;
  /** Beat reads every crontab in the app's zone, and not in the one that its row names. */
  ignoresRowZones?: boolean;
}

/** A zone that the user gave overrides the app's. */
export function beatClockOf(python: PythonFacts | undefined, given: string | undefined): BeatClock {
  const { useTz = true, beatTzAware = true, timeZone = null } = python?.django ?? {};
  return {
    storedTimezone: given ?? (useTz ? null : timeZone) ?? "UTC",
    naiveUtc: !useTz && !beatTzAware,
    ignoresRowZones: !beatTzAware,
  };
}

/** Reads a time that beat compares with the present: a last run, a start, an expiry or a one-off. */
export function beatInstant(field: string, text: Written, clock: BeatClock): Instant | null {
  if (!clock.naiveUtc) return instantOf(field, text, clock.storedTimezone);
  const instant = instantOf(field, text, "UTC");
  if (instant === null || !hasOffset(text as string)) return instant;
  return instant + offsetAt(clock.storedTimezone, instant);
}
