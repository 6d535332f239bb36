// The built-in schedule that prunes history. It is declared like any other, and is editable.
import { CLEANUP } from "../../core/model/built-in-tasks.js";
import type { ScheduleInput } from "../../core/model/schedule-input.js";
import { defineTask, type Task } from "../../core/model/task.js";
import { pruneRuns } from "../../operations/runs/prune.js";
import type { Scope } from "../../operations/scope/scope.js";

export const CLEANUP_SCHEDULE: ScheduleInput = {
  name: CLEANUP,
  task: CLEANUP,
  cron: "0 4 * * *",
  // A machine that is off at 04:00 prunes when it is next on.
  catchUp: "latest",
  catchUpWithin: "2 days",
  overlap: "skip",
  editable: true,
  description: "Deletes finished runs that have outlived their retention.",
};

export function cleanupTask(scope: Scope): Task {
  return defineTask(CLEANUP, {
    attempts: 5,
    run: async (_input, { signal }) => ({ deleted: await pruneRuns(scope, { signal }) }),
  });
}
