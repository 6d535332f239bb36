// Checks every rule that needs only one row. Gives the row's plan, and its spec with the instants
// read in its zone.

import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { isBuiltIn } from "../../core/model/owner.js";
import { policyText, readTiming, timingText } from "../../core/model/plan.js";
import type { ScheduleOwnership } from "../../core/model/schedule.js";
import { overridesOf } from "../../core/model/schedule.js";
import { ALL_TENANTS, fixInstants, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import type { TenantRules } from "../../core/store/queries/tenants.js";
import { durationMs, formatDuration } from "../../core/timing/duration.js";
import { HOUR } from "../../core/timing/gregorian.js";
import { TIMING_FIELDS } from "../../core/timing/kinds.js";
import { shortestGap } from "../../core/timing/timing.js";
import { checkZone } from "../../core/timing/zone.js";
import { checkTaskAllowed, unknownTenant } from "../scope/confinement.js";
import type { Context } from "../scope/scope.js";

export function compile(
  context: Context,
  given: ScheduleSpec,
  ownership: ScheduleOwnership,
  tenant: TenantRules | undefined,
) {
  const { settings } = context;
  if (!tenant && given.tenant !== ALL_TENANTS) throw unknownTenant(given.tenant);
  if (given.task === "") throw invalid("task", "is required");
  const zone = zoneOf(context, given, tenant);
  const spec = fixInstants(given, zone);
  const timing = timingText(spec, zone);
  readTiming(timing);
  if (tenant && !isBuiltIn(ownership)) checkQuotas(context, spec, ownership, tenant, timing);
  return { spec, timing, policy: policyText(spec, settings.defaults) };
}

function zoneOf(
  { settings }: Context,
  { timezone }: ScheduleSpec,
  tenant: TenantRules | undefined,
) {
  return (timezone === "tenant" ? tenant?.timezone : timezone) ?? settings.timezone;
}

/** Gives an invalid spec's wall times their offsets, or the database would read them in its own zone. */
export function salvage(context: Context, spec: ScheduleSpec, tenant: TenantRules | undefined) {
  try {
    return fixInstants(spec, checkZone(zoneOf(context, spec, tenant), "timezone"));
  } catch (error) {
    if (error instanceof TidebeatError) return spec;
    throw error;
  }
}

/** Quotas apply to a copy only in the fields that its tenant has overridden. */
function checkQuotas(
  context: Context,
  spec: ScheduleSpec,
  ownership: ScheduleOwnership,
  tenant: TenantRules,
  timing: string,
): void {
  const overrides = overridesOf(ownership);
  const own = ownership.sourceId === null;
  if (own || overrides.includes("task")) {
    checkTaskAllowed({ ...context, restricted: false }, tenant, spec.task);
  }
  const { minInterval } = context.settings.quotas(tenant);
  if (minInterval == null || !(own || TIMING_FIELDS.some((key) => overrides.includes(key)))) return;
  const { rule } = readTiming(timing);
  const least = durationMs(minInterval, "minInterval");
  // A daily wall time is 23 hours apart when the clocks go forward, and sunrise drifts.
  const allowance = !rule.traits.evenlySpaced && least >= 24 * HOUR ? HOUR : 0;
  if (rule.traits.atMostDaily && least <= 24 * HOUR) return;
  const gap = shortestGap(rule.from(context.now), context.now);
  if (gap + allowance >= least) return;
  throw new TidebeatError(
    "quota_exceeded",
    `${rule.kind}: ${quote(spec[rule.kind])} fires ${formatDuration(gap)} apart, and the shortest ` +
      `interval for tenant ${quote(tenant.id)} is ${minInterval}; space it out`,
    { field: rule.kind },
  );
}
