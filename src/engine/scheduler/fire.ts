// One transaction of firing. It holds no rule of its own: see catch-up.ts, byte-budget.ts and
// firing-batch.ts.

import { readPolicy } from "../../core/model/plan.js";
import { overlapFor, REPLACED_REASON } from "../../core/model/run-overlap.js";
import { findBacklogs, lockNewestRuns } from "../../core/store/queries/backlogs.js";
import {
  advanceSchedules,
  type DueQuery,
  type DueSchedule,
  insertOccurrenceRuns,
  insertSkipRuns,
  lockDueSchedules,
} from "../../core/store/queries/fire.js";
import { lockActiveRuns, reserveRunIds } from "../../core/store/queries/runs.js";
import { findOverlaps } from "../../core/store/queries/waiting.js";
import { splitting } from "../../core/store/sql/splitting.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { openIncidents, resolveIncidents } from "../../operations/alerts/incidents.js";
import { cancelLocked } from "../../operations/runs/cancel.js";
import { readAllowances } from "../../operations/runs/quotas.js";
import type { Context } from "../../operations/scope/scope.js";
import { type Allowed, mostPerSchedule, shareBytes } from "./byte-budget.js";
import type { FiringTime } from "./catch-up.js";
import { FiringBatch } from "./firing-batch.js";
import { type SetAside, setAside } from "./set-aside.js";

const SCHEDULES_PER_BATCH = 2_000;
/** A firing replaces this many runs of a schedule at once. More are a backlog. */
const MOST_REPLACED = 10;
const CLEARED_PER_BATCH = 1_000;

export interface Fired extends SetAside {
  due: DueSchedule[];
  /** One, unless it had to be split. */
  batches: FiringBatch[];
  /** More is due than this transaction held. */
  more: boolean;
}

/** Frequent schedules go first, so that a million daily ones due at midnight do not hold them up. */
export function* fireDue(
  context: Context,
  moment: FiringTime,
  which: Pick<DueQuery, "labels" | "newestFirst" | "except">,
): Work<Fired> {
  const find = { ...which, now: context.now };
  const half = SCHEDULES_PER_BATCH / 2;
  const frequent = yield* lockDueSchedules({ ...find, frequent: true, limit: half });
  const limit = SCHEDULES_PER_BATCH - frequent.length;
  const due = [...frequent, ...(yield* lockDueSchedules({ ...find, frequent: false, limit }))];
  const allowed = shareBytes(due);
  const { results, locked, failed } = yield* splitting(allowed, function* (some) {
    const batch = new FiringBatch(context.settings, moment, mostPerSchedule(due.length));
    const unreadable = yield* planBatch(context, batch, some);
    yield* writeBatch(context, batch);
    return { batch, unreadable };
  });
  failed.push(...results.flatMap(({ unreadable }) => unreadable));
  const batches = results.map(({ batch }) => batch);
  const cutShort = frequent.length === half || due.length === SCHEDULES_PER_BATCH;
  return {
    ...(yield* setAside(context, "fire", { locked, failed })),
    due,
    batches,
    more: cutShort || allowed.length < due.length || batches.some(({ unfinished }) => unfinished),
  };
}

/** Gives the schedules whose plans could not be read. Finding those needs no splitting. */
function* planBatch(context: Context, batch: FiringBatch, due: readonly Allowed[]) {
  const unreadable: { item: Allowed; error: unknown }[] = [];
  const exclusive = due.filter((one) => overlapOf(one) !== "allow").map(({ id }) => id);
  const overlaps = yield* findOverlaps(exclusive, context.now);
  const replacing = due.filter((one) => overlaps.has(one.id) && overlapOf(one) === "replace");
  const backlogs = yield* findBacklogs(
    replacing.map(({ id }) => id),
    MOST_REPLACED,
  );
  const allowances = yield* readAllowances(context, due, { patient: false });
  for (const schedule of due) {
    try {
      batch.add(
        schedule,
        overlaps.get(schedule.id),
        backlogs.has(schedule.id),
        allowances.get(schedule.tenant),
      );
    } catch (error) {
      unreadable.push({ item: schedule, error });
    }
  }
  return unreadable;
}

function overlapOf({ policy }: DueSchedule) {
  try {
    return overlapFor("schedule", readPolicy(policy));
  } catch {
    // Adding it to the batch meets the same fault, and reports it.
    return "allow";
  }
}

/** From the newest run back, so that cancelling one does not release the next in the queue. */
function* clearBacklogs(context: Context, scheduleIds: readonly string[]): Work<void> {
  let left = CLEARED_PER_BATCH;
  for (const id of scheduleIds) {
    const { rows, full } = yield* lockNewestRuns(id, left);
    yield* cancelLocked(context, rows, REPLACED_REASON);
    if (full) return;
    left -= rows.length;
  }
}

function* writeBatch(context: Context, batch: FiringBatch): Work<void> {
  yield* clearBacklogs(context, batch.clearing);
  if (batch.replaced.length > 0) {
    const earlier = yield* lockActiveRuns({ scheduleId: batch.replaced });
    yield* cancelLocked(context, earlier, REPLACED_REASON);
  }
  const ids = yield* reserveRunIds(batch.skips.length);
  yield* insertSkipRuns(
    batch.skips.map((skip, position) => ({ ...skip, id: ids[position] as string })),
  );
  yield* insertOccurrenceRuns(batch.runs);
  yield* advanceSchedules(batch.advances);
  yield* openIncidents(context, batch.missed);
  yield* resolveIncidents(context, ["missed"], batch.recovered);
  if (batch.runs.length > 0) yield* notify("runs");
}
