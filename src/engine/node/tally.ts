import type { Verdict } from "../../operations/runs/verdict.js";

/** What one node has done since it started. */
export interface NodeTally {
  /** Occurrences that became runs. */
  fired: number;
  /** Records of occurrences that a policy dropped. */
  skipped: number;
  /** Runs that were taken back from a node that had died. */
  rescued: number;
  succeeded: number;
  /** For good: no attempt is left. */
  failed: number;
  /** Attempts after which the run waits for another. */
  retrying: number;
  /** Attempts that were under way at the stop, and were handed back. */
  interrupted: number;
  /** Runs that were handed to Celery or BullMQ. */
  sent: number;
  /** Calls that the alert webhook accepted. */
  alerts: number;
}

export const emptyTally = (): NodeTally => ({
  fired: 0,
  skipped: 0,
  rescued: 0,
  succeeded: 0,
  failed: 0,
  retrying: 0,
  interrupted: 0,
  sent: 0,
  alerts: 0,
});

export function countVerdict(tally: NodeTally, { next, outcome }: Verdict): void {
  if (next === "succeeded" || next === "failed") tally[next]++;
  else if (outcome === "crashed") tally.rescued++;
  else if (outcome === "interrupted") tally.interrupted++;
  else if (typeof next === "number") tally.retrying++;
}
