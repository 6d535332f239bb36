// Pure: the state of a schedule after an edit, however the edit was made.
// docs/architecture.md has the table of cases that decide its status.
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { BLANK_RECORD } from "../../core/model/blank-record.js";
import { readPolicy, readTiming } from "../../core/model/plan.js";
import {
  type ScheduleRecord,
  type ScheduleState,
  TENANT_IS_PAUSED,
} from "../../core/model/schedule.js";
import { ALL_TENANTS, type ScheduleSpec } from "../../core/model/schedule-spec.js";
import { DAY, MINUTE } from "../../core/timing/gregorian.js";
import { type Instant, MIN_INSTANT } from "../../core/timing/instant.js";
import type { Timing, TimingRule } from "../../core/timing/timing.js";
import { type Dropped, dropRange } from "./dropped.js";

/** State that is brought from elsewhere: by an import, or by a reset. */
export interface Carried {
  /** An interval's first occurrence is one period after this. */
  anchorAt?: Instant | undefined;
  runCount?: number | undefined;
  lastRunAt?: Instant | null | undefined;
  /** Nothing up to this instant fires. */
  lastOccurrence?: Instant | null | undefined;
  /** The next run is the first occurrence after this, even if that is past. */
  planFrom?: Instant | undefined;
}

/** The schedule as it is to be, with its plan from `compile`, and the facts around it. */
export interface PlannedEdit {
  spec: ScheduleSpec;
  timing: string;
  policy: string;
  now: Instant;
  retired: boolean;
  tenantPaused: boolean;
  carried?: Carried | undefined;
}

/** A stored instant further ahead than this was made by a wrong clock. */
export const CLOCK_TOLERANCE_MS = DAY;

/** `dropped` is what was due under the old plan, and now never will run. */
export function nextState(
  before: ScheduleRecord | null,
  edit: PlannedEdit,
): { state: ScheduleState; dropped: Dropped | null } {
  const { spec, now, retired, tenantPaused, carried = {} } = edit;
  const old = before ?? BLANK_RECORD;
  const planned = readTiming(edit.timing);
  const sameRhythm = old.timing !== null && readTiming(old.timing).rhythm === planned.rhythm;
  const wrongClock = (instant: Instant | null | undefined) =>
    (instant ?? now) > now + CLOCK_TOLERANCE_MS;
  const clockWasAhead = wrongClock(old.lastOccurrence) || wrongClock(before?.updatedAt);
  const editedAt = Math.min(old.planFrom ?? now, now);
  const samePhase = old.timing !== null && readTiming(old.timing).phase === planned.phase;
  const keptAnchor = samePhase && !(clockWasAhead && wrongClock(old.anchorAt));
  const anchorAt = carried.anchorAt ?? (keptAnchor ? old.anchorAt : null) ?? editedAt;
  const timing = planned.rule.from(anchorAt);
  const ownLast = wrongClock(old.lastOccurrence) ? null : old.lastOccurrence;
  const state: ScheduleState = {
    status: "active",
    problem: null,
    nextRunAt: null,
    reviewAt: null,
    planFrom: null,
    timing: edit.timing,
    policy: edit.policy,
    anchorAt,
    frequent: edit.timing === old.timing ? old.frequent : isFrequent(planned.rule, timing, now),
    lastOccurrence: later(ownLast, carried.lastOccurrence),
    spentAt: !clockWasAhead && isSpent(old, edit, sameRhythm) ? spec.at : null,
    lastRunAt: carried.lastRunAt === undefined ? old.lastRunAt : carried.lastRunAt,
    runCount: carried.runCount ?? old.runCount,
    missed: old.missed,
  };
  if (!sameRhythm && planned.rule.mustFireFromAnchor) checkFiresAtAll(spec, planned.rule, timing);

  const pausedUntil = spec.pausedUntil === null ? now : Date.parse(spec.pausedUntil);
  const spent = spec.maxRuns !== null && state.runCount >= spec.maxRuns;
  const isSource = spec.tenant === ALL_TENANTS;
  const wasDueAt = old.status === "active" ? old.nextRunAt : null;
  const nextAfter = (from: Instant) =>
    spent || state.spentAt !== null
      ? null
      : timing.nextAfter(later(from, state.lastOccurrence) as Instant);
  let missedOneOff: Instant | null = null;

  if (retired) state.status = "retired";
  else if (!spec.enabled || tenantPaused) {
    state.status = "paused";
    if (spec.enabled) state.problem = TENANT_IS_PAUSED;
    else if (old.status === "paused" && !before?.enabled) state.problem = old.problem;
  } else if (pausedUntil > now) {
    state.status = "paused";
    state.reviewAt = pausedUntil;
    state.planFrom = pausedUntil - 1;
    state.nextRunAt = isSource ? null : nextAfter(state.planFrom);
  } else if (!isSource) {
    const undisturbed =
      wasDueAt !== null && sameRhythm && anchorAt === old.anchorAt && old.planFrom === null;
    const sameZone = old.timing !== null && readTiming(old.timing).zone === planned.zone;
    if (carried.planFrom !== undefined) state.nextRunAt = nextAfter(carried.planFrom);
    else if (undisturbed && !clockWasAhead && stillOwed(wasDueAt)) state.nextRunAt = wasDueAt;
    else if (planned.rule.traits.firesOnce) planOneOff();
    // A new end or exception took away what was overdue; what came after it is still owed.
    else if (undisturbed && !clockWasAhead && wasDueAt <= now && sameZone)
      state.nextRunAt = nextAfter(wasDueAt);
    else state.nextRunAt = nextAfter(justStarted() ?? editedAt);
    if (state.nextRunAt === null) state.status = "ended";
    if (state.status === "ended" && old.status === "ended" && edit.timing === old.timing)
      state.problem = old.problem;
  }

  function stillOwed(occurrence: Instant): boolean {
    if (spent || occurrence <= (carried.lastOccurrence ?? MIN_INSTANT)) return false;
    if (edit.timing === old.timing) return true;
    return occurrence <= now && timing.lastAtOrBefore(occurrence) === occurrence;
  }

  /** `startAt: new Date()` is a moment ago by the time it is saved, and is still meant to fire. */
  function justStarted(): Instant | undefined {
    const { startAt } = planned;
    if (sameRhythm || startAt === null || editedAt - startAt > MINUTE) return undefined;
    return timing.lastAtOrBefore(editedAt) === startAt ? startAt - 1 : undefined;
  }

  /**
   * A one-off that is past fires now, unless it has fired or its time went by during a pause.
   * Whether it fired before its last move is for repeats.ts to find out.
   */
  function planOneOff(): void {
    const at = planned.first();
    if (at === null || spent || state.spentAt !== null || at === state.lastOccurrence) return;
    const settled = sameRhythm && wasDueAt === null ? state.lastOccurrence : carried.lastOccurrence;
    if (at <= (settled ?? MIN_INSTANT)) return;
    if (at > editedAt || !sameRhythm || old.status !== "paused") state.nextRunAt = at;
    else missedOneOff = at;
  }

  let dropped: Dropped | null = null;
  if (missedOneOff !== null) {
    dropped = dropRange(timing, missedOneOff, missedOneOff, "its time went by during a pause");
  } else if (before && wasDueAt !== null && state.nextRunAt !== wasDueAt && before.held === null) {
    if (carried.planFrom === undefined) dropped = droppedByEdit(before, wasDueAt, state, now);
  }
  if (dropped) state.lastOccurrence = later(state.lastOccurrence, dropped.to);
  return { state, dropped };
}

/** Whether this is a one-off that had its turn, and has since changed in no more than zone or limits. */
function isSpent(old: ScheduleRecord, { spec, timing }: PlannedEdit, sameRhythm: boolean): boolean {
  if (spec.at === null) return false;
  if (spec.at === old.spentAt) return true;
  if (!sameRhythm || timing === old.timing || old.lastOccurrence === null) return false;
  const at = readTiming(old.timing as string).first();
  if (at === null || (old.status === "active" && old.nextRunAt !== null)) return false;
  // A row from format 5 whose zone was changed has no `spentAt`, so only its status shows this.
  const ended = old.status === "ended" && readPolicy(old.policy ?? "{}").maxRuns === undefined;
  return old.lastOccurrence >= at || ended;
}

export function invalidState(before: ScheduleRecord | null, problem: string, retired: boolean) {
  const kept = before ?? BLANK_RECORD;
  const { timing, policy, frequent, anchorAt, lastOccurrence, lastRunAt, runCount, missed } = kept;
  const state: ScheduleState = {
    timing,
    policy,
    frequent,
    anchorAt,
    lastOccurrence,
    spentAt: kept.spentAt,
    lastRunAt,
    runCount,
    missed,
    nextRunAt: null,
    reviewAt: null,
    planFrom: null,
    status: retired ? "retired" : "invalid",
    problem,
  };
  return { state, dropped: null };
}

function droppedByEdit(
  before: ScheduleRecord,
  wasDueAt: Instant,
  state: ScheduleState,
  now: Instant,
): Dropped | null {
  // Plain SQL took effect when it was written, which may be long before this review.
  const editedAt = before.reviewAt === null ? now : Math.min(now, before.updatedAt);
  const until = Math.min(editedAt, (state.nextRunAt ?? Number.POSITIVE_INFINITY) - 1);
  const timing = readTiming(before.timing as string).rule.from(before.anchorAt as Instant);
  const edit = state.status === "active" || state.status === "ended" ? "edited" : state.status;
  return dropRange(timing, wasDueAt, until, `${edit} before a scheduler had fired it`);
}

function isFrequent(rule: TimingRule, timing: Timing, now: Instant): boolean {
  if (rule.traits.atMostDaily) return false;
  const first = timing.nextAfter(now);
  const second = first === null ? null : timing.nextAfter(first);
  return first !== null && second !== null && second - first < MINUTE;
}

/** A rule with no start of its own can be empty when counted from the day on which it is saved. */
function checkFiresAtAll(spec: ScheduleSpec, { kind }: TimingRule, timing: Timing): void {
  if (timing.nextAfter(MIN_INSTANT) !== null) return;
  throw invalid(kind, `${quote(spec[kind])} never fires when counted from now; give a startAt`);
}

function later(a: Instant | null, b: Instant | null | undefined): Instant | null {
  return a === null ? (b ?? null) : Math.max(a, b ?? a);
}
