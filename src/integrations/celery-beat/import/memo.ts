/** What a schedule remembers of its source row, to tell an edit in the source from an edit here. */

import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { pickFields, withoutUnsetAdditions } from "../../../core/model/schedule-spec.js";
import type { Instant } from "../../../core/timing/instant.js";
import { TIMING_FIELDS } from "../../../core/timing/kinds.js";
import { digestOf } from "../../../operations/schedules/put.js";
import type { Translation } from "./translate.js";

export interface Memo {
  key: string | null;
  /** Digests of when it fires, and of all else that people write. */
  timing: string;
  definition: string;
  enabled: boolean;
  changedAt: Instant | null;
  /**
   * The last run time that we read from the row or wrote to it. A later one means that beat fired.
   */
  lastRunAt: Instant | null;
  runCount: number;
}

export function readMemo(record: ScheduleRecord | null | undefined): Memo | undefined {
  return record?.memo ? JSON.parse(record.memo) : undefined;
}

const known = new WeakMap<Translation, Memo>();

export function memoOf(row: Translation): Memo {
  let memo = known.get(row);
  if (!memo) {
    const { spec, progress, entry } = row;
    // To the second, as a dump has fewer digits than the database that it was made from.
    const second = (at: Instant | null) => at && Math.floor(at / 1000);
    const at = second(spec.at === null ? null : Date.parse(spec.at));
    const zone = spec.cron === null ? null : spec.timezone;
    memo = {
      key: entry.key ?? null,
      timing: digestOf([
        { ...withoutUnsetAdditions(pickFields(spec, TIMING_FIELDS)), at },
        zone,
        second(row.startTime),
      ]),
      definition: digestOf({
        ...withoutUnsetAdditions(spec),
        enabled: null,
        at: null,
        startAt: null,
      }),
      enabled: spec.enabled,
      changedAt: row.changedAt,
      lastRunAt: progress.lastRunAt,
      runCount: progress.runCount,
    };
    known.set(row, memo);
  }
  return memo;
}

export function isLater(instant: Instant | null | undefined, than: Instant | null | undefined) {
  return (instant ?? -Infinity) > (than ?? -Infinity);
}
