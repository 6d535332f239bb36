// Every way in which an attempt or a run ends comes through here, so that each is recorded, fenced
// and counted toward its schedule's health in the same way.
import type { AttemptOutcome, AttemptRecord } from "../../core/model/attempt.js";
import type { FinalState } from "../../core/model/run.js";
import { writeAttempts } from "../../core/store/queries/attempts.js";
import {
  type Ending,
  type Fence,
  moveToHistory,
  type Return,
  returnToWaiting,
} from "../../core/store/queries/finish.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { type Instant, MAX_INSTANT } from "../../core/timing/instant.js";
import type { Context } from "../scope/scope.js";
import { noteOutcomes } from "./schedule-streaks.js";
import type { EndingRun, Verdict } from "./verdict.js";

export function attemptOf(
  run: EndingRun,
  outcome: AttemptOutcome,
  finishedAt: Instant | null,
): AttemptRecord {
  const { id: runId, attempt, node, startedAt } = run;
  return {
    runId,
    attempt,
    node,
    startedAt,
    finishedAt,
    outcome,
    error: null,
    logs: null,
    progress: null,
  };
}

const needsAttemptRow = ({ outcome, logs, progress }: Verdict) =>
  Boolean(outcome || logs || progress);

/**
 * Whether one statement records it, with no transaction and no need of the time. The verdict of a
 * rescued run may have one that it supersedes beside it.
 */
export function isPlain(verdict: Verdict): boolean {
  const { scheduleId, crashes } = verdict.run;
  return (
    typeof verdict.next === "string" &&
    scheduleId === null &&
    crashes === 0 &&
    !needsAttemptRow(verdict)
  );
}

/** What any verdict changes in its run. */
function changesOf<State extends string>(verdict: Verdict, state: State) {
  const { run, counts, reason = null, error = null, result = null } = verdict;
  const failures = run.failures + (counts === "failures" ? 1 : 0);
  const crashes = run.crashes + (counts === "crashes" ? 1 : 0);
  return { id: run.id, attempt: run.attempt, failures, crashes, reason, error, state, result };
}

export const endingOf = (verdict: Verdict): Ending =>
  changesOf(verdict, verdict.next as FinalState);

/** A node that claims again a run that was rescued from it may answer for two of its attempts. */
function withoutSuperseded<Given extends Verdict>(verdicts: readonly Given[]): readonly Given[] {
  const again = verdicts.filter(({ run }) => run.attempt > 1);
  if (again.length === 0) return verdicts;
  const latest = new Map<string, number>();
  for (const { run } of again) latest.set(run.id, Math.max(run.attempt, latest.get(run.id) ?? 0));
  return verdicts.filter(({ run }) => run.attempt >= (latest.get(run.id) ?? 0));
}

/** Gives the verdicts that were accepted. The others came too late. */
export function* endRuns<Given extends Verdict>(
  context: Context,
  given: readonly Given[],
  fence: Fence,
): Work<Given[]> {
  const { now } = context;
  const verdicts = withoutSuperseded(given);
  const final = verdicts.filter(({ next }) => typeof next === "string");
  const returns = verdicts.flatMap((verdict): Return[] => {
    if (typeof verdict.next === "string") return [];
    const state = verdict.next > 0 ? "scheduled" : "pending";
    return [{ ...changesOf(verdict, state), dueAt: Math.min(now + verdict.next, MAX_INSTANT) }];
  });
  const ids = new Set([
    ...(yield* moveToHistory(final.map(endingOf), fence)),
    ...(yield* returnToWaiting(returns)),
  ]);
  const accepted = verdicts.filter(({ run }) => ids.has(run.id));
  yield* writeAttempts(
    accepted
      .filter(needsAttemptRow)
      .map(({ run, next, outcome, error = null, logs = null, progress = null }) => ({
        ...attemptOf(run, outcome ?? (next as FinalState), now),
        ...{ error, logs, progress },
      })),
  );
  if (returns.length > 0) yield* notify("runs");
  yield* noteOutcomes(context, accepted);
  return accepted;
}
