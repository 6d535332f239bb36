// Sends whose outcome is unknown. One incident stands for all those of a batch.

import type { Incident } from "../../core/model/alert.js";
import { FLEETS } from "../../core/model/fleets.js";
import { LIMITS } from "../../core/model/limits.js";
import { clip } from "../../core/model/text.js";
import { writeAttempts } from "../../core/store/queries/attempts.js";
import {
  findRepeatedSends,
  type HandedRun,
  isInDoubt,
  UNKNOWN_NODE,
} from "../../core/store/queries/dispatch.js";
import { findIncidents } from "../../core/store/queries/incidents.js";
import { updateActiveRuns } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import { openIncidents } from "../../operations/alerts/incidents.js";
import { attemptOf } from "../../operations/runs/end.js";
import type { Context } from "../../operations/scope/scope.js";
import type { Target } from "./target.js";

const NAMED_RUNS = 5;

/**
 * Records that these sends are uncertain. The runs must be locked, and in the order of their ids.
 */
export function* noteUncertain(
  context: Context,
  target: Target,
  runs: readonly HandedRun[],
  problem: string,
): Work<void> {
  if (runs.length === 0) return;
  const reason = clip(problem, LIMITS.textLength);
  const next = target.repeatsUncertainSends
    ? ({ state: "pending", node: null } as const)
    : ({ state: "sending", node: UNKNOWN_NODE } as const);
  yield* updateActiveRuns(
    ["state", "node", "reason"],
    runs.map(({ id }) => ({ id, reason, ...next })),
  );
  // An uncertain repeat belongs to the same incident. A new attempt after a failure opens another.
  const later = runs.filter(({ attempt, failures }) => attempt > failures + 1);
  const repeats = yield* findRepeatedSends(later.map(({ id }) => id));
  const firsts = runs.filter(({ id }) => !repeats.has(id));
  if (target.repeatsUncertainSends) {
    const error = JSON.stringify({ name: "UncertainSend", message: reason });
    yield* writeAttempts(
      firsts.map((run) => ({ ...attemptOf(run, "sending", context.now), error })),
    );
  }
  const times = [...new Set(firsts.map(({ sentAt }) => sentAt))];
  const batches = times.map((time) => firsts.filter(({ sentAt }) => sentAt === time));
  yield* openIncidents(
    context,
    batches.map((batch) => incidentOf(target, batch, reason)),
  );
}

function incidentOf(target: Target, runs: readonly HandedRun[], reason: string): Incident {
  const [first] = runs as [HandedRun];
  const shared = (key: "tenant" | "schedule") =>
    runs.every((run) => run[key] === first[key] && run.tenant === first.tenant) ? first[key] : null;
  const named = runs.slice(0, NAMED_RUNS).map(({ id, task }) => `${id} (${task})`);
  const others = runs.length > NAMED_RUNS ? ` and ${runs.length - NAMED_RUNS} more` : "";
  const mend = target.repeatsUncertainSends
    ? "The send is repeated under the same id."
    : "The send is not repeated; see tidebeat stale --scheduled.";
  return {
    kind: "uncertain",
    subject: `${first.id} ${runs.at(-1)?.id} ${first.sentAt}`,
    tenant: shared("tenant"),
    schedule: shared("schedule"),
    message: `${runs.length === 1 ? "Run" : "Runs"} ${named.join(", ")}${others} may or may not have reached ${FLEETS[target.name].label}: ${reason}. ${mend}`,
  };
}

/** The subjects of incidents whose runs have all been heard of, sent again or cancelled. */
export function* findResolvedDoubts(): Work<string[]> {
  const resolved: string[] = [];
  for (const { subject } of yield* findIncidents({ kind: "uncertain", limit: LIMITS.pageSize })) {
    const [first = "0", last = "0", sentAt] = subject.split(" ");
    if (!(yield* isInDoubt(first, last, Number(sentAt)))) resolved.push(subject);
  }
  return resolved;
}
