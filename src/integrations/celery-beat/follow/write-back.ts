/** Pure: what a row needs, so that beat could take over from it at any moment. */
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { isFromPython } from "../../celery/beat-names.js";
import { isLater, readNotes } from "../import/memo.js";
import { isFinished } from "../import/reconcile.js";
import { slackOf, type Translation } from "../import/translate.js";
import type { RowChange } from "./django-tables.js";
import type { Mirror } from "./mirror.js";

/** Django's column is a 32-bit integer. */
const MOST_RUNS = 2 ** 31 - 1;

export function changesFor({ entry, progress }: Translation, record: ScheduleRecord): RowChange[] {
  const { key } = entry;
  if (!key) return [];
  if (entry.maxRuns && isFinished(record)) {
    return entry.enabled ? [{ kind: "finished", key, changedAt: entry.changedAt ?? null }] : [];
  }
  const changes: RowChange[] = [];
  if (record.lastRunAt !== null) {
    // The occurrence, not the moment of sending, so that beat goes on in the same phase.
    const fired = Math.min(record.lastRunAt, record.lastOccurrence ?? record.lastRunAt);
    const rowIsBehind = progress.lastRunAt !== null && isLater(fired, progress.lastRunAt);
    const runCount = Math.min(record.runCount, MOST_RUNS);
    if (rowIsBehind || runCount !== progress.runCount) {
      const covering = fired + slackOf(record);
      const lastRunAt = Math.max(covering, progress.lastRunAt ?? covering);
      changes.push({ kind: "ran", key, lastRunAt, runCount, isFirst: progress.runCount === 0 });
    }
  }
  const enabled = record.enabled && record.status !== "paused";
  if (enabled !== entry.enabled) changes.push({ kind: "enabled", key, enabled });
  return changes;
}

/** The declared schedules that have no row yet, or one from before the last import. */
export function lackingRows({ byKey }: Mirror): ScheduleRecord[] {
  return [...byKey.values()].filter((record) => {
    const { key, rewrite, gone } = readNotes(record);
    if ((key && !rewrite) || gone || !isFromPython(record)) return false;
    // No row can stand for a list of tenants.
    const fitsRow = record.tenant !== ALL_TENANTS || record.name.endsWith("@__all_tenants_only__");
    return fitsRow && record.status !== "retired" && record.status !== "invalid";
  });
}
