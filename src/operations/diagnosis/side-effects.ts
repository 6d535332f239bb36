// What an edit or a removal would do besides the obvious, so that the user can be asked first.
import type { Schedule } from "../../core/model/schedule.js";
import type { SchedulePatch } from "../../core/model/schedule-input.js";
import type { TenantPatch } from "../../core/model/tenant.js";
import { countRuns } from "../../core/store/queries/runs.js";
import { findScheduleFields } from "../../core/store/queries/schedules.js";
import { findTenantFacts } from "../../core/store/queries/tenants.js";
import { updateSchedule } from "../schedules/edit.js";
import { confined, requireOperator } from "../scope/confinement.js";
import { rehearse } from "../scope/rehearsal.js";
import type { Scope } from "../scope/scope.js";
import { updateTenant } from "../tenants/tenants.js";

export const MOST_WAITING_COUNTED = 10_000;

/** The copies that this edit of a source would delete. */
export async function copiesLostBy(scope: Scope, source: Schedule, patch: SchedulePatch) {
  const { before, after } = await rehearse(
    scope,
    (rehearsal) => updateSchedule(rehearsal, source, patch),
    () => findScheduleFields({ sourceId: source.id }, ["overrides"]),
  );
  return onlyIn(before, after);
}

/** The schedules that this edit of their tenant would make invalid, each with its `problem`. */
export async function schedulesStoppedBy(scope: Scope, tenant: string, patch: TenantPatch) {
  const { before, after } = await rehearse(
    scope,
    (rehearsal) => updateTenant(rehearsal, tenant, patch),
    () => findScheduleFields({ tenant, status: "invalid" }, ["problem"]),
  );
  return onlyIn(after, before);
}

function onlyIn<Row extends { id: string }>(rows: Row[], others: Row[]): Row[] {
  const ids = new Set(others.map(({ id }) => id));
  return rows.filter(({ id }) => !ids.has(id));
}

/** The copies that go with these schedules, and the unfinished runs that outlive them all. */
export function dependantsOf(scope: Scope, schedules: readonly Schedule[]) {
  return scope.read(function* (context) {
    const ids = schedules.map(({ id }) => id);
    for (const { id: sourceId, tenant } of schedules) {
      if (tenant !== null) continue;
      for (const { id } of yield* findScheduleFields(confined(context, { sourceId }))) ids.push(id);
    }
    const unfinished = confined(context, { scheduleId: ids, finished: false });
    const waiting = yield* countRuns(unfinished, MOST_WAITING_COUNTED);
    return { copies: ids.length - schedules.length, waiting };
  });
}

/** Those of the ids that no tenant has. As targets of a fan-out, they get no copy. */
export function unknownTenants(scope: Scope, ids: readonly string[]): Promise<string[]> {
  return scope.read(function* (context) {
    requireOperator(context, "fan a schedule out to tenants", "tenants");
    const known = new Set((yield* findTenantFacts({ id: [...ids] })).map(({ id }) => id));
    return ids.filter((id) => !known.has(id));
  });
}
