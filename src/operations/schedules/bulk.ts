// One edit for all schedules that match. A first pass checks every one, so that bad input changes
// nothing; a second applies it in batches, so that a million do not hold up the schedulers.

import { invalid, TidebeatError } from "../../core/errors/tidebeat-error.js";
import {
  type BulkOptions,
  type BulkResult,
  bulkOptionsSchema,
  checkConditions,
} from "../../core/model/bulk.js";
import { check } from "../../core/model/check.js";
import { isBuiltIn } from "../../core/model/owner.js";
import { type Schedule, type ScheduleRecord, toSchedule } from "../../core/model/schedule.js";
import {
  type ScheduleMatch,
  type SchedulePatch,
  scheduleMatchSchema,
} from "../../core/model/schedule-input.js";
import { findScheduleBatch, type ScheduleKey } from "../../core/store/queries/schedules.js";
import { howManyFit } from "../../core/store/sql/batches.js";
import { lengthOf } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import { type BulkSample, extendSample } from "../scope/sample.js";
import type { Context, Scope } from "../scope/scope.js";
import { checkMayRemove } from "./authorize-edit.js";
import {
  checkPaused,
  checkRemovable,
  draftEdits,
  type Edit,
  namingSchedule,
  type PauseOptions,
  pauseEdit,
  RESUME,
  readEdit,
} from "./edit.js";
import { removeSchedules, saveSchedules } from "./save.js";
import { previewDrafts } from "./write.js";

const BATCH = 500;

/** Gives the records that change, as they are afterwards. */
type Action = (
  context: Context,
  records: ScheduleRecord[],
  write: boolean,
) => Work<ScheduleRecord[]>;

interface Progress extends BulkSample<Schedule> {
  done: boolean;
  writing: boolean;
  after: ScheduleKey | undefined;
  count: number;
}

const START: Progress = {
  done: false,
  writing: false,
  after: undefined,
  count: 0,
  sample: [],
  sampleBytes: 0,
};

export function updateSchedules(
  scope: Scope,
  match: ScheduleMatch,
  patch: SchedulePatch,
  options: BulkOptions = {},
) {
  return forAllMatches(
    scope,
    match,
    options,
    editing(() => {
      const edit = readEdit(patch);
      // A schedule would come up again in a later batch, under its new name.
      for (const key of ["name", "tenant", "tenants"] as const) {
        if (key in edit.patch) throw invalid(key, "cannot be set in bulk; update each schedule");
      }
      return edit;
    }),
    () => lengthOf(readEdit(patch).patch),
  );
}

export function pauseSchedules(
  scope: Scope,
  match: ScheduleMatch,
  { until, ...options }: BulkOptions & PauseOptions = {},
) {
  return forAllMatches(scope, match, options, function* (context, records, write) {
    const paused = yield* editing(() => pauseEdit(context, { until }))(context, records, write);
    for (const { pausedUntil } of paused) checkPaused(context, { until }, pausedUntil);
    return paused;
  });
}

export function resumeSchedules(scope: Scope, match: ScheduleMatch, options: BulkOptions = {}) {
  return forAllMatches(
    scope,
    match,
    options,
    editing(() => RESUME),
  );
}

export function removeManySchedules(scope: Scope, match: ScheduleMatch, options: BulkOptions = {}) {
  return forAllMatches(scope, match, options, function* (context, records, write) {
    const sources = new Set(records.map(({ id }) => id));
    const removed = records.filter(({ sourceId }) => sourceId === null || !sources.has(sourceId));
    for (const record of removed) checkRemovable(context, record);
    yield* (write ? removeSchedules : checkMayRemove)(context, removed);
    return removed;
  });
}

function editing(editOf: (context: Context) => Edit): Action {
  return function* (context, records, write) {
    const drafts = yield* draftEdits(context, records, editOf(context));
    const numbered = drafts.map((draft, index) => ({ ...draft, index }));
    try {
      const applied = yield* (write ? saveSchedules : previewDrafts)(context, numbered);
      return applied.filter(({ action }) => action !== null).map(({ record }) => record);
    } catch (error) {
      // The caller gave no list, so a place in this batch would tell them nothing.
      const record = error instanceof TidebeatError ? records[error.index ?? -1] : undefined;
      throw record ? namingSchedule((error as Error).cause, record) : error;
    }
  };
}

/** `growth` is what the action may add to each schedule, in bytes. */
function forAllMatches(
  scope: Scope,
  match: ScheduleMatch,
  options: BulkOptions,
  action: Action,
  growth = () => 0,
): Promise<BulkResult<Schedule>> {
  const finished = scope.inBatches(START, function* (context, progress): Work<Progress> {
    const { dryRun = false } = check(bulkOptionsSchema, options, "the options");
    const query = confined(context, check(scheduleMatchSchema, match, "the filter"));
    checkConditions(match);
    const { writing, after } = progress;
    // The operator reaches copies through their source, unless the filter singles them out.
    const sourceId = query.tenant === undefined && query.ids === undefined ? null : undefined;
    const lock = writing ? "all" : undefined;
    const limit = howManyFit(growth(), BATCH);
    const { rows: records, full: more } = yield* findScheduleBatch({
      ...query,
      sourceId,
      after,
      limit,
      lock,
    });
    // A built-in schedule is reached only by a filter that names it.
    const named = query.ids ?? query.managedBy ?? query.task ?? query.name?.match(/^[^*]+$/);
    const chosen = named ? records : records.filter((record) => !isBuiltIn(record));
    const changed = yield* action(context, chosen, writing);
    if (!more && !writing && !dryRun) return { ...START, writing: true };
    return {
      done: !more,
      writing,
      after: records.at(-1),
      count: progress.count + changed.length,
      ...extendSample(progress, changed, (record) => toSchedule(record, context.settings)),
    };
  });
  return finished.then(({ count, sample, writing }) => ({ count, sample, dryRun: !writing }));
}
