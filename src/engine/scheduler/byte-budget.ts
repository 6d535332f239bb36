// Pure: how many runs each due schedule may make in one transaction. Every run is a copy of its
// schedule's payload, so a limit in runs alone would let one transaction write gigabytes.
import { LIMITS } from "../../core/model/limits.js";
import type { DueSchedule } from "../../core/store/queries/fire.js";

const RUNS_PER_BATCH = 4_000;
const RUNS_PER_SCHEDULE = 500;
/** A whole batch of runs of this size fits the budget, so such a schedule never waits for it. */
const LIGHT_BYTES = LIMITS.batchBytes / RUNS_PER_BATCH;

export interface Allowed extends DueSchedule {
  /** The most runs that it may make. */
  most: number;
}

export const mostPerSchedule = (schedules: number) =>
  Math.min(RUNS_PER_SCHEDULE, Math.ceil(RUNS_PER_BATCH / schedules));

/** Leaves out the heaviest, once the budget is spent. They stay due. */
export function shareBytes(due: readonly DueSchedule[]): Allowed[] {
  const most = mostPerSchedule(due.length);
  const allowed = due
    .filter(({ bytes }) => bytes <= LIGHT_BYTES)
    .map((schedule) => Object.assign(schedule, { most }));
  const heavy = due.filter(({ bytes }) => bytes > LIGHT_BYTES).sort((a, b) => a.bytes - b.bytes);
  let left: number = LIMITS.batchBytes;
  for (const [position, schedule] of heavy.entries()) {
    if (left <= 0) break;
    const share = Math.floor(left / (heavy.length - position) / schedule.bytes);
    const count = Math.max(1, Math.min(most, share));
    allowed.push(Object.assign(schedule, { most: count }));
    left -= count * schedule.bytes;
  }
  return allowed;
}
