// What time alone does to waiting runs: it makes them claimable, or expires them. Links to parents
// that are due are settled here too.
import {
  type Deadlines,
  lockExpiredRuns,
  promoteDueRuns,
} from "../../core/store/queries/waiting.js";
import type { Work } from "../../core/store/sql/work.js";
import { formatDuration } from "../../core/timing/duration.js";
import { type Instant, toIso } from "../../core/timing/instant.js";
import type { Context } from "../scope/scope.js";
import { settleDueLinks } from "./dependants.js";
import { endLockedRuns } from "./end.js";
import { endFreeRuns } from "./end-free.js";

const BATCH = 2_000;

export function soonest({ dueAt, expiresAt }: Deadlines): Instant {
  return Math.min(dueAt ?? Infinity, expiresAt ?? Infinity);
}

/** Gives how many runs and links it moved on. */
export function* passDeadlines(context: Context, { dueAt, expiresAt }: Deadlines): Work<number> {
  const { now } = context;
  const expired = (expiresAt ?? Infinity) <= now ? yield* lockExpiredRuns(now, BATCH) : [];
  const verdicts = expired.map((run) => ({
    run,
    next: "expired" as const,
    reason:
      run.expiresIn === null
        ? `not started by ${toIso(run.expiresAt ?? now)}`
        : `not started within ${formatDuration(run.expiresIn)} of falling due`,
  }));
  const { accepted } = yield* endFreeRuns(context, verdicts, "locked");
  if ((dueAt ?? Infinity) > now) return accepted.length;
  const settled = yield* settleDueLinks(context, endLockedRuns);
  return accepted.length + settled + (yield* promoteDueRuns(BATCH));
}
