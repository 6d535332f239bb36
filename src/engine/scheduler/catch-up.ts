// Pure: what a due schedule owes now, and when it falls due next.
import type { Policy } from "../../core/model/plan.js";
import { formatDuration } from "../../core/timing/duration.js";
import { MINUTE } from "../../core/timing/gregorian.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Timing } from "../../core/timing/timing.js";
import { type Dropped, dropRange } from "../../operations/schedules/dropped.js";

export interface FiringTime {
  now: Instant;
  /** This scheduler has been at work ever since, so what fell due afterwards is not overdue. */
  workingSince: Instant;
  /** Lateness is measured up to here: time in a working scheduler's backlog does not count. */
  backlogSince: Instant;
  /** For a scheduler that is called now and then: what fell due since has only waited for a call. */
  calledSince?: Instant | undefined;
}

export interface Firing {
  owed: Instant[];
  missed: Dropped | null;
  nextRunAt: Instant | null;
}

/** No more than `most` occurrences are owed at once; the rest stay due. */
export function planFiring(
  timing: Timing,
  policy: Policy,
  due: Instant,
  moment: FiringTime,
  most: number,
): Firing {
  const onTime = due > moment.workingSince || waitedForCall(timing, policy, due, moment);
  const { first, missed } = onTime
    ? { first: due, missed: null }
    : catchUp(timing, policy, due, moment);
  const owed: Instant[] = [];
  let next = first;
  while (next !== null && next <= moment.now && owed.length < most) {
    owed.push(next);
    next = timing.nextAfter(next);
  }
  return { owed, missed, nextRunAt: next };
}

/** A schedule that fires more often than the calls come is left to its `catchUp`. */
function waitedForCall(timing: Timing, policy: Policy, due: Instant, moment: FiringTime): boolean {
  const { now, calledSince } = moment;
  if (calledSince === undefined || due < calledSince) return false;
  if (now - due > (policy.catchUpWithin ?? Infinity)) return false;
  return (timing.nextAfter(due) ?? Infinity) - due >= MINUTE;
}

/** The first occurrence to fire, and those before it that the policy drops. */
function catchUp(timing: Timing, policy: Policy, due: Instant, moment: FiringTime) {
  const { catchUp: mode = "latest", catchUpWithin } = policy;
  const dropUpTo = (until: Instant, why: string) => {
    const missed = dropRange(timing, due, until, `missed, and ${why}`);
    return { first: missed ? timing.nextAfter(missed.to) : due, missed };
  };
  if (mode === "all") {
    if (catchUpWithin === undefined) return { first: due, missed: null };
    const why = `catchUp "all" goes back only ${formatDuration(catchUpWithin)}`;
    return dropUpTo(moment.backlogSince - catchUpWithin - 1, why);
  }
  const newest = Math.max(due, timing.lastAtOrBefore(moment.workingSince) ?? due);
  const following = timing.nextAfter(newest);
  const byGap = following === null ? Infinity : Math.max(MINUTE, (following - newest) / 2);
  const window =
    mode === "none" ? Math.min(MINUTE, catchUpWithin ?? MINUTE) : (catchUpWithin ?? byGap);
  return moment.backlogSince - newest <= window
    ? dropUpTo(newest - 1, `catchUp "${mode}" fires only the newest`)
    : dropUpTo(newest, `catchUp "${mode}" fires nothing over ${formatDuration(window)} late`);
}
