// Asks a fleet about runs that it has not reported on. This finds the outcomes of runs that
// finished while no node was listening.

import { lockRunsToCheck, nextCheck } from "../../core/store/queries/dispatch.js";
import { updateActiveRuns } from "../../core/store/queries/runs.js";
import { HOUR, MINUTE } from "../../core/timing/gregorian.js";
import type { Node } from "../node/node.js";
import { recordReports } from "./record-reports.js";
import type { Target } from "./target.js";

const BATCH = 500;
/** Keeps a long backlog in the fleet from becoming a load on the database. */
const BETWEEN_BATCHES_MS = 50;

/** The older a run is, the less often we ask about it. */
export function untilNextCheck(target: Pick<Target, "reports">, age: number): number {
  if (age > 24 * HOUR) return HOUR;
  // Reports carry more detail, such as the start time, so wait for one before asking.
  const soonest = target.reports ? 3_000 : 200;
  return Math.round(Math.min(MINUTE, Math.max(soonest, age / 10)));
}

/** Checks one batch; gives the milliseconds until the next. */
export async function checkOutcomes(
  node: Node,
  target: Target,
  lookUp: NonNullable<Target["lookUp"]>,
): Promise<number> {
  const wait = await node.scope.read(function* ({ now }) {
    return ((yield* nextCheck(target.name)) ?? Infinity) - now;
  });
  if (wait > 0) return wait;
  const runs = await node.scope.write(function* ({ now }) {
    const due = yield* lockRunsToCheck(target.name, BATCH);
    yield* updateActiveRuns(
      ["checkAt"],
      due.map(({ id, sentAt }) => ({
        id,
        checkAt: now + untilNextCheck(target, now - (sentAt ?? now)),
      })),
    );
    return due;
  });
  const sent = runs.map((run) => ({ ...run, externalId: run.externalId as string }));
  // A report on a run that someone has locked is found again at its next check.
  for await (const reports of lookUp(sent)) await recordReports(node, target.name, reports);
  return BETWEEN_BATCHES_MS;
}
