// Tells the log, the application's listeners and the node's upkeep how runs ended.

import { messageOf } from "../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { type RunRecord, toRun } from "../../core/model/run.js";
import { splitRunsBySize } from "../../core/store/queries/run-batches.js";
import { findRuns } from "../../core/store/queries/runs.js";
import { formatDuration } from "../../core/timing/duration.js";
import { countsAsSuccess, type Verdict } from "../../operations/runs/verdict.js";
import type { EventName } from "./events.js";
import type { Node } from "./node.js";
import { countVerdict } from "./tally.js";

type Reported = Verdict & {
  run: Partial<Pick<RunRecord, "schedule">>;
  took?: number;
};

function eventOf({ next, outcome }: Verdict): Extract<EventName, `run.${string}`> | undefined {
  if (typeof next === "number") return outcome === "postponed" ? undefined : "run.retrying";
  return next === "succeeded" || next === "failed" ? `run.${next}` : undefined;
}

/** For verdicts that have been committed. It never throws. */
export async function emitRunEvents(node: Node, verdicts: readonly Reported[]): Promise<void> {
  const { logger, events, scope, successes } = node;
  const chatty = logger.isLevelEnabled?.("info") ?? true;
  for (const verdict of verdicts) {
    countVerdict(node.tally, verdict);
    if (countsAsSuccess(verdict)) successes.add(verdict.run);
    if (verdict.next !== "succeeded" || chatty) log(node, verdict);
  }
  const heard = new Map(
    verdicts.flatMap((verdict) => {
      const name = eventOf(verdict);
      return name && events.has(name) ? [[verdict.run.id, name] as const] : [];
    }),
  );
  if (heard.size === 0) return;
  try {
    const ids = [...heard.keys()];
    const batches = await scope.read(() => splitRunsBySize(ids));
    for (const some of batches) {
      const runs = await scope.read(function* ({ settings }) {
        return (yield* findRuns({ ids: some })).map((run) => toRun(run, settings));
      });
      for (const run of runs.reverse()) events.emit(heard.get(run.id) as "run.succeeded", run);
    }
  } catch (error) {
    logger.warn(
      { runs: heard.size, error: messageOf(error) },
      "runs ended, and their events were lost",
    );
  }
}

function log({ logger }: Node, { run, next, outcome, reason, error, took }: Reported): void {
  const fields = {
    run: run.id,
    task: run.task,
    schedule: run.schedule ?? undefined,
    tenant: run.tenant === PUBLIC_TENANT ? undefined : run.tenant,
    attempt: run.attempt > 1 || next !== "succeeded" ? run.attempt : undefined,
    ms: took === undefined ? undefined : Math.round(took),
    error: error ? JSON.parse(error).message : undefined,
    reason: reason ?? undefined,
  };
  if (typeof next !== "number") logger[next === "failed" ? "error" : "info"](fields, `run ${next}`);
  else if (outcome === "postponed")
    logger.info({ ...fields, in: formatDuration(next) }, "run was put off");
  else logger.warn({ ...fields, in: formatDuration(next) }, "run will be tried again");
}
