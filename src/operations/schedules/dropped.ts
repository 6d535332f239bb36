import { LIMITS } from "../../core/model/limits.js";
import { counted } from "../../core/model/text.js";
import { type Instant, toIso } from "../../core/timing/instant.js";
import type { Timing } from "../../core/timing/timing.js";

/** Occurrences that will not run. A count above the limit means only that there were more than that. */
export interface Dropped {
  from: Instant;
  to: Instant;
  count: number;
  why: string;
}

/** The occurrences from `first` up to `until`, both included; null if there are none. */
export function dropRange(
  timing: Timing,
  first: Instant,
  until: Instant,
  why: string,
): Dropped | null {
  if (first > until) return null;
  const to = Math.max(first, timing.lastAtOrBefore(until) ?? first);
  let count = 1;
  for (let at = first; at < to && count <= LIMITS.countedOccurrences; count++) {
    at = timing.nextAfter(at) ?? to;
  }
  return { from: first, to, count, why };
}

export function describeDropped({ from, to, count, why }: Dropped): string {
  if (count === 1) return `${why}: 1 occurrence, at ${toIso(from)}`;
  const most = LIMITS.countedOccurrences;
  const many = `${count > most ? "over " : ""}${counted(Math.min(count, most), "occurrence")}`;
  return `${why}: ${many}, from ${toIso(from)} to ${toIso(to)}`;
}

/** The fields of the `skipped` run that records these occurrences. */
export function skippedRunFields(dropped: Dropped, now: Instant) {
  return {
    state: "skipped" as const,
    reason: describeDropped(dropped),
    scheduledFor: dropped.from,
    skippedUntil: dropped.to,
    skippedCount: dropped.count,
    finishedAt: now,
  };
}
