// The chores that every node does, whatever its roles. It reads first, and writes only if needed.
import { findNodes, hasOrphanedRuns, writeClockSkew } from "../../core/store/queries/nodes.js";
import { nextStreakAlert } from "../../core/store/queries/schedule-streaks.js";
import { findRunsWhoseTurnCame, nextDeadlines } from "../../core/store/queries/waiting.js";
import { notify } from "../../core/store/sql/work.js";
import { passDeadlines, soonest } from "../../operations/runs/due.js";
import { rescueRuns } from "../../operations/runs/rescue.js";
import { alertOnSilence, releaseQueuedRuns } from "../../operations/runs/schedule-streaks.js";
import { deadIfLapsedBy } from "./deaths.js";
import type { Node } from "./node.js";
import { emitRunEvents } from "./run-events.js";

const LONGEST_PAUSE_MS = 2_000;
const SKEW_WORTH_NOTING_MS = 1_000;

/** One round of chores; gives the milliseconds until the next. */
export async function keepUp(node: Node): Promise<number> {
  const { scope, database, timers } = node;
  const began = Date.now();
  const seen = await scope.read(function* ({ now }) {
    // The database read its clock at some moment of this interval.
    const skew = Math.max(began - now, Math.min(0, Date.now() - now));
    const [me] = yield* findNodes(now, node.id);
    const lapsedBy = (yield* hasOrphanedRuns(now)) ? yield* deadIfLapsedBy(node, now) : null;
    return {
      now,
      skew:
        me && !database.clock && Math.abs(skew - me.clockSkew) > SKEW_WORTH_NOTING_MS
          ? skew
          : undefined,
      lapsedBy,
      deadlines: yield* nextDeadlines(),
      queued: (yield* findRunsWhoseTurnCame(now, undefined, false)).length > 0,
      silent: ((yield* nextStreakAlert()) ?? Infinity) <= now,
    };
  });
  const { skew, deadlines, lapsedBy } = seen;
  let moved = 0;
  if (skew !== undefined) await database.writeOnce(() => writeClockSkew(node.id, skew));
  if (lapsedBy !== null) {
    const rescued = await scope.write((context) => rescueRuns(context, lapsedBy, timers.lease / 2));
    await emitRunEvents(node, rescued);
    moved += rescued.length;
  }
  if (soonest(deadlines) <= seen.now) {
    moved += await scope.write(function* (context) {
      yield* notify("runs");
      return yield* passDeadlines(context, deadlines);
    });
  }
  if (seen.queued) moved += await scope.write(releaseQueuedRuns);
  if (seen.silent) await scope.write(alertOnSilence);
  await node.successes.resolveIncidents(scope);
  return moved > 0 ? 0 : Math.min(LONGEST_PAUSE_MS, timers.lease / 4);
}
