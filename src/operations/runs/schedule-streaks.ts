// What the end of a run means for its schedule: alerts, a pause after failures, the next in line.

import type { Incident } from "../../core/model/alert.js";
import { waitingUntil } from "../../core/model/run.js";
import { findRunFields, updateActiveRuns } from "../../core/store/queries/runs.js";
import {
  lockOverdueStreaks,
  lockStreaks,
  type Streak,
  writeStreaks,
} from "../../core/store/queries/schedule-streaks.js";
import { findScheduleFields, findSchedules } from "../../core/store/queries/schedules.js";
import { findRunsWhoseTurnCame } from "../../core/store/queries/waiting.js";
import { splitting } from "../../core/store/sql/splitting.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { formatDuration } from "../../core/timing/duration.js";
import { MAX_INSTANT } from "../../core/timing/instant.js";
import { aboutSchedule, openIncidents, resolveIncidents } from "../alerts/incidents.js";
import { describeFailure } from "../alerts/task-failures.js";
import { draftEdits } from "../schedules/edit.js";
import { saveSchedules } from "../schedules/save.js";
import type { Context } from "../scope/scope.js";
import { countsAsSuccess, type Verdict } from "./verdict.js";

const BATCH = 1_000;

/** For the final verdicts of runs that have a schedule. */
export function* noteOutcomes(context: Context, ended: readonly Verdict[]): Work<void> {
  const idsOf = (some: readonly Verdict[]) => [
    ...new Set(some.map(({ run }) => run.scheduleId as string)),
  ];
  const counted = ended.filter(({ next }) => next !== "cancelled");
  const bad = counted.filter(({ next }) => next === "failed" || next === "expired");
  const rows = counted.length > 0 ? yield* lockStreaks(idsOf(counted), idsOf(bad)) : [];
  if (rows.length > 0) yield* updateStreaks(context, rows, counted);
  yield* releaseQueuedRuns(context, idsOf(ended));
}

function* updateStreaks(
  context: Context,
  rows: Streak[],
  verdicts: readonly Verdict[],
): Work<void> {
  const { now } = context;
  const byId = new Map(rows.map((row) => [row.scheduleId, row]));
  const failing = new Map<string, { last: Verdict; count: number }>();
  const recovered = new Set<string>();
  const fired = yield* firedAmong(verdicts.filter(({ run }) => byId.has(run.scheduleId as string)));
  const lengthened = new Set<string>();
  for (const verdict of verdicts) {
    const row = byId.get(verdict.run.scheduleId as string);
    if (!row) continue;
    if (countsAsSuccess(verdict)) {
      const alertAt = row.alertAfter === null ? null : Math.min(now + row.alertAfter, MAX_INSTANT);
      Object.assign(row, { lastSuccessAt: now, alertAt });
      if (fired.has(verdict.run.id)) row.failures = 0;
      failing.delete(row.scheduleId);
      recovered.add(row.scheduleId);
    } else {
      const count = (failing.get(row.scheduleId)?.count ?? 0) + 1;
      failing.set(row.scheduleId, { last: verdict, count });
      if (!fired.has(verdict.run.id)) continue;
      row.failures += 1;
      lengthened.add(row.scheduleId);
    }
  }
  yield* resolveIncidents(context, ["failed", "silent"], [...recovered]);
  const schedules =
    failing.size > 0
      ? yield* findScheduleFields({ ids: [...failing.keys()] }, [
          "task",
          "enabled",
          "pauseAfterFailures",
        ])
      : [];
  yield* openIncidents(
    context,
    schedules.map((schedule) => {
      const { last, count } = failing.get(schedule.id) as { last: Verdict; count: number };
      const incident = aboutSchedule(schedule, "failed", describeFailure(last));
      return { ...incident, count, lastRun: last.run.id };
    }),
  );
  // This comes after the incidents, as a row is kept for as long as one is open.
  yield* writeStreaks(rows);
  for (const { id, enabled, pauseAfterFailures } of schedules) {
    const { failures } = byId.get(id) as Streak;
    if (enabled && lengthened.has(id) && failures >= (pauseAfterFailures ?? Infinity))
      yield* pauseFailing(context, id, failures);
  }
}

/** The ids of the runs that a scheduler fired. Triggers, backfills and retries are no part of a streak. */
function* firedAmong(verdicts: readonly Verdict[]): Work<Set<string>> {
  const runs = yield* findRunFields<{ id: string; origin: string }>(
    { id: "id", origin: "text" },
    { ids: verdicts.map(({ run }) => run.id), finished: true },
  );
  return new Set(runs.filter(({ origin }) => origin === "schedule").map(({ id }) => id));
}

function* pauseFailing(context: Context, id: string, failures: number): Work<void> {
  const system: Context = {
    ...context,
    tenant: null,
    restricted: false,
    actor: "tidebeat",
    door: "system",
  };
  const note = `paused after ${failures} ${failures === 1 ? "failure" : "failures in a row"}`;
  // Finishing must not wait for someone's open edit. If the row is locked, the next failure pauses it.
  const records = yield* findSchedules({ ids: [id], lock: "free" });
  yield* saveSchedules(
    system,
    yield* draftEdits(system, records, { patch: { enabled: false }, note }),
  );
}

/** Releases the queued runs whose turn has come, of these schedules or of all. Gives how many. */
export function* releaseQueuedRuns(
  { now }: Context,
  scheduleIds?: readonly string[],
): Work<number> {
  const runs = yield* findRunsWhoseTurnCame(now, scheduleIds, true);
  if (runs.length === 0) return 0;
  yield* updateActiveRuns(
    ["state", "dueAt", "expiresAt", "reason"],
    runs.map(({ id, expiresIn }) => ({ id, ...waitingUntil(now, expiresIn, now), reason: null })),
  );
  yield* notify("runs");
  return runs.length;
}

/** Raises an alert for each schedule that has had no success within its `alertAfter`. */
export function* alertOnSilence(context: Context): Work<void> {
  const rows = yield* lockOverdueStreaks(context.now, BATCH);
  if (rows.length === 0) return;
  const byId = new Map(rows.map((row) => [row.scheduleId, row]));
  const schedules = yield* findScheduleFields({ ids: [...byId.keys()], status: "active" }, [
    "task",
  ]);
  const incidents = schedules.map((schedule): Incident => {
    const length = formatDuration(byId.get(schedule.id)?.alertAfter ?? 0);
    return aboutSchedule(schedule, "silent", `has had no success for ${length}`);
  });
  yield* splitting(rows, function* (some) {
    const ids = new Set(some.map(({ scheduleId }) => scheduleId));
    yield* openIncidents(
      context,
      incidents.filter(({ subject }) => ids.has(subject)),
    );
    yield* writeStreaks(some.map((row) => ({ ...row, alertAt: null })));
  });
}
