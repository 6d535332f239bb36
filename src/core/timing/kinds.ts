// The kinds of timing. Code outside a kind's own file or folder asks for a trait, never for a name.
import { CRON } from "./cron/cron.js";
import { INTERVAL } from "./interval.js";
import { ONE_OFF } from "./one-off.js";
import { RRULE } from "./rrule/rrule.js";
import { SOLAR } from "./solar.js";

/** Each key is the field that chooses the kind. The order is that of the fields in a stored plan. */
export const KINDS = {
  every: INTERVAL,
  cron: CRON,
  solar: SOLAR,
  at: ONE_OFF,
  rrule: RRULE,
};

export type TimingKind = keyof typeof KINDS;
export type TimingField = (typeof KINDS)[TimingKind]["fields"][number];

export const TIMING_KINDS = Object.keys(KINDS) as TimingKind[];

/** The zone that a timing names for itself, as `CRON_TZ=` does. It goes before the schedule's. */
export function ownZoneOf(spec: Partial<Record<TimingField, unknown>>): string | undefined {
  const kind = TIMING_KINDS.find((name) => spec[name] != null);
  return kind && KINDS[kind].ownZone?.(spec);
}

export const TIMING_FIELDS: readonly TimingField[] = TIMING_KINDS.flatMap<TimingField>(
  (kind) => KINDS[kind].fields,
);
