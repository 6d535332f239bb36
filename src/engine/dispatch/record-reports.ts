// Records what a fleet reports about runs. Several nodes may get one report, each more than once.
import { messageOf } from "../../core/errors/tidebeat-error.js";
import { FLEETS, type Fleet } from "../../core/model/fleets.js";
import { checkJsonText, rawJson } from "../../core/model/json.js";
import { LIMITS } from "../../core/model/limits.js";
import { describeError, forcedJson, resultText } from "../../core/model/outcome-json.js";
import { clip, storable } from "../../core/model/text.js";
import { writeAttempts } from "../../core/store/queries/attempts.js";
import { findRunsKnownAs, type HandedRun } from "../../core/store/queries/dispatch.js";
import { updateActiveRuns } from "../../core/store/queries/runs.js";
import { splitting } from "../../core/store/sql/splitting.js";
import type { Work } from "../../core/store/sql/work.js";
import { attemptOf } from "../../operations/runs/end.js";
import { type Ended, endFreeRuns } from "../../operations/runs/end-free.js";
import type { Verdict } from "../../operations/runs/verdict.js";
import type { Context } from "../../operations/scope/scope.js";
import type { Node } from "../node/node.js";
import { emitRunEvents } from "../node/run-events.js";
import type { Report, SentRun, Target } from "./target.js";

/**
 * A run's `finishedAt` is when the report reached us. If the report is later than this, the attempt
 * gets the fleet's own time instead.
 */
const LATE_MS = 2_000;

/**
 * Gives the reports that must be offered again, as someone has locked what they need. They are
 * given as they came, before `refine`.
 */
export async function recordReports(
  node: Node,
  fleet: Fleet,
  reports: Report[],
  refine?: Target["refine"],
): Promise<Report[]> {
  const ids = new Set(
    reports.map(({ externalId }) => externalId).filter((id) => storable(id) === id),
  );
  if (ids.size === 0) return [];
  // Most events on a busy broker are about tasks that never passed through us.
  const runs = await node.database.read(() => findRunsKnownAs(fleet, [...ids], false));
  if (runs.length === 0) return [];
  const known = new Set(runs.map(({ externalId }) => externalId));
  const ours = reports.filter(({ externalId }) => known.has(externalId));
  const postponed = new Set<string>();
  for await (const batch of refine?.(ours, runs as SentRun[]) ?? [ours]) {
    for (const id of await recordBatch(node, fleet, batch)) postponed.add(id);
  }
  return ours.filter(({ externalId }) => postponed.has(externalId));
}

/** Gives the ids, in the fleet, of the runs that were locked. */
async function recordBatch(node: Node, fleet: Fleet, reports: Report[]): Promise<string[]> {
  const byId = new Map<string, Report[]>();
  for (const report of reports) {
    if (!byId.has(report.externalId)) byId.set(report.externalId, []);
    byId.get(report.externalId)?.push(report);
  }
  if (byId.size === 0) return [];
  const ids = [...byId.keys()];
  const { results, locked, failed } = await node.scope.write((context) =>
    splitting(ids, function* (some) {
      return yield* apply(context, fleet, yield* findRunsKnownAs(fleet, some, true), byId);
    }),
  );
  node.outages.rowsFailed("a fleet's report could not be recorded as it was", [
    ...failed.map(({ item, error }) => ({ externalId: item, error: messageOf(error) })),
    ...results.flatMap(({ faults }) => faults),
  ]);
  await emitRunEvents(
    node,
    results.flatMap(({ accepted }) => accepted),
  );
  const postponed = results.flatMap((ended) => ended.postponed.map(({ run }) => run.externalId));
  return [...locked, ...(postponed as string[])];
}

function* apply(
  context: Context,
  fleet: Fleet,
  runs: HandedRun[],
  reports: Map<string, Report[]>,
): Work<Ended<Verdict & { run: HandedRun }>> {
  const { now } = context;
  const changed: HandedRun[] = [];
  const endings: (Verdict & { run: HandedRun; at: number })[] = [];
  for (const stored of runs) {
    const runReports = reports.get(stored.externalId as string) ?? [];
    const start = runReports.find(({ state }) => state === "started");
    const end = runReports.find(({ state }) => state !== "started");
    // The fleet's clock may differ from the database's.
    const timeOf = ({ at }: Report) => Math.min(now, Math.max(at ?? now, stored.sentAt ?? now));
    const worker = (end ?? start)?.worker;
    const run: HandedRun = {
      ...stored,
      state: "running",
      node: worker
        ? clip(worker, LIMITS.nameLength)
        : stored.state === "running"
          ? stored.node
          : fleet,
      startedAt: stored.startedAt ?? (start ? timeOf(start) : null),
    };
    if (stored.state !== "running" || run.node !== stored.node) changed.push(run);
    if (end) endings.push({ run, at: timeOf(end), ...verdictOf(end, fleet) });
  }
  yield* updateActiveRuns(
    ["state", "node", "startedAt", "reason"],
    changed.map((run) => ({ ...run, reason: null })),
  );
  const ended = yield* endFreeRuns(context, endings, "locked");
  yield* writeAttempts(
    ended.accepted
      .filter(({ at }) => now - at > LATE_MS)
      .map(({ run, next, at, error = null }) => {
        return { ...attemptOf(run, next as Exclude<Verdict["next"], number>, at), error };
      }),
  );
  return ended;
}

function verdictOf(report: Report, fleet: Fleet): Omit<Verdict, "run"> {
  switch (report.state) {
    case "succeeded":
      return { next: "succeeded", result: storableResult(report.result) };
    case "failed":
      return {
        next: "failed",
        counts: "failures",
        error: JSON.stringify(describeError(report.error)),
      };
    case "expired":
      return {
        next: "expired",
        reason: `it had expired when a ${FLEETS[fleet].label} worker got it`,
      };
    default:
      return {
        next: "cancelled",
        reason: FLEETS[fleet].cancelledReason,
      };
  }
}

function storableResult(json: string): string | null {
  try {
    return resultText(rawJson(checkJsonText(json, "result")));
  } catch {
    return resultText(rawJson(forcedJson(clip(json, LIMITS.errorLength))));
  }
}
