/** Brings rows into the database, for an import and for following alike. */
import { quote } from "../../../core/errors/tidebeat-error.js";
import { isFollowed, isImported } from "../../../core/model/owner.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { findSchedules } from "../../../core/store/queries/schedules.js";
import { readTenantRules } from "../../../core/store/queries/tenants.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Applied, Draft } from "../../../operations/schedules/draft.js";
import type { Carried } from "../../../operations/schedules/next-state.js";
import { lockNamesakes } from "../../../operations/schedules/put.js";
import { saveSchedules } from "../../../operations/schedules/save.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { previewTenants, storeTenants } from "../../../operations/tenants/save.js";
import { isFromPython } from "../owners.js";
import type { RefusedEntry } from "./beat-entry.js";
import { type Adoption, reconcile } from "./reconcile.js";
import type { Translation } from "./translate.js";

export interface Drafted {
  row: Translation;
  draft: Draft;
}

/** Gives the ids of those that were new. */
export function* addTenants(context: Context, rows: readonly Translation[]): Work<string[]> {
  const named = rows.flatMap(({ spec, entry }) => {
    if (Array.isArray(entry.tenants)) return entry.tenants;
    return spec.tenant === ALL_TENANTS ? [] : [spec.tenant];
  });
  const known = yield* readTenantRules(named);
  const missing = [...new Set(named)].filter((id) => !known.has(id));
  if (missing.length === 0) return [];
  const given = missing.map((id) => ({ id }));
  yield* storeTenants(context, yield* previewTenants(context, given));
  return missing;
}

/** Locks each row's schedule and drafts it, unless its name is someone else's. */
export function* draftRows(context: Context, rows: readonly Translation[], adoption: Adoption) {
  const existing = yield* lockNamesakes(context, rows);
  const drafted: Drafted[] = [];
  const refused: RefusedEntry[] = [];
  for (const row of rows) {
    const before = existing.get(keyOf(row.spec)) ?? null;
    const cause = before && obstacle(before);
    if (cause) refused.push({ name: row.entry.name, cause });
    else drafted.push({ row, draft: reconcile(row, before, adoption) });
  }
  return { drafted, refused };
}

/** Why a row cannot have the schedule that bears its name. */
export function obstacle(record: ScheduleRecord): string | undefined {
  const { sourceId, status } = record;
  if (sourceId === null && isFromPython(record)) {
    if (status !== "retired") return undefined;
    return "the Python app no longer declares it, so it stays stopped; delete the row";
  }
  const ours = isImported(record) || isFollowed(record) || status === "retired";
  if (ours && sourceId === null) return undefined;
  return `name: Tidebeat has a schedule ${quote(record.name)} of its own; rename or remove one`;
}

/** A fan-out's source never fires, so what is carried over has to reach its copies. */
export function* saveDrafts(context: Context, drafts: readonly Draft[]): Work<Applied[]> {
  const saved = yield* saveSchedules(context, drafts);
  for (const { record, draft } of saved) {
    if (record.tenant !== ALL_TENANTS || draft.carried?.planFrom === undefined) continue;
    const carried: Carried = draft.carried;
    const copies = yield* findSchedules({ sourceId: record.id, lock: "all" });
    const carry = (before: ScheduleRecord) => ({ before, spec: before, carried, lenient: true });
    yield* saveSchedules(context, copies.map(carry));
  }
  return saved;
}

/** The records, with each fan-out's source showing how far its copies have got. */
export function* withCopiesProgress(records: readonly ScheduleRecord[]): Work<ScheduleRecord[]> {
  const shown: ScheduleRecord[] = [];
  for (const record of records) {
    const copies =
      record.tenant === ALL_TENANTS ? yield* findSchedules({ sourceId: record.id }) : [];
    const [furthest = record] = copies.sort(
      (a, b) => (b.lastOccurrence ?? 0) - (a.lastOccurrence ?? 0),
    );
    const { lastOccurrence, lastRunAt, runCount, nextRunAt, anchorAt } = furthest;
    shown.push({ ...record, lastOccurrence, lastRunAt, runCount, nextRunAt, anchorAt });
  }
  return shown;
}
