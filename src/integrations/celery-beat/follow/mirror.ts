/** The schedules that came from Celery, abridged. Only those that have changed are read again. */
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { readScheduleStamps } from "../../../core/store/queries/owned-schedules.js";
import {
  findScheduleBatch,
  findScheduleFields,
  writeScheduleFields,
} from "../../../core/store/queries/schedules.js";
import { inBatches } from "../../../core/store/sql/batches.js";
import type { Work } from "../../../core/store/sql/work.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { type DeclaredNotes, type Memo, readNotes } from "../import/memo.js";
import { isPerTenant } from "../import/per-tenant.js";
import type { Translation } from "../import/translate.js";
import { celeryOwners } from "../owners.js";
import { abridge } from "./abridge.js";

export interface Mirror {
  /**
   * The schedules that a row may stand for, by `keyOf`. A source is given the progress of its
   * furthest copy.
   */
  byKey: Map<string, ScheduleRecord>;
  /** The copies of the sources among them, which share their source's row. */
  sharing: ScheduleRecord[];
}

/** The row's schedule, unless that is retired. */
export function recordOf({ byKey }: Mirror, row: Translation): ScheduleRecord | undefined {
  const record = byKey.get(keyOf(row.spec));
  const fits = record?.status !== "retired" && row.isCopy === (record?.sourceId !== null);
  return fits ? record : undefined;
}

interface Known {
  line: string;
  record: ScheduleRecord;
  perTenant: boolean;
}

/** What it keeps is checked against the stamps at each read, so a rollback cannot mislead it. */
export class MirrorReader {
  #stamps: string | undefined;
  #known = new Map<string, Known>();
  #mirror: Mirror = { byKey: new Map(), sharing: [] };

  *read(context: Context): Work<Mirror> {
    const stamps = yield* readScheduleStamps(celeryOwners(context));
    if (stamps === this.#stamps) return this.#mirror;
    const known = new Map<string, Known>();
    const changed = new Map<string, string>();
    for (const line of stamps === "" ? [] : stamps.split("\n")) {
      const id = line.slice(0, line.indexOf(" "));
      const before = this.#known.get(id);
      // Keeping the old `line`, which is a slice of the old `stamps`, would keep all of that text
      // in memory.
      if (before?.line === line) known.set(before.record.id, { ...before, line });
      else changed.set(id, line);
    }
    for (const ids of inBatches(changed.keys(), () => 0, { rows: 2_000 })) {
      for (let after: ScheduleRecord | undefined, full = true; full; ) {
        const batch = yield* findScheduleBatch({ ids, after });
        for (const whole of batch.rows) {
          const line = changed.get(whole.id) as string;
          known.set(whole.id, { line, record: abridge(whole), perTenant: isPerTenant(whole) });
        }
        [after, full] = [batch.rows.at(-1), batch.full];
      }
    }
    [this.#stamps, this.#known, this.#mirror] = [stamps, known, arrange(known)];
    return this.#mirror;
  }
}

function arrange(known: Map<string, Known>): Mirror {
  const mirror: Mirror = { byKey: new Map(), sharing: [] };
  const furthest = new Map<string, ScheduleRecord>();
  for (const { record, perTenant } of known.values()) {
    const { sourceId } = record;
    if (sourceId === null || known.get(sourceId)?.perTenant) {
      if (!perTenant) mirror.byKey.set(keyOf(record), record);
      continue;
    }
    mirror.sharing.push(record);
    const leader = furthest.get(sourceId);
    if (!leader || isAhead(record, leader)) furthest.set(sourceId, record);
  }
  for (const [id, { lastOccurrence, lastRunAt, runCount, nextRunAt, anchorAt }] of furthest) {
    const source = known.get(id)?.record;
    if (source?.tenant !== ALL_TENANTS) continue;
    const progress = { lastOccurrence, lastRunAt, runCount, nextRunAt, anchorAt };
    mirror.byKey.set(keyOf(source), { ...source, ...progress });
  }
  return mirror;
}

/** A copy in a newer tenant has fewer runs, and a stopped one has no next run. */
function isAhead(copy: ScheduleRecord, other: ScheduleRecord): boolean {
  const by = (measure: (one: ScheduleRecord) => number) => measure(copy) - measure(other);
  const lead =
    by((one) => one.lastOccurrence ?? 0) ||
    by((one) => one.runCount) ||
    by((one) => Number(one.status === "active"));
  return lead > 0;
}

export type Amendments = Map<string, Partial<Memo> & DeclaredNotes>;

/** By the schedule's id. */
export function* amendMemos(amendments: Amendments): Work<void> {
  if (amendments.size === 0) return;
  const records = yield* findScheduleFields({ ids: [...amendments.keys()], lock: "all" }, ["memo"]);
  const amended = records.map((record) => ({
    ...record,
    memo: JSON.stringify({ ...readNotes(record), ...amendments.get(record.id) }),
  }));
  yield* writeScheduleFields(amended as ScheduleRecord[], ["memo"]);
}
