// A run that waits for another is `scheduled` and has no due time, and so no expiry, until then.
import type { RunRecord } from "./run.js";

export function waitingForAnotherRun(reason: string) {
  return { state: "scheduled" as const, dueAt: null, expiresAt: null, reason };
}

/**
 * What an unfinished run waits for: its parents, or its turn among its schedule's runs.
 * `WAITS_FOR_ANOTHER_RUN` in the store is true of the same runs.
 */
export function waitsFor(run: Pick<RunRecord, "dueAt" | "ifFailed">): "parents" | "turn" | null {
  if (run.dueAt !== null) return null;
  return run.ifFailed === null ? "turn" : "parents";
}
