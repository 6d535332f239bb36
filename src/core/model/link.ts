// A link says that one run, the child, waits for another, its parent. These are the rules for what
// a parent's outcome means; operations/runs/dependants.ts applies them.
import type { Instant } from "../timing/instant.js";
import { type FinalState, type IfFailed, type RunRecord, waitingUntil } from "./run.js";
import { waitingForAnotherRun } from "./run-waiting.js";
import { counted } from "./text.js";

/** Null while the parent, or a retry of it, is unfinished. */
export type LinkOutcome = FinalState | "removed" | null;

export interface ParentLink {
  id: string;
  childId: string;
  /** The run that was named. */
  parentId: string;
  /** The run that stands for it: itself, or a retry. */
  runId: string;
  /** As the child has counted it. */
  outcome: LinkOutcome;
  /** When a node must look at the parent. Null if the parent's end will see to the link. */
  checkAt: Instant | null;
}

export type ParentStanding = Pick<ParentLink, "runId" | "outcome">;

export type FamilyMember = Pick<RunRecord, "id" | "state" | "finishedAt" | "retryOf">;

/** `family` is the parent and its retries at any remove, oldest first. */
export function standingOf(parentId: string, family: readonly FamilyMember[]): ParentStanding {
  const run =
    family.find(({ state }) => state === "succeeded") ??
    family.findLast(({ finishedAt }) => finishedAt === null) ??
    family.at(-1);
  if (!run) return { runId: parentId, outcome: "removed" };
  return { runId: run.id, outcome: run.finishedAt === null ? null : (run.state as FinalState) };
}

/** A parent that was only sent may still be running, so not even "run" goes on without it. */
export function effectOf(outcome: LinkOutcome, ifFailed: IfFailed): IfFailed {
  if (outcome === null) return "wait";
  if (outcome === "succeeded") return "run";
  if (outcome === "sent" && ifFailed === "run") return "wait";
  return outcome === "removed" && ifFailed === "wait" ? "cancel" : ifFailed;
}

const ENDINGS: Partial<Record<string, string>> = {
  cancelled: "was cancelled",
  removed: "was removed",
  skipped: "was skipped",
  sent: "was sent to a fleet that reports no outcome",
};

/** It ends the sentence "run 12 …". */
export const endingOf = (outcome: string) => ENDINGS[outcome] ?? outcome;

type Dependant = Pick<RunRecord, "origin" | "scheduledFor" | "expiresIn">;

/** The fields of a dependant that has so many parents left. `failed` is one that needs a retry. */
export function withParentsLeft(
  run: Dependant,
  left: number,
  now: Instant,
  failed?: ParentStanding,
) {
  if (left === 0) {
    // A retry has its original's ETA, and does not wait for it.
    const dueAt = run.origin === "enqueue" ? Math.max(run.scheduledFor, now) : now;
    return { ...waitingUntil(dueAt, run.expiresIn, now), reason: null, parentsLeft: 0 };
  }
  const others = left > 1 ? `, and for ${counted(left - 1, "other run")}` : "";
  const reason = failed?.outcome
    ? `it waits for a retry of run ${failed.runId}, which ${endingOf(failed.outcome)}${others}`
    : `it waits for ${counted(left, "run")}`;
  return { ...waitingForAnotherRun(reason), parentsLeft: left };
}
