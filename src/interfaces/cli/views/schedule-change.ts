import type { Schedule } from "../../../core/model/schedule.js";
import { liftedPause, type ScheduleVerb, scheduleReport } from "../../app/reports.js";
import type { Line } from "../output.js";
import { scheduleSaved } from "./schedule.js";

/** Says what an edit did, or why it did not do what was asked. */
export function scheduleChanged(
  verb: ScheduleVerb,
  before: Schedule | null,
  after: Schedule,
  now: number,
): Line[] {
  const report = before && scheduleReport(verb, before, after);
  return report?.complete === false ? [report.text] : scheduleSaved(verb, after, now);
}

/** For a revert or a reset. */
export function scheduleRestored(...change: Parameters<typeof scheduleChanged>): Line[] {
  const [, before, after] = change;
  return [...scheduleChanged(...change), ...liftedPause(before, after, "--keep-pause")];
}
