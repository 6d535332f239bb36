// How an attempt ended, and what becomes of its run.
import type { AttemptOutcome } from "../../core/model/attempt.js";
import type { FinalState, RunRecord } from "../../core/model/run.js";

export type EndingRun = Pick<
  RunRecord,
  | "id"
  | "tenant"
  | "task"
  | "attempt"
  | "failures"
  | "crashes"
  | "scheduleId"
  | "node"
  | "startedAt"
>;

export interface Verdict {
  run: EndingRun;
  /** A final state, or a number of milliseconds until the next attempt. */
  next: FinalState | number;
  reason?: string | null | undefined;
  result?: string | null | undefined;
  error?: string | null | undefined;
  /** Which of the run's two counts this attempt adds to. */
  counts?: "failures" | "crashes" | undefined;
  /** How the attempt ended, where the run's own state will not tell. */
  outcome?: AttemptOutcome | undefined;
  logs?: string | null | undefined;
  progress?: string | null | undefined;
  /** For a run that is cancelled because of a parent: its place in this transaction's chain of such. */
  cascade?: number | undefined;
  /** For a verdict that the database refused while it raised an alert. */
  raisesNoAlert?: boolean | undefined;
}

/** A run ends as `sent` when its fleet reports no outcomes, so that counts as a success. */
export const countsAsSuccess = ({ next }: Verdict) => next === "succeeded" || next === "sent";
