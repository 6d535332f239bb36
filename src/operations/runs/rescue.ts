// Starts again the runs of a node whose lease has lapsed.

import { DEFAULT_MAX_CRASHES } from "../../core/model/task.js";
import { findOrphanedRuns } from "../../core/store/queries/nodes.js";
import type { RunFacts } from "../../core/store/queries/runs.js";
import type { Context } from "../scope/scope.js";
import { endFreeRuns } from "./end-free.js";
import type { Verdict } from "./verdict.js";

const BATCH = 1_000;

/** `spread` is the time over which runs that have crashed together twice are kept apart. */
export function* rescueRuns(context: Context, spread: number) {
  const orphans = yield* findOrphanedRuns(BATCH, true);
  const verdicts = orphans.map((run, position) =>
    judge(context, run, Math.round((spread * position) / orphans.length)),
  );
  return (yield* endFreeRuns(context, verdicts, "held")).accepted;
}

function judge({ settings }: Context, run: RunFacts, apart: number): Verdict {
  const { atMostOnce, maxCrashes = DEFAULT_MAX_CRASHES } = settings.task(run.task) ?? {};
  const crashes = run.crashes + 1;
  const died = `its node ${run.node} died`;
  const error = JSON.stringify({
    name: "NodeDied",
    message: `${died} during attempt ${run.attempt}`,
  });
  const crashed = { run, counts: "crashes", outcome: "crashed", error } as const;
  if (atMostOnce)
    return { ...crashed, next: "failed", reason: `${died}, and the task is atMostOnce` };
  if (crashes >= maxCrashes) {
    return {
      ...crashed,
      next: "failed",
      reason: `its node died ${crashes === 1 ? "once" : `${crashes} times`}, the task's maxCrashes`,
    };
  }
  // After a second crash the runs restart at different times, so that one that kills its node
  // does not use up the crashes of the others.
  return { ...crashed, next: crashes > 1 ? apart : 0, reason: died };
}
