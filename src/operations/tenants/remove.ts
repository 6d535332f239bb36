import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { type BulkOptions, bulkOptionsSchema } from "../../core/model/bulk.js";
import { check } from "../../core/model/check.js";
import { PUBLIC_TENANT, tenantId } from "../../core/model/fields.js";
import type { TenantInput } from "../../core/model/tenant.js";
import { deleteTenantChanges } from "../../core/store/queries/changes.js";
import { findRunFieldsBatch } from "../../core/store/queries/run-batches.js";
import {
  countRuns,
  deleteFinishedRuns,
  lockActiveRuns,
  RUN_COLUMNS,
} from "../../core/store/queries/runs.js";
import { countSchedules, findScheduleBatch } from "../../core/store/queries/schedules.js";
import {
  deleteTenant,
  findTenantFacts,
  findTenantIds,
  writeTenants,
} from "../../core/store/queries/tenants.js";
import { forgetTurn } from "../../core/store/queries/waiting-count.js";
import { pickColumns } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import { cancelLocked } from "../runs/cancel.js";
import { reviewDependants } from "../runs/dependants.js";
import { endLockedRuns } from "../runs/end.js";
import { withoutParentsInUse } from "../runs/parents-in-use.js";
import { eraseSchedules } from "../schedules/edit-effects.js";
import { lockFanOut } from "../schedules/fan-out.js";
import { deleteHorizons } from "../schedules/horizons.js";
import { requireOperator, unknownTenant } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { previewTenants, readTenants, storeTenants } from "./save.js";

const BATCH = 1_000;
const REMOVABLE = pickColumns(RUN_COLUMNS, ["id", "state", "retryOf"]);

interface RemovalStep {
  /** The tenant is gone. */
  done: boolean;
  /** The id down to which its finished runs have been dealt with. */
  before?: string | undefined;
}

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
  type Progress = RemovalStep & { removal?: TenantRemoval };
  const finished = scope.inBatches<Progress>(
    { done: false },
    function* (context, { removal, before }) {
      if (removal) return { ...(yield* removeBatch(context, id, before)), removal };
      const { dryRun = false } = check(bulkOptionsSchema, options, "the options");
      return { done: dryRun, removal: yield* beginRemoval(context, id, dryRun) };
    },
  );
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

function* removeBatch(context: Context, tenant: string, before?: string): Work<RemovalStep> {
  yield* lockFanOut();
  yield* findTenantFacts({ id: tenant, lock: true });
  const schedules = yield* findScheduleBatch({ tenant, limit: BATCH, lock: "all" });
  yield* eraseSchedules(context, schedules.rows);
  if (schedules.full) return { done: false };
  const unfinished = yield* findRunFieldsBatch(REMOVABLE, {
    tenant,
    finished: false,
    limit: BATCH,
  });
  const locked = yield* lockActiveRuns({ ids: unfinished.rows.map(({ id }) => id) });
  yield* cancelLocked(context, locked, "its tenant was removed");
  if (unfinished.full) return { done: false };
  const reached = yield* deleteHistory(
    context,
    tenant,
    unfinished.rows.length > 0 ? undefined : before,
  );
  if (reached !== undefined) return { done: false, before: reached };
  if ((yield* deleteTenantChanges(tenant, BATCH)) === BATCH) return { done: false };
  yield* deleteHorizons(tenant);
  yield* forgetTurn(tenant);
  yield* deleteTenant(tenant);
  return { done: true };
}

/**
 * Deletes a batch of finished runs, and gives the id that it reached if there are more. A result that
 * another tenant's run has yet to read is left to retention. A run that waits for a retry is cancelled.
 */
function* deleteHistory(context: Context, tenant: string, before: string | undefined) {
  const find = { tenant, finished: true, before, limit: BATCH };
  const { rows, full } = yield* findRunFieldsBatch(REMOVABLE, find);
  const unused = new Set(yield* withoutParentsInUse(rows, "removal"));
  const lost = rows.filter((run) => !unused.has(run) && run.state !== "succeeded");
  yield* deleteFinishedRuns([...unused, ...lost].map(({ id }) => id));
  if (lost.length > 0)
    yield* reviewDependants(
      context,
      lost.map(({ id }) => id),
      endLockedRuns,
    );
  return full ? rows.at(-1)?.id : undefined;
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
  type Progress = RemovalStep & { result?: TenantSync; gone: number };
  const start: Progress = { done: false, gone: 0 };
  const finished = scope.inBatches(start, function* (context, progress): Work<Progress> {
    const result = progress.result ?? (yield* saveListed(context, tenants, options));
    const id = result.removed[progress.gone];
    if (id === undefined || result.dryRun) return { ...progress, result, done: true };
    const { done, before } = yield* removeBatch(context, id, progress.before);
    return { result, done: false, before, gone: progress.gone + (done ? 1 : 0) };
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
