// Puts a schedule's record together. Every field is spelled out: V8 turns an object that is merged
// from this many into a hash table, which would double the cost of saving a schedule.
import type {
  ScheduleOwnership,
  ScheduleRecord,
  ScheduleState,
} from "../../core/model/schedule.js";
import type { ScheduleSpec } from "../../core/model/schedule-spec.js";

const NO_OWNER: ScheduleOwnership = {
  managedBy: null,
  declared: null,
  sourceId: null,
  overrides: null,
  held: null,
  memo: null,
};

export function ownershipOf(
  before: ScheduleRecord | null,
  changes: Partial<ScheduleOwnership> | undefined,
): ScheduleOwnership {
  const { managedBy, declared, sourceId, overrides, held, memo } = before ?? NO_OWNER;
  return Object.assign({ managedBy, declared, sourceId, overrides, held, memo }, changes);
}

export function recordOf(
  stamps: Pick<ScheduleRecord, "id" | "version" | "revision" | "createdAt" | "updatedAt">,
  spec: ScheduleSpec,
  ownership: ScheduleOwnership,
  state: ScheduleState,
): ScheduleRecord {
  return {
    id: stamps.id,
    version: stamps.version,
    revision: stamps.revision,
    createdAt: stamps.createdAt,
    updatedAt: stamps.updatedAt,
    name: spec.name,
    tenant: spec.tenant,
    task: spec.task,
    input: spec.input,
    args: spec.args,
    every: spec.every,
    aligned: spec.aligned,
    cron: spec.cron,
    days: spec.days,
    solar: spec.solar,
    latitude: spec.latitude,
    longitude: spec.longitude,
    shift: spec.shift,
    at: spec.at,
    rrule: spec.rrule,
    timezone: spec.timezone,
    enabled: spec.enabled,
    startAt: spec.startAt,
    endAt: spec.endAt,
    maxRuns: spec.maxRuns,
    catchUp: spec.catchUp,
    catchUpWithin: spec.catchUpWithin,
    overlap: spec.overlap,
    except: spec.except,
    pausedUntil: spec.pausedUntil,
    pauseAfterFailures: spec.pauseAfterFailures,
    alertAfter: spec.alertAfter,
    editable: spec.editable,
    jitter: spec.jitter,
    expiresIn: spec.expiresIn,
    queue: spec.queue,
    priority: spec.priority,
    exchange: spec.exchange,
    routingKey: spec.routingKey,
    headers: spec.headers,
    tenants: spec.tenants,
    description: spec.description,
    labels: spec.labels,
    managedBy: ownership.managedBy,
    declared: ownership.declared,
    sourceId: ownership.sourceId,
    overrides: ownership.overrides,
    held: ownership.held,
    memo: ownership.memo,
    status: state.status,
    problem: state.problem,
    timing: state.timing,
    policy: state.policy,
    frequent: state.frequent,
    anchorAt: state.anchorAt,
    nextRunAt: state.nextRunAt,
    lastOccurrence: state.lastOccurrence,
    lastRunAt: state.lastRunAt,
    runCount: state.runCount,
    missed: state.missed,
    reviewAt: state.reviewAt,
    planFrom: state.planFrom,
  };
}
