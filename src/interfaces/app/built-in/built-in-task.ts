import type { ScheduleInput } from "../../../core/model/schedule-input.js";
import type { RunContext, TaskOptions } from "../../../core/model/task.js";
import type { Scope } from "../../../operations/scope/scope.js";

/** A task that Tidebeat itself defines. */
export interface BuiltInTask {
  /** Every scheduler declares this under the task's name. Without it, the task runs only on request. */
  schedule?: Omit<ScheduleInput, "name" | "task">;
  /** The handler and its options, for a node that works in this scope. */
  options(scope: Scope): TaskOptions & { run(input: unknown, context: RunContext): unknown };
}
