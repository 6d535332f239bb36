import { quote } from "../errors/tidebeat-error.js";
import { ownZoneOf, type TimingField } from "./kinds.js";
import type { TimingRule } from "./timing.js";

/** What is legal in a timing, but probably not meant. `spec` has the fields as they were written. */
export function warningsOf(
  spec: Partial<Record<TimingField | "timezone" | "tenants", unknown>>,
  rule: TimingRule,
): string[] {
  const warnings = [...rule.warnings];
  if (spec.timezone != null && spec.timezone !== rule.zone && ownZoneOf(spec) !== undefined) {
    warnings.push(
      `timezone: ${quote(spec.timezone)} is not used, as the ${rule.kind} names ${rule.zone}; keep one of them`,
    );
  }
  if (spec.tenants != null && spec.timezone === "tenant" && rule.traits.repeatsItsStart) {
    warnings.push(
      'startAt: is one instant for all tenants, so each repeats another time, and some another day; for the same wall time in each zone, use an rrule such as "DTSTART:20270131T090000 RRULE:FREQ=MONTHLY;RSCALE=GREGORIAN;SKIP=BACKWARD"',
    );
  }
  return warnings;
}
