import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import { modulo } from "../../core/timing/gregorian.js";
import type { Instant } from "../../core/timing/instant.js";
import { offsetAt } from "../../core/timing/zone.js";
import type { Context } from "./scope.js";

/** The tenant's own zone, or else the app's. */
export function* tenantZone(context: Context, tenant: string | null | undefined): Work<string> {
  const rules = tenant == null ? undefined : (yield* readTenantRules([tenant])).get(tenant);
  return rules?.timezone ?? context.settings.timezone;
}

/** Slots are cut on the zone's own clock, so that they begin at round times. */
export function startOfSlot(instant: Instant, width: number, zone: string): Instant {
  return instant - modulo(instant + offsetAt(zone, instant), width);
}
