// The built-in tasks. Every node runs them in its own worker, whatever its roles, queues and routes,
// and outside the app's middleware.

import type { BuiltInTaskName } from "../../../core/model/built-in-tasks.js";
import type { ScheduleInput } from "../../../core/model/schedule-input.js";
import { defineTask, type Task } from "../../../core/model/task.js";
import type { Scope } from "../../../operations/scope/scope.js";
import type { BuiltInTask } from "./built-in-task.js";
import { cleanup } from "./cleanup.js";

const BUILT_IN_TASKS: Record<BuiltInTaskName, BuiltInTask> = {
  "tidebeat.cleanup": cleanup,
};

const ENTRIES = Object.entries(BUILT_IN_TASKS);

export const BUILT_IN_SCHEDULES: readonly ScheduleInput[] = ENTRIES.flatMap(
  ([name, { schedule }]) => (schedule ? [{ name, task: name, ...schedule }] : []),
);

/** By name. */
export function defineBuiltInTasks(scope: Scope): Map<string, Task> {
  return new Map(ENTRIES.map(([name, { options }]) => [name, defineTask(name, options(scope))]));
}
