// The tasks that Tidebeat itself defines. Every node runs them, whatever its queues and routes.

export const CLEANUP = "tidebeat.cleanup";

const BUILT_IN_TASK_NAMES: readonly string[] = [CLEANUP];

export function isBuiltInTask(task: string): boolean {
  return BUILT_IN_TASK_NAMES.includes(task);
}
