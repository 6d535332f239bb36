/** What a schedule remembers of its source row, to tell an edit in the source from an edit here. */

import type { ScheduleRecord } from "../../../core/model/schedule.js";
import type { SpecField } from "../../../core/model/schedule-fields.js";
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
  /** A short digest of each of `ROW_FIELDS`, which tells the fields that an edit has changed. */
  fields?: string;
  /** Its first run may not have been written to the row yet, so a count of 0 there is no reset. */
  unwritten?: true | undefined;
}

/** What is noted of a schedule that the Python app declares, whether or not it has a row. */
export interface DeclaredNotes {
  /** It is retired because this is gone from Django, and not because it has left the app. */
  gone?: "row" | "tenant";
  /** An import has changed it, and its row is yet to be written again, as beat's start would. */
  rewrite?: true | undefined;
}

/** What a row says of a schedule, besides its name, its timing and its state. */
export const ROW_FIELDS: readonly SpecField[] = [
  ...(["task", "args", "input", "headers", "description", "endAt", "maxRuns"] as const),
  ...(["queue", "exchange", "routingKey", "priority", "expiresIn"] as const),
];

type Noted = Pick<ScheduleRecord, "memo"> | null | undefined;

/** A follower asks for the memos of all schedules in every pass. */
const parsed = new WeakMap<object, Partial<Memo> & DeclaredNotes>();

export function readNotes(record: Noted): Partial<Memo> & DeclaredNotes {
  if (!record?.memo) return {};
  if (!parsed.has(record)) parsed.set(record, JSON.parse(record.memo));
  return parsed.get(record) ?? {};
}

/** Undefined until a row has been read for the schedule. */
export function readMemo(record: Noted): Memo | undefined {
  const notes = readNotes(record);
  return notes.timing === undefined ? undefined : (notes as Memo);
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
      fields: ROW_FIELDS.map((key) => (spec[key] === null ? "" : shortDigest(spec[key]))).join(),
    };
    known.set(row, memo);
  }
  return memo;
}

const shortDigest = (value: unknown) => digestOf(value).slice(0, 6);

/**
 * A copy of the row with some parts replaced, for which `memoOf` gives the memo of the original.
 */
export function withMemoKept(row: Translation, parts: Partial<Translation>): Translation {
  const changed = { ...row, ...parts };
  known.set(changed, memoOf(row));
  return changed;
}

export function isLater(instant: Instant | null | undefined, than: Instant | null | undefined) {
  return (instant ?? -Infinity) > (than ?? -Infinity);
}
