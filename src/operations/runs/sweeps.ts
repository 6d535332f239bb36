// What retention deletes. Each sweep reads one kind of record in the order of age.
import { BLANK_RECORD } from "../../core/model/blank-record.js";
import { readTiming } from "../../core/model/plan.js";
import type { Kept } from "../../core/model/retention.js";
import {
  type Aged,
  type AgedChange,
  type AgedIncident,
  deleteChanges,
  lockOldOneOffs,
  type OneOff,
  type OneOffKind,
  readChangesOfRemoved,
  readOldChanges,
  readOldIncidents,
  readOldOneOffs,
  readOldRuns,
  readSizes,
  type Stretch,
} from "../../core/store/queries/aged.js";
import { deleteIncidents } from "../../core/store/queries/incidents.js";
import type { Prunable } from "../../core/store/queries/prune.js";
import { deleteFinishedRuns, findRunFields } from "../../core/store/queries/runs.js";
import { deleteStreaks } from "../../core/store/queries/schedule-streaks.js";
import type { Work } from "../../core/store/sql/work.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type Instant, MIN_INSTANT } from "../../core/timing/instant.js";
import { SCHEDULE_ALERTS } from "../alerts/incidents.js";
import { raiseHorizons } from "../schedules/horizons.js";
import { removeSchedules } from "../schedules/save.js";
import type { Context } from "../scope/scope.js";
import { withoutParentsInUse } from "./parents-in-use.js";

export interface Sweep<Row extends Aged = Aged> {
  /** The ages at which a tenant's rows may go. */
  lifetimes(kept: Kept): number[];
  read(stretch: Stretch): Work<Row[]>;
  /** When this row may go. Default: at the first of the lifetimes. */
  endOf?(row: Row, kept: Kept): Instant;
  /** The bytes that each row frees, where they can be many. */
  sizes?(rows: Row[]): Work<number[]>;
  /** Gives how many went. */
  remove(context: Context, rows: Row[]): Work<number>;
}

/** How long the changes of a removed schedule are kept, unless `changes` says. */
const REMOVED_KEPT = 90 * DAY;

const idsOf = (rows: readonly { id: string }[]) => rows.map(({ id }) => id);

/** Deletes finished runs, and notes how far the holes in each tenant's history reach. */
export function* forgetRuns(runs: readonly Prunable[]): Work<void> {
  yield* deleteFinishedRuns(idsOf(runs));
  const scheduled = runs.filter(({ scheduleId }) => scheduleId !== null);
  yield* raiseHorizons(
    "runs",
    scheduled.map(({ tenant, scheduledFor, skippedUntil }) => ({
      tenant,
      at: skippedUntil ?? scheduledFor,
    })),
  );
}

export const RUNS: Sweep<Prunable & Aged> = {
  lifetimes: ({ finished, failed }) => [finished, failed],
  read: readOldRuns,
  endOf: ({ since, state }, kept) => since + (state === "failed" ? kept.failed : kept.finished),
  sizes: (runs) => readSizes("tidebeat_finished_runs", idsOf(runs)),
  *remove(_context, runs) {
    const old = yield* withoutKeptRetries(yield* withoutParentsInUse(runs, "retention"));
    yield* forgetRuns(old);
    return old.length;
  },
};

/** A retry stays as long as its original, which would otherwise look as if it had had none. */
function* withoutKeptRetries(runs: Prunable[]): Work<Prunable[]> {
  const going = new Set(idsOf(runs));
  const retries = runs.filter(({ retryOf }) => retryOf !== null);
  if (retries.length === 0) return runs;
  const ids = retries.map(({ retryOf }) => retryOf as string);
  const present = new Set(
    idsOf(yield* findRunFields<{ id: string }>({ id: "id" }, { ids, finished: true })),
  );
  for (const { id, retryOf } of retries) {
    if (present.has(retryOf as string) && !going.has(retryOf as string)) going.delete(id);
  }
  return runs.filter(({ id }) => going.has(id));
}

/**
 * Nothing resolves the alerts of a schedule that has ended, or of a task that is not run again.
 * They go as its failed runs do.
 */
const INCIDENTS: Sweep<AgedIncident> = {
  lifetimes: ({ failed }) => [failed],
  read: (stretch) => readOldIncidents(SCHEDULE_ALERTS, stretch),
  endOf: ({ since, idleSince }, { failed }) => Math.max(since, idleSince ?? Infinity) + failed,
  *remove(_context, incidents) {
    yield* deleteStreaks(idsOf(incidents.filter(({ schedule }) => schedule !== null)));
    return (yield* deleteIncidents(SCHEDULE_ALERTS, idsOf(incidents))).length;
  },
};

function timeOf({ timing, lastOccurrence }: OneOff): Instant {
  const at = timing === null ? null : readTiming(timing).first();
  return Math.max(at ?? MIN_INSTANT, lastOccurrence ?? MIN_INSTANT);
}

/** What an owner declares is left to that owner. The horizon keeps the others from coming back. */
const oneOffs = (kind: OneOffKind): Sweep<OneOff & Aged> => ({
  lifetimes: ({ schedules }) => [schedules],
  read: (stretch) => readOldOneOffs(kind, stretch),
  endOf: (row, { schedules }) => Math.max(row.since, row.updatedAt, timeOf(row)) + schedules,
  sizes: (rows) => readSizes("tidebeat_schedules", idsOf(rows)),
  *remove(context, rows) {
    const versions = new Map(rows.map(({ id, version }) => [id, version]));
    const locked = yield* lockOldOneOffs(kind, idsOf(rows));
    const unedited = locked.filter(({ id, version }) => versions.get(id) === version);
    yield* removeSchedules(
      { ...context, actor: "tidebeat", door: "system" },
      unedited.map((row) => ({ ...BLANK_RECORD, ...row })),
    );
    yield* raiseHorizons(
      "oneOffs",
      unedited.map((row) => ({ tenant: row.tenant, at: timeOf(row) })),
    );
    return unedited.length;
  },
});

/**
 * A change goes once the one after it is old too. So a schedule always has its latest change, and
 * can be worked out as it was at any time within the retention.
 */
const CHANGES: Sweep<AgedChange> = {
  lifetimes: ({ changes }) => [changes],
  read: readOldChanges,
  endOf: ({ since, previous }, { changes }) => (previous === null ? Infinity : since + changes),
  sizes: (rows) => readSizes("tidebeat_changes", previousOf(rows)),
  *remove(_context, rows) {
    yield* deleteChanges(previousOf(rows));
    return rows.length;
  },
};

const previousOf = (rows: AgedChange[]) => rows.map(({ previous }) => previous as string);

const CHANGES_OF_REMOVED: Sweep = {
  lifetimes: ({ changes }) => [changes === Infinity ? REMOVED_KEPT : changes],
  read: readChangesOfRemoved,
  sizes: (rows) => readSizes("tidebeat_changes", idsOf(rows)),
  *remove(_context, rows) {
    yield* deleteChanges(idsOf(rows));
    yield* raiseHorizons(
      "removals",
      rows.map(({ tenant, since }) => ({ tenant, at: since })),
    );
    return rows.length;
  },
};

/** Copies go before their sources. */
export const SWEEPS: readonly Sweep[] = [
  RUNS,
  INCIDENTS,
  oneOffs("schedules"),
  oneOffs("sources"),
  CHANGES_OF_REMOVED,
  CHANGES,
];
