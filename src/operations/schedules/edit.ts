import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { instant } from "../../core/model/fields.js";
import { MASKED, maskInput } from "../../core/model/mask.js";
import { isFollowed, isUnowned } from "../../core/model/owner.js";
import {
  displayName,
  overridesOf,
  type Schedule,
  type ScheduleRecord,
} from "../../core/model/schedule.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import type { SchedulePatch } from "../../core/model/schedule-input.js";
import {
  ALL_TENANTS,
  changedFields,
  mergeSpec,
  readPatch,
  type ScheduleSpec,
} from "../../core/model/schedule-spec.js";
import type { Task } from "../../core/model/task.js";
import type { Work } from "../../core/store/sql/work.js";
import { HOUR } from "../../core/timing/gregorian.js";
import { hasOffset, parseInstant } from "../../core/timing/instant.js";
import { TIMING_FIELDS } from "../../core/timing/kinds.js";
import type { Context, Scope } from "../scope/scope.js";
import {
  authorizeEdits,
  checkMayEdit,
  checkMayStart,
  checkOwnership,
  taskOf,
} from "./authorize-edit.js";
import { checkVersion, saveAndPresent, type VersionOption } from "./create.js";
import { type Draft, resetting } from "./draft.js";
import { mapWithSources, readSourceOf } from "./fan-out.js";
import { mustLocate, type ScheduleRef } from "./find.js";
import { isReadBack, unchangedIn, writableOf } from "./read-back.js";
import { asReviewed, present } from "./review.js";
import { removeSchedules } from "./save.js";
import { PAUSE_FIELDS, type Source, withPause } from "./tenant-copy.js";

export interface Edit {
  patch: Partial<ScheduleSpec>;
  task?: Task | undefined;
  note?: string | undefined;
}

export const pauseOptionsSchema = z.strictObject({
  /** Without it, the pause lasts until a resume. */
  until: instant.nullish(),
});

export type PauseOptions = z.input<typeof pauseOptionsSchema>;

export const RESUME: Edit = { patch: { enabled: true, pausedUntil: null } };

export function readEdit(patch: unknown): Edit {
  return { patch: readPatch(patch), task: taskOf(patch) };
}

export function pauseEdit(context: Context, options: PauseOptions): Edit {
  const { until } = check(pauseOptionsSchema, options, "the options");
  if (until == null) return { patch: { enabled: false } };
  // No zone is more than 14 hours from UTC, so this is past in all of them.
  const slack = until instanceof Date || hasOffset(until) ? 0 : 14 * HOUR;
  if (parseInstant(until, "UTC", "until") + slack <= context.now) throw isPast(until);
  return readEdit({ enabled: true, pausedUntil: until });
}

const isPast = (until: unknown) => invalid("until", `${quote(until)} is past; give a later time`);

/** Refuses an `until` that is past in the schedule's own zone, as that pause would be a resume. */
export function checkPaused(context: Context, { until }: PauseOptions, end: Date | string | null) {
  if (until != null && end !== null && +new Date(end) <= context.now) throw isPast(until);
}

/** Drafts that apply one edit to locked rows, under the rules for their owners and for copies. */
export function* draftEdits(context: Context, records: readonly ScheduleRecord[], edit: Edit) {
  const drafts = yield* mapWithSources(records, (before, source) => {
    try {
      return draftEdit(context, before, edit, source);
    } catch (error) {
      throw records.length > 1 ? namingSchedule(error, before) : error;
    }
  });
  yield* checkMayEdit(context, drafts);
  return drafts;
}

export function namingSchedule(error: unknown, record: ScheduleRecord): unknown {
  if (!(error instanceof TidebeatError)) return error;
  const details = { field: error.field, cause: error };
  const message = `schedule ${quote(displayName(record))}: ${error.message}`;
  return new TidebeatError(error.code, message, details);
}

/** Another task takes over the input as it was shown, so that it cannot uncover a masked value. */
function inputAsShown({ settings }: Context, before: ScheduleRecord, { patch }: Edit) {
  if ((patch.task ?? before.task) === before.task) return undefined;
  const input = maskInput(before.input, settings.task(before.task)?.mask);
  return input.includes(MASKED) ? { input } : undefined;
}

function draftEdit(
  context: Context,
  before: ScheduleRecord,
  edit: Edit,
  source: Source | undefined,
): Draft {
  const given = Object.keys(edit.patch) as SpecField[];
  const patch = { ...inputAsShown(context, before, edit), ...edit.patch };
  const spec = authorizeEdits(context, before, mergeSpec(before, patch), edit.task);
  const changed = changedFields(before, spec);
  checkOwnership(before, changed);
  // Whatever is wrong with a schedule, it can be paused.
  const lenient = given.every(
    (key) => key === "enabled" || (key === "pausedUntil" && !spec.pausedUntil),
  );
  const { note } = edit;
  if (!source) {
    if (before.sourceId === null) return { before, spec, lenient, note };
    if (changed.every((key) => PAUSE_FIELDS.includes(key))) {
      const ownership = { overrides: withPause(before, changed).join() || null };
      return { before, spec, ownership, lenient, note };
    }
    throw new TidebeatError(
      "conflict",
      `the source of ${quote(before.name)} is invalid; fix the source first`,
    );
  }
  // The copy must stay paused after its source resumes, even if no field changes now.
  const pauses = edit.patch.enabled === false && given.length === 1 ? (["enabled"] as const) : [];
  const overrides = source.overridesAfter(before, [...changed, ...pauses]);
  return { ...source.draftFor(before.tenant, before, overrides, spec), lenient, note };
}

function* editSchedule(context: Context, before: ScheduleRecord, edit: Edit): Work<Schedule> {
  const [draft] = (yield* draftEdits(context, [before], edit)) as [Draft];
  return yield* saveAndPresent(context, draft);
}

/** Changes the fields that are given; null gives a field its default. */
export function updateSchedule<Input>(
  scope: Scope,
  ref: ScheduleRef,
  changes: SchedulePatch<Input> & VersionOption,
  options: VersionOption = {},
): Promise<Schedule> {
  return scope.write(function* (context) {
    const isObject = typeof changes === "object" && changes !== null && !Array.isArray(changes);
    const { version, ...patch } = isObject ? changes : ({} as VersionOption);
    const readBack = isReadBack(patch) ? patch : undefined;
    const edit = readEdit(readBack ? writableOf(context, readBack) : isObject ? patch : changes);
    const before = yield* mustLocate(context, ref, "all");
    if (readBack) {
      const [shown] = (yield* asReviewed(context, [before])) as [ScheduleRecord];
      for (const key in unchangedIn(context, readBack, shown)) delete edit.patch[key as SpecField];
    }
    for (const expected of [options, { version }])
      checkVersion(before.name, before.version, expected);
    return yield* editSchedule(context, before, edit);
  });
}

export function pauseSchedule(scope: Scope, ref: ScheduleRef, options: PauseOptions = {}) {
  return scope.write(function* (context) {
    const edit = pauseEdit(context, options);
    const paused = yield* editSchedule(context, yield* mustLocate(context, ref, "all"), edit);
    checkPaused(context, options, paused.pausedUntil);
    return paused;
  });
}

/** Plans from now: time spent paused is not missed. */
export function resumeSchedule(scope: Scope, ref: ScheduleRef) {
  return scope.write(function* (context) {
    const before = yield* mustLocate(context, ref, "all");
    if (before.status === "retired") {
      const mend = "declare it again, or save it with upsert";
      throw new TidebeatError("conflict", `${quote(before.name)} is retired; ${mend}`);
    }
    return yield* editSchedule(context, before, RESUME);
  });
}

/**
 * Forgets the run count and the last run, so that `maxRuns` starts over: of a source, in all
 * its copies. No occurrence repeats.
 */
export function resetSchedule(scope: Scope, ref: ScheduleRef) {
  return scope.write(function* (context) {
    const before = yield* mustLocate(context, ref, "all");
    yield* checkMayStart(context, [before.task]);
    const draft = resetting({ before, spec: before, lenient: true });
    return yield* saveAndPresent(context, draft);
  });
}

export const restoreOptionsSchema = z.strictObject({
  /** Leaves it paused, or not, as it is now. */
  keepPause: z.boolean().optional(),
  /** The version that the caller last saw; another is a `conflict`. */
  version: z.int().min(1).optional(),
});

export type RestoreOptions = z.input<typeof restoreOptionsSchema>;

/** A copy's draft, following its source again in the fields that have the source's values. */
export function* withoutIdleOverrides(draft: Draft): Work<Draft> {
  const before = draft.before as ScheduleRecord;
  const source = yield* readSourceOf(before);
  if (!source) return draft;
  const differing = changedFields(source.draftFor(before.tenant, before, []).spec, draft.spec);
  const isTiming = (key: SpecField) => (TIMING_FIELDS as readonly SpecField[]).includes(key);
  const needed = overridesOf({ ...before, ...draft.ownership }).filter(
    (key) =>
      PAUSE_FIELDS.includes(key) ||
      differing.includes(key) ||
      (isTiming(key) && differing.some(isTiming)),
  );
  return {
    ...draft,
    ownership: source.draftFor(before.tenant, before, needed, draft.spec).ownership,
  };
}

/** Drops every override of a tenant's copy. Its pause goes too, unless that is to be kept. */
export function resetToSource(scope: Scope, ref: ScheduleRef, options: RestoreOptions = {}) {
  return scope.write(function* (context) {
    const { keepPause, ...expected } = check(restoreOptionsSchema, options, "the options");
    const before = yield* mustLocate(context, ref, "all");
    checkVersion(before.name, before.version, expected);
    const source = yield* readSourceOf(before);
    if (!source) {
      const why = before.sourceId === null ? "is not a tenant's copy" : "has an invalid source";
      throw new TidebeatError(
        "conflict",
        `${quote(before.name)} ${why}, so there is nothing to reset it to`,
      );
    }
    const kept = keepPause ? overridesOf(before).filter((key) => PAUSE_FIELDS.includes(key)) : [];
    return yield* saveAndPresent(context, source.draftFor(before.tenant, before, kept));
  });
}

/** Gives the schedule as it was. Its runs stay in the history. */
export function removeSchedule(scope: Scope, ref: ScheduleRef, options: VersionOption = {}) {
  return scope.write(function* (context) {
    const before = yield* mustLocate(context, ref, "all");
    checkVersion(before.name, before.version, options);
    checkRemovable(context, before);
    const [schedule] = yield* present(context, [before]);
    yield* removeSchedules(context, [before]);
    return schedule as Schedule;
  });
}

export function checkRemovable(context: Context, record: ScheduleRecord): void {
  const refuse = (why: string) => new TidebeatError("forbidden", `${quote(record.name)} ${why}`);
  if (record.sourceId !== null && record.tenant !== ALL_TENANTS) {
    throw refuse("is a tenant's copy; pause it, or take the tenant out of its source");
  }
  if (isFollowed(record)) {
    throw refuse("follows Django's database; delete it there, or pause it here");
  }
  if (context.restricted && !isUnowned(record)) throw refuse("is the operator's; pause it instead");
}
