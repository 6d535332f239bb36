/**
 * A schedule that fell due several times while it was held fires once, as after a restart of beat.
 * The scheduler would fire each recent occurrence: it was running all along, so it takes them for
 * late ones and not for missed ones.
 */
import { readPolicy, readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { forEachScheduleBatch } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Instant } from "../../../core/timing/instant.js";
import { type Dropped, dropRange } from "../../../operations/schedules/dropped.js";
import { previewDrafts, writeApplied } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import type { Mirror } from "./mirror.js";

export function* skipAllButNewest(context: Context, { byKey, sharing }: Mirror): Work<void> {
  const { now } = context;
  const ids = [...byKey.values(), ...sharing]
    .filter((one) => outdated(one, now))
    .map(({ id }) => id);
  if (ids.length === 0) return;
  yield* forEachScheduleBatch({ ids, lock: "all" }, function* (records) {
    const skips = records.flatMap((before) => {
      const dropped = outdated(before, now);
      if (!dropped) return [];
      const carried = { planFrom: dropped.to, lastOccurrence: dropped.to };
      return [{ dropped, draft: { before, spec: before, carried, lenient: true } }];
    });
    const drafts = skips.map(({ draft }) => draft);
    const applied = yield* previewDrafts(context, drafts);
    for (const [index, { dropped }] of skips.entries()) applied[index]?.dropped.push(dropped);
    yield* writeApplied(context, applied);
  });
}

/** The overdue occurrences before the newest. */
function outdated(record: ScheduleRecord, now: Instant): Dropped | null {
  const { status, nextRunAt: due, timing: text, policy, anchorAt } = record;
  if (status !== "active" || due === null || due > now || !text || !policy) return null;
  if (readPolicy(policy).catchUp === "all") return null;
  const timing = readTiming(text).rule.from(anchorAt ?? due);
  const newest = timing.lastAtOrBefore(now) ?? due;
  return dropRange(timing, due, newest - 1, "held back for Celery beat, and only the newest fires");
}
