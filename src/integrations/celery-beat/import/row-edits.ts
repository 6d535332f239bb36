/** Pure: what has been done to a row since it was last read, and by whom. */
import { readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { pickFields, type ScheduleSpec } from "../../../core/model/schedule-spec.js";
import { MINUTE } from "../../../core/timing/gregorian.js";
import type { Instant } from "../../../core/timing/instant.js";
import { TIMING_FIELDS } from "../../../core/timing/kinds.js";
import type { Carried } from "../../../operations/schedules/next-state.js";
import { isLater, memoOf, ROW_FIELDS, readMemo, readNotes } from "./memo.js";
import type { Translation } from "./translate.js";

/** Beat's `sync_every` of three minutes, and the time that it may take to save. */
export const SURELY_SAVED_MS = 5 * MINUTE;

/**
 * Whether the row shows a run that is not ours, and that was not there at the last reading. Code
 * that only sets `last_run_at` does not raise the count.
 */
export function beatHasFired(
  row: Translation,
  record: ScheduleRecord | undefined,
  announcedAt = Infinity,
): boolean {
  const memo = readMemo(record);
  const { lastRunAt, runCount } = row.progress;
  if (!memo || lastRunAt === null || !isLater(lastRunAt, memo.lastRunAt)) return false;
  if (runCount > memo.runCount) return true;
  // While both fire, both write the same counts. Only beat saves a fresh run and announces nothing.
  const savedAt = row.changedAt ?? 0;
  const unannounced = row.entry.foundIn === undefined && savedAt > announcedAt + 1_000;
  const isFresh = isLater(savedAt, memo.changedAt) && savedAt - lastRunAt < SURELY_SAVED_MS;
  return runCount > 0 && unannounced && isFresh;
}

/**
 * The fields of a declared schedule that were edited in its row. The others stay as declared, since
 * a row lacks what the app's routes and an entry's `relative` add.
 */
export function editsOfDeclared(row: Translation, before: ScheduleRecord) {
  const [memo, fresh] = [readMemo(before), memoOf(row)];
  const madeAgain = readNotes(before).gone === "row";
  const [was, is] = [memo?.fields?.split(","), fresh.fields?.split(",")];
  const edited = ROW_FIELDS.filter((_, index) => madeAgain || (was && was[index] !== is?.[index]));
  const timing = madeAgain || (memo && memo.timing !== fresh.timing) ? newTiming(row, before) : {};
  const changed = edited.filter((key) => row.spec[key] !== before[key]);
  return {
    fields: { ...pickFields(row.spec, changed), ...timing },
    retimed: Object.keys(timing).length > 0,
  };
}

/** The timing fields that were edited in the row. Empty if the row agrees with the schedule. */
function newTiming({ spec }: Translation, before: ScheduleRecord): Partial<ScheduleSpec> {
  const differs = TIMING_FIELDS.some((key) => key !== "aligned" && spec[key] !== before[key]);
  const zone = before.timing === null ? before.timezone : readTiming(before.timing).zone;
  return {
    ...(differs && pickFields(spec, TIMING_FIELDS)),
    ...(spec.cron !== null && spec.timezone !== zone && { timezone: spec.timezone }),
    ...(spec.startAt !== before.startAt && { startAt: spec.startAt }),
  };
}

/**
 * A last run or a count that someone has set in Django. Saving an object that was loaded before our
 * last run sets both back. That does not count as an edit, and we overwrite it.
 */
export function editsOfState(
  row: Translation,
  before: ScheduleRecord,
  { now, held, announcedAt }: { now: Instant; held: string | null; announcedAt?: Instant },
): { carried: Carried; runNow?: boolean } | undefined {
  const memo = readMemo(before);
  // Beat itself resets the count of a one-off.
  if (!memo || row.spec.maxRuns !== null || beatHasFired(row, before, announcedAt))
    return undefined;
  const { lastRunAt, runCount } = row.progress;
  const wasReset = runCount === 0 && memo.runCount > 0 && !memo.unwritten;
  if (lastRunAt === null) {
    const from = Math.min(
      now,
      isLater(row.changedAt, memo.changedAt) ? (row.changedAt ?? now) : now,
    );
    // Beat counts an interval that has never run from the edit.
    const phase = before.every === null ? {} : { anchorAt: from, planFrom: from };
    return wasReset ? { carried: { runCount, lastRunAt, ...phase } } : undefined;
  }
  if (lastRunAt === memo.lastRunAt) {
    return runCount === memo.runCount ? undefined : { carried: { runCount } };
  }
  const sameCount = runCount === memo.runCount && runCount === before.runCount;
  if (!(sameCount || wasReset) || before.timing === null) return undefined;
  const next = readTiming(before.timing).rule.from(lastRunAt).nextAfter(row.progress.planFrom);
  const isDue = next !== null && next <= now && before.status === "active" && row.spec.enabled;
  if (!isDue || held !== null) return { carried: row.progress };
  const fired = { lastRunAt: now, lastOccurrence: now, planFrom: now, anchorAt: now };
  return { carried: { ...fired, runCount: runCount + 1 }, runNow: true };
}
