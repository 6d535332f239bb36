/** Pure: what Django's rows show of beat. */
import { readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { durationMs } from "../../../core/timing/duration.js";
import type { Instant } from "../../../core/timing/instant.js";
import { offsetAt } from "../../../core/timing/zone.js";
import type { Signs } from "../hold.js";
import type { BeatClock } from "../import/beat-clock.js";
import { isLater, memoOf, readMemo } from "../import/memo.js";
import { beatHasFired } from "../import/row-edits.js";
import { slackOf, type Translation } from "../import/translate.js";
import { BACKEND_CLEANUP } from "./cleanup.js";
import { type Mirror, recordOf } from "./mirror.js";

/** How long after an occurrence a running beat has surely fired it. */
const GRACE_MS = 2_000;

export function readSigns(
  rows: Translation[],
  mirror: Mirror,
  { polled, announcedAt, at: now }: { polled: boolean; announcedAt: Instant; at: Instant },
): Signs {
  const cleanup = rows.find(({ entry }) => entry.key && entry.name === BACKEND_CLEANUP);
  return {
    now,
    fired: rows.find((row) => beatHasFired(row, recordOf(mirror, row), announcedAt))?.entry.name,
    present: polled || (cleanup !== undefined && wasSavedAgain(cleanup, recordOf(mirror, cleanup))),
    everRan: cleanup !== undefined || rows.some(({ progress }) => progress.lastRunAt !== null),
  };
}

/** Beat saves its cleanup row, unchanged, each time that it starts. */
function wasSavedAgain(row: Translation, record: ScheduleRecord | undefined): boolean {
  const [memo, fresh] = [readMemo(record), memoOf(row)];
  if (memo?.definition !== fresh.definition || memo.enabled !== fresh.enabled) return false;
  // A save that sets its last run or its count is someone's edit.
  if (memo.timing !== fresh.timing || memo.runCount !== fresh.runCount) return false;
  return isLater(fresh.changedAt, memo.changedAt);
}

/**
 * Whether a running beat of any version would by now have fired something that its rows do not
 * show. `loadedBy` is the latest time at which it can have loaded them.
 */
export function isAnyOverdue(
  mirror: Mirror,
  loadedBy: Instant,
  around: BeatClock & { now: Instant },
  holdForMs: number,
) {
  const { now, naiveUtc, storedTimezone } = around;
  // Such a beat takes the local `date_changed` for UTC, and so starts counting that much later.
  const lag = naiveUtc ? offsetAt(storedTimezone, now) : 0;
  const active = [...mirror.byKey.values()].filter(({ status }) => status === "active");
  // Beat need not know of a schedule that has no row.
  const withRows = active.filter((record) => readMemo(record)?.key);
  return (withRows.length > 0 ? withRows : active).some((record) => {
    const changedAt = readMemo(record)?.changedAt ?? null;
    // Beat may not have loaded a row that has only just changed.
    if (changedAt !== null && Math.abs(now - changedAt) < holdForMs) return false;
    const due = surelyDue(record, lag > 0 ? Math.max(loadedBy, (changedAt ?? 0) + lag) : loadedBy);
    return due !== null && due + GRACE_MS + slackOf(record) <= now;
  });
}

/** Older versions count a row that never ran from when they last loaded it. */
function surelyDue(record: ScheduleRecord, loadedBy: Instant): Instant | null {
  const { nextRunAt, timing, anchorAt, every, at } = record;
  if (nextRunAt === null || timing === null) return null;
  if (readMemo(record)?.lastRunAt != null || at !== null) return nextRunAt;
  const fromLoading =
    every === null
      ? readTiming(timing)
          .rule.from(anchorAt ?? loadedBy)
          .nextAfter(loadedBy)
      : loadedBy + durationMs(every, "every");
  return Math.max(nextRunAt, fromLoading ?? nextRunAt);
}
