// Every operation, under the name that the library, the API and the CLI know it by. Each takes a
// scope first.

import { check } from "../../core/model/check.js";
import { name, tenantId } from "../../core/model/fields.js";
import {
  type CallersTransaction,
  type Database,
  refuseQueryBuilder,
} from "../../core/store/sql/database.js";
import { listAlerts } from "../../operations/alerts/incidents.js";
import { staleRuns } from "../../operations/diagnosis/stale.js";
import { whyWaiting } from "../../operations/diagnosis/why-waiting.js";
import { cancelRuns, removeRuns, retryRuns } from "../../operations/runs/bulk.js";
import { cancelRun, rescheduleRun } from "../../operations/runs/cancel.js";
import {
  limitWork,
  listQueues,
  listTasks,
  pauseWork,
  resumeWork,
} from "../../operations/runs/controls.js";
import { enqueue, enqueueMany } from "../../operations/runs/enqueue.js";
import { getRun, listAttempts, listRuns, waitForRun } from "../../operations/runs/find.js";
import { pruneRuns } from "../../operations/runs/prune.js";
import { listChildren, listParents, runRelations } from "../../operations/runs/relatives.js";
import { retryRun } from "../../operations/runs/retry.js";
import { triggerSchedule } from "../../operations/runs/trigger.js";
import {
  pauseSchedules,
  removeManySchedules,
  resumeSchedules,
  updateSchedules,
} from "../../operations/schedules/bulk.js";
import {
  createSchedule,
  createSchedules,
  getOrCreateSchedule,
  upsertSchedule,
} from "../../operations/schedules/create.js";
import {
  pauseSchedule,
  removeSchedule,
  resetSchedule,
  resetToSource,
  resumeSchedule,
  updateSchedule,
} from "../../operations/schedules/edit.js";
import { getSchedule, listSchedules } from "../../operations/schedules/find.js";
import { lastChange, listChanges, revertSchedule } from "../../operations/schedules/history.js";
import { tenantFor } from "../../operations/scope/confinement.js";
import type { Scope } from "../../operations/scope/scope.js";
import { removeTenant, syncTenants } from "../../operations/tenants/remove.js";
import {
  createTenant,
  getTenant,
  listTenants,
  pauseTenant,
  resumeTenant,
  updateTenant,
  upsertTenant,
} from "../../operations/tenants/tenants.js";
import { accessOperations } from "./access-operations.js";
import { binder } from "./bind.js";
import { calendarOperations } from "./calendar-operations.js";
import { healthOperations, scheduleToolOperations } from "./diagnosis-operations.js";
import { statisticsOperations } from "./statistics-operations.js";

export function operationsIn(scope: Scope) {
  const bound = binder(scope);
  const controls = (kind: "task" | "queue") => ({
    pause: bound(pauseWork(kind)),
    resume: bound(resumeWork(kind)),
    limit: bound(limitWork(kind)),
  });
  return {
    enqueue: bound(enqueue),
    enqueueMany: bound(enqueueMany),
    schedules: {
      create: bound(createSchedule),
      createMany: bound(createSchedules),
      upsert: bound(upsertSchedule),
      getOrCreate: bound(getOrCreateSchedule),
      get: bound(getSchedule),
      list: bound(listSchedules),
      update: bound(updateSchedule),
      pause: bound(pauseSchedule),
      resume: bound(resumeSchedule),
      remove: bound(removeSchedule),
      trigger: bound(triggerSchedule),
      reset: bound(resetSchedule),
      resetToSource: bound(resetToSource),
      updateMany: bound(updateSchedules),
      pauseMany: bound(pauseSchedules),
      resumeMany: bound(resumeSchedules),
      removeMany: bound(removeManySchedules),
      changes: bound(listChanges),
      revert: bound(revertSchedule),
      lastChange: bound(lastChange),
      ...scheduleToolOperations(scope),
    },
    runs: {
      get: bound(getRun),
      list: bound(listRuns),
      attempts: bound(listAttempts),
      parents: bound(listParents),
      children: bound(listChildren),
      relations: bound(runRelations),
      why: bound(whyWaiting),
      wait: bound(waitForRun),
      retry: bound(retryRun),
      cancel: bound(cancelRun),
      reschedule: bound(rescheduleRun),
      retryMany: bound(retryRuns),
      cancelMany: bound(cancelRuns),
      removeMany: bound(removeRuns),
      stale: bound(staleRuns),
      prune: bound(pruneRuns),
    },
    tenants: {
      create: bound(createTenant),
      upsert: bound(upsertTenant),
      get: bound(getTenant),
      list: bound(listTenants),
      update: bound(updateTenant),
      pause: bound(pauseTenant),
      resume: bound(resumeTenant),
      remove: bound(removeTenant),
      sync: bound(syncTenants),
    },
    calendars: calendarOperations(scope),
    tasks: { list: bound(listTasks), ...controls("task") },
    queues: { list: bound(listQueues), ...controls("queue") },
    alerts: { list: bound(listAlerts) },
    ...healthOperations(scope),
    ...statisticsOperations(scope),
    ...accessOperations(scope),
  };
}

export type Operations = ReturnType<typeof operationsIn>;

/** The operations, and the ways to narrow them. */
export interface Client extends Operations {
  /** The same operations, confined to one tenant. */
  tenant(id: string): Client;
  /** The same operations, committed or rolled back with the caller's own transaction. */
  within(transaction: CallersTransaction): Client;
  /** The same operations, recorded in the change history under this name. */
  as(actor: string): Client;
}

export function clientFor(database: Database, scope: Scope): Client {
  const narrowed = (next: Scope) => clientFor(database, next);
  return {
    ...operationsIn(scope),
    tenant: (id) =>
      narrowed(
        scope.seenAs({
          tenant: tenantFor(scope.viewpoint, check(tenantId, id, "tenant")) as string,
        }),
      ),
    within(transaction) {
      refuseQueryBuilder(transaction);
      return narrowed(scope.inTransaction(database.within(transaction)));
    },
    as: (actor) => narrowed(scope.seenAs({ actor: check(name, actor, "actor") })),
  };
}
