// One call of a node, for places that have no long-running process: it starts the usual loops, waits
// until none of them finds anything to do, and stops them.
//
//   0 ──────────── claims runs ──────────── 80% ── lets them finish ── hands back, alerts ── timeLimit
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { invalid, quote } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { duration, positiveMs } from "../../core/model/fields.js";
import { hasOrphanedRuns } from "../../core/store/queries/nodes.js";
import { DAY, MINUTE, SECOND } from "../../core/timing/gregorian.js";
import { problemsOfLoops, restOfLoops } from "../../engine/node/loop.js";
import type { Timers } from "../../engine/node/node.js";
import type { NodeTally } from "../../engine/node/tally.js";
import type { Config } from "./config.js";
import type { RunningNode } from "./running-node.js";

/** Calls that are meant to come once a minute come late, and one may not come at all. */
const BETWEEN_CALLS_MS = 3 * MINUTE;
/** A run that can start this soon, as under a rate limit or after a short back-off, is waited for. */
const WORTH_WAITING_MS = SECOND;
const POLL_MS = 10;

const optionsSchema = z.strictObject({
  /** The call returns within this time. Default: 50 seconds. */
  timeLimit: duration.optional(),
  only: z
    .array(z.enum(["scheduler", "worker"]))
    .min(1)
    .optional(),
});

export type RunDueOptions = z.input<typeof optionsSchema>;

export interface RunDueResult extends NodeTally {
  /** False if the time ran out, or it was stopped, while there was still work. */
  finished: boolean;
  /** What kept it from some of its work, such as a broker that is down. */
  problems: string[];
}

export function planCall(options: RunDueOptions, config: Config, { lease }: Timers) {
  const given = check(optionsSchema, options, "the options");
  const { timeLimit = "50s", only = ["scheduler", "worker"] } = given;
  const limit = positiveMs(timeLimit, "timeLimit");
  if (limit < SECOND || limit > DAY) {
    throw invalid("timeLimit", `${quote(timeLimit)} is not from a second to a day; try "50s"`);
  }
  const mend = "needs a node that stays up; leave it out here, and run it with start";
  if (config.follow !== undefined) throw invalid("follow", mend);
  if (typeof config.celery === "object" && config.celery.intake)
    throw invalid("celery.intake", mend);
  const [began, lastSteps] = [performance.now(), Math.min(2 * SECOND, limit / 10)];
  return {
    roles: only,
    claimsUntil: began + limit * 0.8,
    timers: {
      drain: limit * 0.2 - lastSteps,
      // A live node renews its lease twice within this grace.
      grace: lease / 3,
      betweenCalls: BETWEEN_CALLS_MS,
      answersUntil: began + limit - lastSteps / 2,
    },
  };
}

export async function runDue(
  running: RunningNode,
  { claimsUntil, timers: { answersUntil } }: ReturnType<typeof planCall>,
  stop: AbortSignal,
): Promise<RunDueResult> {
  const over = new AbortController();
  const signal = AbortSignal.any([stop, over.signal]);
  let atRest: string[] | undefined;
  const problems: string[] = [];
  try {
    await running.start();
    const timeIsUp = sleep(Math.max(0, claimsUntil - performance.now()), undefined, { signal });
    atRest = await Promise.race([untilNothingIsDue(running, claimsUntil, signal), timeIsUp]);
    problems.push(...(atRest ?? problemsOfLoops(running.node)));
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    over.abort();
    await running.stop();
  }
  // The last runs may have raised alerts. Any that are left wait for the next call.
  while (performance.now() < answersUntil && (await running.deliverAlerts().catch(() => 1)) === 0);
  // A platform may freeze the process as soon as the call returns.
  await running.heartbeat?.settled();
  const { webhookFailure } = running;
  if (webhookFailure) problems.push(`the alert webhook: ${webhookFailure}`);
  return {
    ...running.node.tally,
    finished: atRest !== undefined && problems.length === 0,
    problems,
  };
}

/** Gives the problems that the loops are left with. */
async function untilNothingIsDue(
  { node, worker }: RunningNode,
  claimsUntil: number,
  signal: AbortSignal,
): Promise<string[]> {
  const pause = (ms: number) => sleep(ms, undefined, { signal });
  const steadyAt = performance.now() + (node.timers.grace ?? 0) + POLL_MS;
  // One loop makes work for another, so it takes two rounds in which none has done anything.
  for (let quiet = 0; ; ) {
    const before = JSON.stringify(node.tally);
    const rests = await restOfLoops(node);
    const untilClaim = Math.min(...rests.map((rest) => rest.untilClaim));
    const busy = !worker.isIdle || before !== JSON.stringify(node.tally);
    quiet = busy || untilClaim < WORTH_WAITING_MS ? 0 : quiet + 1;
    while (!worker.isIdle) await pause(POLL_MS);
    if (!busy && quiet === 0) await pause(untilClaim);
    if (quiet < 2) continue;
    const problems = rests.flatMap(({ problem }) => problem ?? []);
    const untilSteady = steadyAt - performance.now();
    const canRescue = problems.length === 0 && untilSteady > 0 && steadyAt < claimsUntil;
    if (!canRescue || !(await node.scope.read(({ now }) => hasOrphanedRuns(now)))) return problems;
    await pause(untilSteady);
    quiet = 0;
  }
}
