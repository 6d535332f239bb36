// Retries and backfills of a schedule that allows no overlap go one at a time.
import { readPolicy } from "../../core/model/plan.js";
import type { RunRecord } from "../../core/model/run.js";
import { overlapFor } from "../../core/model/run-overlap.js";
import { waitingForAnotherRun } from "../../core/model/run-waiting.js";
import { findRunFields, RUN_COLUMNS } from "../../core/store/queries/runs.js";
import { findPolicies } from "../../core/store/queries/schedule-policies.js";
import { pickColumns } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { addRuns } from "./enqueue.js";
import { releaseQueuedRuns } from "./schedule-streaks.js";

const REASON = "its schedule allows no overlap, so it waits for an earlier run";
const WAIT = pickColumns(RUN_COLUMNS, ["id", "state", "dueAt", "expiresAt", "reason"]);

/** As `addRuns`, but each run waits its turn if its schedule's `overlap` says so. */
export function* addRunsInTurn(context: Context, runs: readonly RunRecord[]): Work<RunRecord[]> {
  const found = yield* findPolicies([
    ...new Set(runs.flatMap(({ scheduleId }) => scheduleId ?? [])),
  ]);
  const policies = new Map(found.map(({ id, policy }) => [id, readPolicy(policy ?? "{}")]));
  const waits = ({ origin, scheduleId }: RunRecord) =>
    overlapFor(origin, policies.get(scheduleId ?? "") ?? {}) === "queue";
  const scheduleIds = [
    ...new Set(runs.filter(waits).map(({ scheduleId }) => scheduleId as string)),
  ];
  if (scheduleIds.length === 0) return yield* addRuns(context, runs);
  // Without the lock, two callers would each find nothing ahead of their own run.
  yield* findPolicies(scheduleIds, { lock: true });
  const added = yield* addRuns(
    context,
    runs.map((run) => (waits(run) ? { ...run, ...waitingForAnotherRun(REASON) } : run)),
  );
  if ((yield* releaseQueuedRuns(context, scheduleIds)) === 0) return added;
  const current = yield* findRunFields(WAIT, { ids: added.map(({ id }) => id), finished: false });
  const byId = new Map(current.map((run) => [run.id, run]));
  return added.map((run) => ({ ...run, ...byId.get(run.id) }));
}
