/** Pure: where the runs that beat has recorded differ from those that Tidebeat would have made. */
import { readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { formatDuration } from "../../../core/timing/duration.js";
import { type Instant, toIso } from "../../../core/timing/instant.js";
import { dropRange } from "../../../operations/schedules/dropped.js";
import { memoOf, readMemo } from "../import/memo.js";
import { beatHasFired } from "../import/row-edits.js";
import { slackOf, type Translation } from "../import/translate.js";

/** How far two machines' clocks may differ. */
const EARLY_MS = 1_000;
/** Beat sleeps for up to 5 s, and sends one task at a time. */
export const LATE_MS = 15_000;

/** Every run that beat made before `savedUpTo` is in its row. */
export function differenceFromBeat(
  row: Translation,
  record: ScheduleRecord,
  savedUpTo: Instant,
): string | undefined {
  const memo = readMemo(record);
  const fresh = memoOf(row);
  // After an edit, we cannot tell whether a run came from the old timing or the new.
  if (memo?.timing !== fresh.timing || memo.enabled !== fresh.enabled) return undefined;
  const due = record.status === "active" ? record.nextRunAt : null;
  const slack = slackOf(record);
  const firedAt = fresh.lastRunAt;
  if (firedAt === null || !beatHasFired(row, record)) {
    if (due === null || due + slack + LATE_MS > savedUpTo) return undefined;
    return `Tidebeat would have fired it at ${toIso(due)}, and beat did not`;
  }
  const beat = `beat fired it at ${toIso(firedAt)}`;
  if (due === null || record.timing === null) {
    return `${beat}, and Tidebeat would not have, as it is ${record.status}`;
  }
  const timing = readTiming(record.timing).rule.from(record.anchorAt ?? due);
  const owed = dropRange(timing, due, firedAt + slack + EARLY_MS, "");
  if (!owed) return `${beat}, and Tidebeat would have waited until ${toIso(due)}`;

  const fired = fresh.runCount - memo.runCount;
  // Beat counts each interval from when it last got round to firing, so it always falls behind.
  const allowance = record.every === null ? 0 : Math.ceil(owed.count / 10);
  if (fired > owed.count || fired < owed.count - allowance) {
    return `from ${toIso(due)} to ${toIso(firedAt)}, runs by beat: ${fired}; by Tidebeat: ${owed.count}`;
  }
  const late = firedAt - owed.to;
  if (late <= slack + LATE_MS || (record.every !== null && owed.count > 1)) return undefined;
  return `${beat}, ${formatDuration(late)} after Tidebeat would have`;
}
