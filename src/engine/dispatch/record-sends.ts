// Records what the broker said of a batch.
import { FLEETS } from "../../core/model/fleets.js";
import { LIMITS } from "../../core/model/limits.js";
import { clip } from "../../core/model/text.js";
import {
  type HandedRun,
  lockHandedRuns,
  returnUnsent,
  UNKNOWN_NODE,
} from "../../core/store/queries/dispatch.js";
import { FACT_COLUMNS, findRunFields, updateActiveRuns } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import { revoke } from "../../operations/runs/cancel.js";
import { endRuns } from "../../operations/runs/end.js";
import type { Verdict } from "../../operations/runs/verdict.js";
import type { Context } from "../../operations/scope/scope.js";
import type { Delivery, Target } from "./target.js";
import { noteUncertain } from "./uncertain.js";

export interface SentBatch {
  node: string;
  sentAt: Instant;
  /** By the run's id. */
  deliveries: Map<string, Delivery>;
}

/** Safe to repeat if the answer to its commit is lost. Gives the runs that it finished. */
export function* recordSends(context: Context, target: Target, batch: SentBatch): Work<Verdict[]> {
  const unfinished = yield* lockHandedRuns(target.name, [...batch.deliveries.keys()]);
  // Another node may have thought this one dead and made the runs uncertain; our answer replaces
  // that. Any other change stands, such as an outcome that was reported first.
  const ours = unfinished.filter(
    ({ state, node, sentAt }) =>
      state === "sending" &&
      sentAt === batch.sentAt &&
      (node === batch.node || node === UNKNOWN_NODE),
  );
  const verdicts: Verdict[] = [];
  for (const [delivery, runs] of byDelivery(ours, batch)) {
    verdicts.push(...(yield* recordDelivery(context, target, delivery, runs)));
  }
  yield* revokeCancelled(context, batch, unfinished);
  return yield* endRuns(context, verdicts, "locked");
}

function byDelivery(runs: HandedRun[], { deliveries }: SentBatch): [Delivery, HandedRun[]][] {
  const groups = new Map<string, [Delivery, HandedRun[]]>();
  for (const run of runs) {
    const delivery = deliveries.get(run.id) as Delivery;
    const key = delivery.status === "sent" ? "" : `${delivery.status} ${delivery.problem}`;
    if (!groups.has(key)) groups.set(key, [delivery, []]);
    groups.get(key)?.[1].push(run);
  }
  return [...groups.values()];
}

function* recordDelivery(
  context: Context,
  target: Target,
  delivery: Delivery,
  runs: HandedRun[],
): Work<Verdict[]> {
  if (delivery.status === "sent") {
    if (!target.reports && !target.lookUp) return runs.map((run) => ({ run, next: "sent" }));
    // Under the fleet's name, a run still counts against concurrency limits.
    const sent = { state: "sent", node: target.name, reason: null } as const;
    yield* updateActiveRuns(
      ["state", "node", "reason"],
      runs.map(({ id }) => ({ id, ...sent })),
    );
    return [];
  }
  const problem = clip(delivery.problem, LIMITS.textLength);
  if (delivery.status === "refused") {
    const error = JSON.stringify({ name: "NotSent", message: problem });
    const reason = `it could not be sent to ${FLEETS[target.name].label}`;
    return runs.map((run) => ({ run, next: "failed", reason, error }));
  }
  const ids = runs.map(({ id }) => id);
  if (delivery.status === "unsent") yield* returnUnsent(ids, problem);
  else yield* noteUncertain(context, target, runs, problem);
  return [];
}

/** Revokes again the runs cancelled during the send: the first revoke may have come too early. */
function* revokeCancelled(
  context: Context,
  { deliveries }: SentBatch,
  unfinished: HandedRun[],
): Work<void> {
  if (unfinished.length === deliveries.size) return;
  const present = new Set(unfinished.map(({ id }) => id));
  const ids = [...deliveries.keys()].filter((id) => !present.has(id));
  yield* revoke(context, yield* findRunFields(FACT_COLUMNS, { ids, state: "cancelled" }));
}
