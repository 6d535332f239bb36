/** Django counts a run as soon as it is fired, so beat will not repeat one that we leave unsent. */
import { setTimeout as sleep } from "node:timers/promises";
import { countRuns } from "../../../core/store/queries/runs.js";
import { findScheduleFields } from "../../../core/store/queries/schedules.js";
import type { Node } from "../../../engine/node/node.js";
import { celeryOwners } from "../owners.js";

/** Well within the time that process managers allow for a stop. */
const LONGEST_WAIT_MS = 10_000;

/** Waits until the runs fired so far have been sent, and reports those that were not. */
export async function awaitSending({ scope, database, timers, logger }: Node): Promise<void> {
  const fired = await scope.read(function* (context) {
    const scheduleId: string[] = [];
    for (const managedBy of celeryOwners(context)) {
      for (const { id } of yield* findScheduleFields({ managedBy })) scheduleId.push(id);
    }
    return { scheduleId, state: "pending", until: context.now + 1 } as const;
  });
  const deadline = performance.now() + Math.min(timers.drain, LONGEST_WAIT_MS);
  for (;;) {
    const count = await database.read(() => countRuns(fired));
    if (count === 0) return;
    if (performance.now() >= deadline) {
      const mend =
        "before going back to beat, resume any pause that holds them, and send them with: tidebeat start --only worker --celery BROKER";
      return logger.warn({ count }, `runs that Django counts as done are still unsent; ${mend}`);
    }
    await sleep(50);
  }
}
