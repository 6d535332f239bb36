// The tasks that Tidebeat itself defines. Every node runs them, whatever its queues and routes.

/** Their code is in interfaces/app/built-in/, whose table must have an entry for each. */
const BUILT_IN_TASK_NAMES = ["tidebeat.cleanup"] as const;

export type BuiltInTaskName = (typeof BUILT_IN_TASK_NAMES)[number];

export function isBuiltInTask(task: string): boolean {
  return BUILT_IN_TASK_NAMES.some((name) => name === task);
}
