// Pure, but for the jitter: what follows a failed attempt.
import type { Task } from "../../core/model/task.js";
import { durationMs } from "../../core/timing/duration.js";

/** The milliseconds until the next attempt, or null if the run has failed for good. */
export function nextAttemptIn(
  task: Task,
  failures: number,
  error: unknown,
  random = Math.random,
): number | null {
  const { doNotRetry, retryAfterMs } = steeringOf(error);
  if (failures >= (task.attempts ?? 1) || doNotRetry === true) return null;
  if (Number.isFinite(retryAfterMs)) return Math.max(0, Math.ceil(retryAfterMs as number));
  if (typeof task.backoff === "function") {
    return durationMs(task.backoff(failures, error), "backoff");
  }
  const { initial = "1s", factor = 2, max = "1h", jitter = 0.2 } = task.backoff ?? {};
  // The power may overflow to Infinity, and zero times that is not a number.
  const grown = durationMs(initial, "backoff") * factor ** (failures - 1) || 0;
  return Math.round(Math.min(grown, durationMs(max, "backoff")) * (1 - jitter * random()));
}

/** The milliseconds for which the handler asks to be put off without using an attempt, if it does. */
export function postponementOf(error: unknown): number | undefined {
  const { retryAfterMs, counts } = steeringOf(error);
  if (counts !== false || !Number.isFinite(retryAfterMs)) return undefined;
  return Math.max(0, Math.ceil(retryAfterMs as number));
}

/** A handler may throw anything, even an object whose getters throw. */
function steeringOf(error: unknown): {
  doNotRetry?: unknown;
  retryAfterMs?: unknown;
  counts?: unknown;
} {
  try {
    const { doNotRetry, retryAfterMs, counts } = Object(error);
    return { doNotRetry, retryAfterMs, counts };
  } catch {
    return {};
  }
}
