// One transaction of firing. It holds no rule of its own: see catch-up.ts and firing-batch.ts.

import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { readPolicy } from "../../core/model/plan.js";
import { overlapFor, REPLACED_REASON } from "../../core/model/run-overlap.js";
import {
  advanceSchedules,
  type Confinement,
  type DueSchedule,
  insertOccurrenceRuns,
  insertSkipRuns,
  lockDueSchedules,
} from "../../core/store/queries/fire.js";
import { lockActiveRuns, reserveRunIds } from "../../core/store/queries/runs.js";
import { findSchedules } from "../../core/store/queries/schedules.js";
import { findOverlaps } from "../../core/store/queries/waiting.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { openIncidents, resolveIncidents } from "../../operations/alerts/incidents.js";
import { cancelLocked } from "../../operations/runs/cancel.js";
import { saveSchedules } from "../../operations/schedules/save.js";
import type { Context } from "../../operations/scope/scope.js";
import type { FiringTime } from "./catch-up.js";
import { FiringBatch } from "./firing-batch.js";

const SCHEDULES_PER_BATCH = 2_000;
const RUNS_PER_BATCH = 4_000;
const RUNS_PER_SCHEDULE = 500;

export interface Fired {
  due: DueSchedule[];
  batch: FiringBatch;
  /** More is due than this batch held. */
  more: boolean;
}

/** Frequent schedules go first, so that a million daily ones due at midnight do not hold them up. */
export function* fireDue(
  context: Context,
  moment: FiringTime,
  labels: Confinement,
  newestFirst: boolean,
): Work<Fired> {
  const { now, settings } = context;
  const find = { now, labels, newestFirst };
  const half = SCHEDULES_PER_BATCH / 2;
  const frequent = yield* lockDueSchedules({ ...find, frequent: true, limit: half });
  const limit = SCHEDULES_PER_BATCH - frequent.length;
  const due = [...frequent, ...(yield* lockDueSchedules({ ...find, frequent: false, limit }))];
  const batch = new FiringBatch(
    settings,
    moment,
    Math.min(RUNS_PER_SCHEDULE, Math.ceil(RUNS_PER_BATCH / due.length)),
  );
  const exclusive = due.filter(
    ({ policy }) => overlapFor("schedule", readPolicy(policy)) !== "allow",
  );
  const overlaps = yield* findOverlaps(
    exclusive.map(({ id }) => id),
    now,
  );
  for (const schedule of due) {
    try {
      batch.add(schedule, overlaps.get(schedule.id));
    } catch (error) {
      yield* setAside(context, schedule.id, error);
    }
  }
  yield* writeBatch(context, batch);
  return {
    due,
    batch,
    more: batch.unfinished || frequent.length === half || due.length === SCHEDULES_PER_BATCH,
  };
}

function* writeBatch(context: Context, batch: FiringBatch): Work<void> {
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

/** A plan that this node cannot read, as with a zone newer than its data, stops only its own row. */
function* setAside(context: Context, id: string, error: unknown): Work<void> {
  const fault = new TidebeatError("invalid", `a scheduler could not fire it: ${messageOf(error)}`);
  const records = yield* findSchedules({ ids: [id] });
  yield* saveSchedules(
    context,
    records.map((before) => ({ before, spec: before, fault, lenient: true })),
  );
}
