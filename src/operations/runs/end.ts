// The end of an attempt, and of a run: a handler's answer, a fleet's report, a cancel, an expiry or
// a rescue. Each is a verdict, and is recorded in two steps:
//
// 1. The run moves to history, or goes back to wait for another attempt. A verdict on an attempt
//    that is no longer the current one is refused here.
// 2. The `CONSEQUENCES` of the accepted verdicts follow, in the same transaction.
//
// Whatever must happen when a run ends is an entry in `CONSEQUENCES`. The worker's fast path asks
// the same list whether it may leave step 2 out, so no ending can miss an entry. Whether a run is
// awaited is known only in step 1, so there the fast path leaves such a run to `endRuns`. Skipped
// runs do not come here: they are written to history already finished.
import type { AttemptOutcome, AttemptRecord } from "../../core/model/attempt.js";
import type { FinalState } from "../../core/model/run.js";
import { writeAttempts } from "../../core/store/queries/attempts.js";
import {
  type Fence,
  type Moved,
  moveToHistory,
  type Return,
  returnToWaiting,
} from "../../core/store/queries/finish.js";
import { findNeverForwarded } from "../../core/store/queries/held-tasks.js";
import { addToOutbox } from "../../core/store/queries/outbox.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { type Instant, MAX_INSTANT } from "../../core/timing/instant.js";
import { alertOnTaskFailures } from "../alerts/task-failures.js";
import type { Context } from "../scope/scope.js";
import { reviewDependants } from "./dependants.js";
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

interface Consequence {
  /** `awaited` has the ids of the finished runs that other runs may be waiting for. */
  concerns(verdict: Verdict, awaited: ReadonlySet<string>): boolean;
  /** Given the accepted verdicts that it concerns, if there are any. */
  apply(context: Context, verdicts: readonly Verdict[]): Work<void>;
}

const NONE: ReadonlySet<string> = new Set();

const isFinal = ({ next }: Verdict) => typeof next === "string";

const CONSEQUENCES: readonly Consequence[] = [
  // The attempt gets a row of its own, if the run's row cannot hold all that is known of it.
  {
    concerns: ({ outcome, logs, progress }) => Boolean(outcome || logs || progress),
    apply: ({ now }, verdicts) =>
      writeAttempts(
        verdicts.map(({ run, next, outcome, error = null, logs = null, progress = null }) => ({
          ...attemptOf(run, outcome ?? (next as FinalState), now),
          error,
          logs,
          progress,
        })),
      ),
  },
  // The runs that wait for it are released, or cancelled.
  {
    concerns: ({ run }, awaited) => awaited.has(run.id),
    apply: (context, verdicts) =>
      reviewDependants(
        context,
        verdicts.map(({ run }) => run.id),
        endLockedRuns,
        verdicts[0]?.cascade,
      ),
  },
  // Nodes hear that there is another attempt to claim.
  { concerns: (verdict) => !isFinal(verdict), apply: () => notify("runs") },
  // The schedule's streak and alerts are updated, and its next queued run is released.
  {
    concerns: (verdict) => isFinal(verdict) && verdict.run.scheduleId !== null,
    apply: noteOutcomes,
  },
  // A failure that no schedule answers for opens its task's incident.
  {
    concerns: ({ next, run, raisesNoAlert }) =>
      next === "failed" && run.scheduleId === null && !raisesNoAlert,
    apply: alertOnTaskFailures,
  },
  // Celery is told of a task that Python sent through us, and that now will never reach a worker.
  {
    concerns: ({ next }) => next === "expired" || next === "cancelled",
    *apply({ now }, verdicts) {
      const held = yield* findNeverForwarded(verdicts.map(({ run }) => run.id));
      yield* addToOutbox("discard:celery", held, now);
    },
  },
];

/** Gives the verdicts that were accepted. The others came too late. */
export function* endRuns<Given extends Verdict>(
  context: Context,
  given: readonly Given[],
  fence: Fence,
): Work<Given[]> {
  const verdicts = withoutSuperseded(given);
  const returns = verdicts.flatMap((verdict): Return[] => {
    if (typeof verdict.next === "string") return [];
    const state = verdict.next > 0 ? "scheduled" : "pending";
    const dueAt = Math.min(context.now + verdict.next, MAX_INSTANT);
    return [{ ...changesOf(verdict, state), dueAt }];
  });
  const moved = yield* finishRuns(verdicts.filter(isFinal), fence);
  const ids = new Set([...moved.ids, ...(yield* returnToWaiting(returns))]);
  const awaited = new Set(moved.awaited);
  const accepted = verdicts.filter(({ run }) => ids.has(run.id));
  for (const { concerns, apply } of CONSEQUENCES) {
    const concerned = accepted.filter((verdict) => concerns(verdict, awaited));
    if (concerned.length > 0) yield* apply(context, concerned);
  }
  return accepted;
}

export function endLockedRuns(context: Context, verdicts: readonly Verdict[]): Work<Verdict[]> {
  return endRuns(context, verdicts, "locked");
}

/**
 * The worker's fast path: `endRuns` as one statement, which needs no transaction and no context.
 * Gives undefined if any of these verdicts needs more than that. A verdict that it does not accept
 * must be offered to `endRuns`.
 */
export function endRunsAtOnce<Given extends Verdict>(
  verdicts: Given[],
): (() => Work<Given[]>) | undefined {
  // A run that was rescued may have two verdicts in one batch: see `withoutSuperseded`.
  const needsMore = (verdict: Verdict) =>
    verdict.run.crashes > 0 || CONSEQUENCES.some(({ concerns }) => concerns(verdict, NONE));
  if (verdicts.some(needsMore)) return undefined;
  return function* () {
    const { ids } = yield* finishRuns(verdicts, "unawaited");
    if (ids.length === verdicts.length) return verdicts;
    const accepted = new Set(ids);
    return verdicts.filter(({ run }) => accepted.has(run.id));
  };
}

/** The only way from the unfinished runs to history. */
function finishRuns(verdicts: readonly Verdict[], fence: Fence): Work<Moved> {
  const endings = verdicts.map((verdict) => changesOf(verdict, verdict.next as FinalState));
  return moveToHistory(endings, fence);
}

/** What any verdict changes in its run. */
function changesOf<State extends string>(verdict: Verdict, state: State) {
  const { run, counts, reason = null, error = null, result = null } = verdict;
  const failures = run.failures + (counts === "failures" ? 1 : 0);
  const crashes = run.crashes + (counts === "crashes" ? 1 : 0);
  return { id: run.id, attempt: run.attempt, failures, crashes, reason, error, state, result };
}

/** A node can lose a run to a rescue and claim it again. Of its two verdicts, the later counts. */
function withoutSuperseded<Given extends Verdict>(verdicts: readonly Given[]): readonly Given[] {
  const again = verdicts.filter(({ run }) => run.attempt > 1);
  if (again.length === 0) return verdicts;
  const latest = new Map<string, number>();
  for (const { run } of again) latest.set(run.id, Math.max(run.attempt, latest.get(run.id) ?? 0));
  return verdicts.filter(({ run }) => run.attempt >= (latest.get(run.id) ?? 0));
}
