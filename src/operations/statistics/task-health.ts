// How a task's latest runs went. They are bounded by number and not by period, so a task that runs
// monthly has figures too, and one that runs every second costs no more.
import { check } from "../../core/model/check.js";
import { name as nameSchema } from "../../core/model/fields.js";
import { findTaskRuns } from "../../core/store/queries/statistics/task-runs.js";
import { tenantFor } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { type RecentRun, toRecentRun } from "./outcome-counts.js";

export interface TaskHealth {
  /** Oldest first. */
  runs: RecentRun[];
  /** Those that succeeded or failed. The others say nothing of the task's code. */
  judged: number;
  failed: number;
  /** Of the last attempts of those, in milliseconds. */
  durations: { median: number; p95: number; longest: number } | null;
}

/** For each of the tasks, from its last `each` finished runs. */
export function taskHealth(scope: Scope, tasks: readonly string[], each: number) {
  return scope.read(function* (context) {
    const byTask = new Map(
      tasks.map((task) => [check(nameSchema, task, "task"), [] as RecentRun[]]),
    );
    for (const run of yield* findTaskRuns(tasks, each, tenantFor(context, undefined))) {
      byTask.get(run.task)?.push(toRecentRun(run));
    }
    return new Map(
      [...byTask].map(([task, runs]) => [task, healthOf(runs.slice(0, each).reverse())]),
    );
  });
}

function healthOf(runs: RecentRun[]): TaskHealth {
  const judged = runs.filter(({ state }) => state === "succeeded" || state === "failed");
  const sorted = judged.flatMap(({ duration }) => duration ?? []).sort((a, b) => a - b);
  const at = (share: number) => sorted[Math.ceil(share * sorted.length) - 1] as number;
  return {
    runs,
    judged: judged.length,
    failed: judged.filter(({ state }) => state === "failed").length,
    durations: sorted.length > 0 ? { median: at(0.5), p95: at(0.95), longest: at(1) } : null,
  };
}
