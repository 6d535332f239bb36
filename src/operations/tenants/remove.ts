import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { type BulkOptions, bulkOptionsSchema } from "../../core/model/bulk.js";
import { check } from "../../core/model/check.js";
import { PUBLIC_TENANT, tenantId } from "../../core/model/fields.js";
import type { TenantInput } from "../../core/model/tenant.js";
import { deleteTenantChanges } from "../../core/store/queries/changes.js";
import { findRunFieldsBatch } from "../../core/store/queries/run-batches.js";
import { countRuns, deleteFinishedRuns, lockActiveRuns } from "../../core/store/queries/runs.js";
import { countSchedules, findScheduleBatch } from "../../core/store/queries/schedules.js";
import {
  deleteTenant,
  findTenantFacts,
  findTenantIds,
  writeTenants,
} from "../../core/store/queries/tenants.js";
import { forgetTurn } from "../../core/store/queries/waiting-count.js";
import type { Work } from "../../core/store/sql/work.js";
import { cancelLocked } from "../runs/cancel.js";
import { eraseSchedules } from "../schedules/edit-effects.js";
import { lockFanOut } from "../schedules/fan-out.js";
import { deleteHorizons } from "../schedules/horizons.js";
import { requireOperator, unknownTenant } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { previewTenants, readTenants, storeTenants } from "./save.js";

const BATCH = 1_000;
const ID = { id: "id" } as const;

/** What was deleted with a tenant, or in a dry run would be. */
export interface TenantRemoval {
  id: string;
  schedules: number;
  runs: number;
  unfinishedRuns: number;
  dryRun: boolean;
}

/** The tenant is paused first and deleted last, so a removal that is cut short can be repeated. */
export function removeTenant(
  scope: Scope,
  id: string,
  options: BulkOptions = {},
): Promise<TenantRemoval> {
  type Progress = { done: boolean; removal?: TenantRemoval };
  const finished = scope.inBatches<Progress>({ done: false }, function* (context, { removal }) {
    if (removal) return { done: yield* removeBatch(context, id), removal };
    const { dryRun = false } = check(bulkOptionsSchema, options, "the options");
    return { done: dryRun, removal: yield* beginRemoval(context, id, dryRun) };
  });
  return finished.then(({ removal }) => removal as TenantRemoval);
}

function* beginRemoval(context: Context, id: string, dryRun: boolean): Work<TenantRemoval> {
  requireOperator(context, "remove a tenant");
  if (check(tenantId, id, "id") === PUBLIC_TENANT) {
    throw new TidebeatError("forbidden", `id: ${quote(id)} always exists; pause it instead`, {
      field: "id",
    });
  }
  const [record] = yield* findTenantFacts({ id, lock: !dryRun });
  if (!record) throw unknownTenant(id);
  const { now: pausedAt, actor: pausedBy } = context;
  if (!dryRun) yield* writeTenants([{ ...record, paused: true, pausedAt, pausedBy }]);
  const unfinishedRuns = yield* countRuns({ tenant: id, finished: false });
  const runs = unfinishedRuns + (yield* countRuns({ tenant: id, finished: true }));
  return { id, schedules: yield* countSchedules({ tenant: id }), runs, unfinishedRuns, dryRun };
}

/** Gives whether the tenant is gone. */
function* removeBatch(context: Context, tenant: string): Work<boolean> {
  yield* lockFanOut();
  yield* findTenantFacts({ id: tenant, lock: true });
  const schedules = yield* findScheduleBatch({ tenant, limit: BATCH, lock: "all" });
  yield* eraseSchedules(context, schedules.rows);
  if (schedules.full) return false;
  const find = (finished: boolean) =>
    findRunFieldsBatch<{ id: string }>(ID, { tenant, finished, limit: BATCH });
  const unfinished = yield* find(false);
  const locked = yield* lockActiveRuns({ ids: unfinished.rows.map(({ id }) => id) });
  yield* cancelLocked(context, locked, "its tenant was removed");
  const finished = yield* find(true);
  yield* deleteFinishedRuns(finished.rows.map(({ id }) => id));
  if (unfinished.full || finished.full) return false;
  if ((yield* deleteTenantChanges(tenant, BATCH)) === BATCH) return false;
  yield* deleteHorizons(tenant);
  yield* forgetTurn(tenant);
  yield* deleteTenant(tenant);
  return true;
}

/** The ids of the tenants that a sync changed, or in a dry run would. */
export interface TenantSync {
  created: string[];
  updated: string[];
  removed: string[];
  dryRun: boolean;
}

/** Mirrors the application's own list. A tenant that is not on it is removed, with its history. */
export function syncTenants(
  scope: Scope,
  tenants: readonly TenantInput[],
  options: BulkOptions = {},
): Promise<TenantSync> {
  type Progress = { done: boolean; result?: TenantSync; gone: number };
  const start: Progress = { done: false, gone: 0 };
  const finished = scope.inBatches(start, function* (context, progress): Work<Progress> {
    const result = progress.result ?? (yield* saveListed(context, tenants, options));
    const id = result.removed[progress.gone];
    if (id === undefined || result.dryRun) return { ...progress, result, done: true };
    const gone = yield* removeBatch(context, id);
    return { result, done: false, gone: progress.gone + (gone ? 1 : 0) };
  });
  return finished.then(({ result }) => result as TenantSync);
}

function* saveListed(
  context: Context,
  tenants: readonly TenantInput[],
  options: BulkOptions,
): Work<TenantSync> {
  requireOperator(context, "sync the tenants");
  const { dryRun = false } = check(bulkOptionsSchema, options, "the options");
  const listed = readTenants(tenants);
  const kept = new Set([PUBLIC_TENANT, ...listed.map(({ id }) => id)]);
  // Several nodes may sync at once as they start.
  yield* lockFanOut();
  const removed = (yield* findTenantIds("", 2 ** 31 - 1)).filter((id) => !kept.has(id));
  // A tenant that is about to go is paused, and gives up its host names, as one on the list may take them.
  const saved = yield* previewTenants(context, [
    ...listed,
    ...removed.map((id) => ({ id, hosts: "[]", paused: true })),
  ]);
  if (!dryRun) yield* storeTenants(context, saved);
  const changed = saved.slice(0, listed.length).filter((one) => one.changed);
  const idsOf = (isNew: boolean) =>
    changed.filter(({ before }) => !before === isNew).map(({ record }) => record.id);
  return { created: idsOf(true), updated: idsOf(false), removed, dryRun };
}
