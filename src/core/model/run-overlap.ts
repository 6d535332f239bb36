// What a schedule's `overlap` does to a new run while an earlier one is unfinished.
//
//   origin            allow    skip       queue    replace
//   schedule          starts   is skipped waits    starts, and cancels the earlier
//   backfill, retry   starts   waits      waits    waits
//   trigger           starts   starts     starts   starts
//
// A backfill or a retry asks for each of its occurrences, so it drops and cancels none.
import type { Policy } from "./plan.js";
import type { Origin } from "./run.js";
import type { Overlap } from "./schedule-fields.js";

/** The rule that applies to a run of this origin. */
export function overlapFor(origin: Origin, { overlap = "allow" }: Policy): Overlap {
  if (origin === "schedule") return overlap;
  return (origin === "backfill" || origin === "retry") && overlap !== "allow" ? "queue" : "allow";
}

export const REPLACED_REASON = 'overlap "replace": a later occurrence took its place';

/** Which of `count` new occurrences become runs, as a start and an end among them. */
export function keptRange(count: number, overlap: Overlap, busy: boolean): [number, number] {
  if (overlap === "skip") return [0, busy ? 0 : Math.min(1, count)];
  return [overlap === "replace" ? Math.max(0, count - 1) : 0, count];
}
