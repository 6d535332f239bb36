// Starts again the runs of a node whose lease has lapsed. `core/model/blame.ts` says which is blamed.
import { isPrimeSuspect, isSuspect, maxCrashesOf } from "../../core/model/blame.js";
import { clearSuspectsBeside } from "../../core/store/queries/culprits.js";
import { findOrphanedRuns } from "../../core/store/queries/nodes.js";
import type { RunFacts } from "../../core/store/queries/runs.js";
import { notify } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Context } from "../scope/scope.js";
import { endFreeRuns } from "./end-free.js";
import type { Verdict } from "./verdict.js";

const BATCH = 1_000;

interface Judgement extends Verdict {
  run: RunFacts;
  /** It has used up its `maxCrashes`. */
  culprit?: true;
}

/** The likeliest suspect may start again at once, and the other suspects `headStart` ms later. */
export function* rescueRuns(context: Context, lapsedBy: Instant, headStart: number) {
  const orphans = yield* findOrphanedRuns(lapsedBy, BATCH, true);
  const byNode = countBy(orphans, ({ node }) => node);
  const verdicts = orphans.map((run) => judge(context, run, byNode.get(run.node) === 1));
  const suspects = verdicts.filter(
    ({ run, next }) => next === 0 && isSuspect(run.crashes + 1, context.settings.task(run.task)),
  );
  for (const verdict of likeliestFirst(suspects).slice(1)) verdict.next = headStart;
  const { accepted } = yield* endFreeRuns(context, verdicts, "held");
  const culprits = accepted.flatMap(({ run, culprit }) => (culprit ? run.id : []));
  if (culprits.length > 0) {
    yield* clearSuspectsBeside(culprits);
    yield* notify("runs");
  }
  return accepted;
}

function judge({ settings }: Context, run: RunFacts, alone: boolean): Judgement {
  const task = settings.task(run.task);
  const crashes = run.crashes + 1;
  const died = `its node ${run.node} died`;
  const error = JSON.stringify({
    name: "NodeDied",
    message: `${died} during attempt ${run.attempt}`,
  });
  const crashed = { run, counts: "crashes", outcome: "crashed", error } as const;
  if (task?.atMostOnce)
    return { ...crashed, next: "failed", reason: `${died}, and the task is atMostOnce` };
  const blamed = alone || isPrimeSuspect(run.crashes, task);
  if (!blamed || crashes < maxCrashesOf(task)) return { ...crashed, next: 0, reason: died };
  const reason = `its node died ${crashes === 1 ? "once" : `${crashes} times`}, the task's maxCrashes`;
  return { ...crashed, next: "failed", reason, culprit: true };
}

/** The odd one out among the tasks, and then the run that had started last. */
function likeliestFirst(suspects: readonly Judgement[]): Judgement[] {
  const byTask = countBy(suspects, ({ run }) => run.task);
  const alike = (run: RunFacts) => byTask.get(run.task) as number;
  return suspects.toSorted(
    ({ run: a }, { run: b }) =>
      b.crashes - a.crashes ||
      alike(a) - alike(b) ||
      (b.startedAt ?? 0) - (a.startedAt ?? 0) ||
      Number(b.id) - Number(a.id),
  );
}

function countBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, number> {
  const counts = new Map<Key, number>();
  for (const item of items) counts.set(keyOf(item), (counts.get(keyOf(item)) ?? 0) + 1);
  return counts;
}
