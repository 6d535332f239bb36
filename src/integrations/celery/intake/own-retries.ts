// When a task calls `self.retry`, its worker sends it again under the same id. Coming through the
// intake queue, that message is the next attempt of the run that the worker had.

import { findRunsKnownAs, findTakenKeys } from "../../../core/store/queries/dispatch.js";
import { takeKeys } from "../../../core/store/queries/run-keys.js";
import { updateActiveRuns } from "../../../core/store/queries/runs.js";
import type { Work } from "../../../core/store/sql/work.js";
import { endRuns } from "../../../operations/runs/end.js";
import type { Verdict } from "../../../operations/runs/verdict.js";
import type { Context } from "../../../operations/scope/scope.js";
import type { IntakeReading } from "./reading.js";

const ERROR = JSON.stringify({ name: "Retry", message: "the task asked Celery for a retry" });
const NOT_YET_SENT = { sentAt: null, startedAt: null, checkAt: null, blocksUntil: null };

/** Puts runs back to wait, and gives a verdict for each reading that it has used. */
export function* resumeRuns(
  context: Context,
  readings: readonly IntakeReading[],
): Work<(Verdict & { reading: IntakeReading })[]> {
  const retries = readings.flatMap((reading) =>
    reading.facts?.isRetry ? [{ reading, facts: reading.facts }] : [],
  );
  if (retries.length === 0) return [];
  const ids = retries.map(({ facts }) => facts.id);
  const handed = (yield* findRunsKnownAs("celery", ids, true)).filter(({ node }) => node !== null);
  const runs = new Map(handed.map((run) => [`${run.externalId}\n${run.task}`, run]));
  // Read under the runs' locks, as another node may have been storing the same messages.
  const taken = yield* findTakenKeys(retries.map(({ reading }) => reading.key));
  const resumed = retries.flatMap(({ reading, facts }) => {
    const run = runs.get(`${facts.id}\n${facts.task}`);
    if (!run || taken.has(reading.key)) return [];
    runs.delete(`${facts.id}\n${facts.task}`);
    return [{ run, reading, facts }];
  });
  yield* takeKeys(
    resumed.map(({ run, reading }) => ({ runId: run.id, tenant: run.tenant, key: reading.key })),
  );
  yield* updateActiveRuns(
    ["envelope", "input", "args", "sentAt", "startedAt", "checkAt", "blocksUntil"],
    resumed.map(({ run, reading: { envelope }, facts: { input = "{}", args = "[]" } }) => {
      return { id: run.id, envelope, input, args, ...NOT_YET_SENT };
    }),
  );
  const verdicts = resumed.map(({ run, reading, facts }) => {
    const next = Math.max(0, (facts.eta ?? context.now) - context.now);
    return { run, reading, next, counts: "failures", outcome: "failed", error: ERROR } as const;
  });
  return yield* endRuns(context, verdicts, "held");
}
