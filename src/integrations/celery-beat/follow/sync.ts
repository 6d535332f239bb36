/** The transaction of a follower's pass, which applies one reading of Django's tables. */

import { isFollowed, isImported } from "../../../core/model/owner.js";
import { findSchedules } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Instant } from "../../../core/timing/instant.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { type FollowState, saveFollowState } from "../follow-state.js";
import { type Hold, mayAsk, nextHold } from "../hold.js";
import type { BeatSource, RefusedEntry } from "../import/beat-entry.js";
import { goesToDefaultQueue } from "../import/forecast.js";
import type { Memo } from "../import/memo.js";
import type { Translation } from "../import/translate.js";
import { isFromPython, readPythonFacts } from "../owners.js";
import { beatHasFired, differenceFromBeat, LATE_MS } from "./compare.js";
import type { RowChange } from "./django-tables.js";
import { amendMemos, type Mirror, readMirror, updateMirror } from "./mirror.js";
import { BACKEND_CLEANUP, type RowReader } from "./rows.js";
import { isAnyOverdue, readSigns } from "./signs.js";
import { changesFor } from "./write-back.js";

export interface DjangoReading {
  source: BeatSource;
  /** Beat is connected to Django's database. */
  polled: boolean;
  /** When a change was last announced, which has beat load its rows again. */
  announcedAt: Instant;
  /** By our database's clock, just before the reading. */
  at: Instant;
}

export interface Rules {
  rows: RowReader;
  storedTimezone: string;
  backendCleanup: boolean | undefined;
  holdForMs: number;
}

export interface RowFinding {
  /** "difference" is something that beat did, or failed to do; the others are true of the row. */
  kind: "difference" | "refused" | "note";
  schedule: string;
  text: string;
}

export interface Synced {
  hold: Hold;
  schedules: number;
  /** The runs of beat's that this reading showed, if shadowing. */
  beatRuns: number;
  findings: RowFinding[];
  /** The names of the schedules that have no route. */
  unrouted: string[];
  changes: { id: string; change: RowChange }[];
  /** Whether to ask beat to save its runs now. */
  ask: boolean;
}

export function* syncWithDjango(
  context: Context,
  state: FollowState,
  { source, polled, announcedAt, at }: DjangoReading,
  rules: Rules,
): Work<Synced> {
  const python = yield* readPythonFacts();
  const timezone = python?.timezone ?? context.settings.timezone;
  const cleanups = yield* findSchedules({ task: BACKEND_CLEANUP, limit: 100 });
  const declared = cleanups.some((one) => !isFollowed(one) && one.status !== "retired");
  const addCleanup = !declared && (rules.backendCleanup ?? python?.resultsExpire ?? true);
  const around = { now: context.now, timezone, storedTimezone: rules.storedTimezone };
  const read = rules.rows.read(source, around, addCleanup);
  const rows = read.translations;

  const before = yield* readMirror(context);
  const hold = nextHold(state.hold, readSigns(rows, before, polled, at), rules.holdForMs);
  const shadowing = hold.mode === "shadow";
  const { differences, beatRuns } = compare(shadowing ? rows : [], before, at);
  const update = yield* updateMirror(context, before, read, hold.reason);
  yield* saveFollowState(context, state, { ...state, hold });
  const mirror = update.changed ? yield* readMirror(context) : before;

  const changes = (shadowing ? [] : rows).flatMap((row) => {
    const record = mirror.get(keyOf(row.spec));
    return record ? changesFor(row, record).map((change) => ({ id: record.id, change })) : [];
  });
  // Record our run here before writing it to Django, so that after a crash it cannot look like
  // beat's.
  const memos = new Map<string, Partial<Memo>>();
  for (const { id, change } of changes) {
    if (change.kind === "ran")
      memos.set(id, { lastRunAt: change.lastRunAt, runCount: change.runCount });
  }
  yield* amendMemos(memos);

  const { holdForMs } = rules;
  const loadedBy = Math.max(hold.since ?? 0, hold.beatSeenAt ?? 0, announcedAt + holdForMs);
  const ask =
    mayAsk(hold, at, holdForMs) &&
    (hold.asked.length > 0 || isAnyOverdue(mirror, loadedBy, at, holdForMs));
  return {
    hold,
    schedules: rows.length,
    beatRuns,
    findings: [...notesOn(rows, [...read.refused, ...update.refused], mirror), ...differences],
    unrouted: python
      ? []
      : rows.filter(({ spec }) => goesToDefaultQueue(context, spec)).map(({ spec }) => spec.name),
    changes,
    ask,
  };
}

/** Beat's `sync_every` of three minutes, and the time that it may take to save. */
const SURELY_SAVED_MS = 300_000;

function compare(rows: Translation[], mirror: Mirror, now: Instant) {
  const latest = rows.reduce((most, row) => Math.max(most, row.progress.lastRunAt ?? 0), 0);
  // Beat saves one row at a time, so a reading with new runs or fresh saves may catch it halfway.
  const saving = rows.some(
    (row) =>
      beatHasFired(row, mirror.get(keyOf(row.spec))) ||
      Math.abs(now - (row.changedAt ?? 0)) < LATE_MS,
  );
  const savedUpTo = saving ? Math.min(latest, now - SURELY_SAVED_MS) : latest;
  const differences: RowFinding[] = [];
  let beatRuns = 0;
  for (const row of rows) {
    const record = mirror.get(keyOf(row.spec));
    if (!record || !row.entry.key) continue;
    beatRuns += Math.max(0, row.progress.runCount - record.runCount);
    const text = differenceFromBeat(row, record, savedUpTo);
    if (text) differences.push({ kind: "difference", schedule: row.entry.name, text });
  }
  return { differences, beatRuns };
}

/** Beat copies these into a row as they are declared. */
const COMPARED = ["task", "every", "cron", "args", "input"] as const;

function notesOn(rows: Translation[], refused: RefusedEntry[], mirror: Mirror): RowFinding[] {
  const findings = refused.map(
    ({ name, cause }): RowFinding => ({ kind: "refused", schedule: name, text: cause }),
  );
  const note = (schedule: string, text: string) => findings.push({ kind: "note", schedule, text });
  for (const { entry, spec, differences } of rows) {
    for (const text of differences) note(entry.name, text);
    const record = mirror.get(keyOf(spec));
    if (record && isFromPython(record) && COMPARED.some((key) => record[key] !== spec[key])) {
      note(entry.name, "The row differs from the Python app's declaration, which goes first.");
    }
  }
  for (const { managedBy, name } of mirror.values()) {
    if (isImported({ managedBy }))
      note(name, "It was imported, and fires although Django has no such row.");
  }
  return findings;
}
