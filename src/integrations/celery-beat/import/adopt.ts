/** Brings rows into the database, for an import and for following alike. */
import { quote } from "../../../core/errors/tidebeat-error.js";
import { isFollowed, isImported } from "../../../core/model/owner.js";
import { overridesOf, type ScheduleRecord } from "../../../core/model/schedule.js";
import { ALL_TENANTS, changedFields } from "../../../core/model/schedule-spec.js";
import { findSchedules, forEachScheduleBatch } from "../../../core/store/queries/schedules.js";
import { readTenantRules } from "../../../core/store/queries/tenants.js";
import type { Work } from "../../../core/store/sql/work.js";
import { TIMING_FIELDS } from "../../../core/timing/kinds.js";
import { addRunsInTurn } from "../../../operations/runs/in-turn.js";
import { runByHand } from "../../../operations/runs/trigger.js";
import type { Applied, Draft } from "../../../operations/schedules/draft.js";
import { lockFanOut } from "../../../operations/schedules/fan-out.js";
import { lockNamesakes } from "../../../operations/schedules/put.js";
import { saveSchedules } from "../../../operations/schedules/save.js";
import { Source } from "../../../operations/schedules/tenant-copy.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { previewTenants, storeTenants } from "../../../operations/tenants/save.js";
import { isFromPython } from "../../celery/beat-names.js";
import type { RefusedEntry } from "./beat-entry.js";
import { readNotes } from "./memo.js";
import { findPerTenantSources } from "./per-tenant.js";
import { type Adoption, type RowDraft, reconcile } from "./reconcile.js";
import type { Translation } from "./translate.js";

interface Drafted {
  row: Translation;
  draft: RowDraft;
}

/** Adds the tenants that the rows name and Tidebeat lacks, and gives their ids. */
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
  const copies = yield* lockCopies(context, rows);
  const existing = yield* lockNamesakes(
    context,
    rows.filter(({ isCopy }) => !isCopy),
  );
  const drafted: Drafted[] = [];
  const refused: RefusedEntry[] = [];
  for (const row of rows) {
    const copy = copies.get(keyOf(row.spec));
    const before = (row.isCopy ? copy?.record : existing.get(keyOf(row.spec))) ?? null;
    const cause = before ? obstacle(row, before) : row.isCopy && noCopy(row);
    if (cause) refused.push({ name: row.entry.name, cause });
    else {
      const draft = reconcile(row, before, adoption);
      drafted.push({ row, draft: copy ? withOverrides(draft, copy.record, copy.source) : draft });
    }
  }
  return { drafted, refused };
}

/** The copies that rows of per-tenant entries stand for, by `keyOf`. */
function* lockCopies(context: Context, rows: readonly Translation[]) {
  const found = new Map<string, { record: ScheduleRecord; source: Source }>();
  const specs = rows.filter(({ isCopy }) => isCopy).map(({ spec }) => spec);
  if (specs.length === 0) return found;
  yield* lockFanOut();
  for (const { id, name } of yield* findPerTenantSources(context)) {
    const tenant = specs.filter((spec) => spec.name === name).map((spec) => spec.tenant);
    const source = tenant.length > 0 && Source.of((yield* findSchedules({ ids: [id] }))[0]);
    if (!source) continue;
    for (const record of yield* findSchedules({ sourceId: id, tenant, lock: "all" })) {
      found.set(keyOf(record), { record, source });
    }
  }
  return found;
}

/** What a row changes in a copy is the copy's own, so that it outlasts an edit of the source. */
function withOverrides(draft: RowDraft, copy: ScheduleRecord, source: Source): RowDraft {
  const changed = changedFields(copy, draft.spec);
  const timing = TIMING_FIELDS.some((key) => changed.includes(key)) ? TIMING_FIELDS : [];
  const wanted = [...new Set([...overridesOf(copy), ...changed, ...timing])].sort();
  const own = source.draftFor(copy.tenant, { ...copy, ...draft.ownership }, wanted, draft.spec);
  const overrides = own.ownership?.overrides ?? null;
  const ownership = { ...draft.ownership, overrides };
  return { ...draft, spec: own.spec, retired: own.retired, ownership };
}

const NOT_DECLARED = "the Python app no longer declares it, so it stays stopped; delete the row";

const noCopy = ({ spec }: Translation) =>
  `the tenant has no copy of the app's entry ${quote(spec.name)}; if that has left the app, delete the row`;

/** Why a row cannot have the schedule that bears its name. */
export function obstacle(row: Translation, record: ScheduleRecord): string | undefined {
  const { sourceId, status } = record;
  if (row.isCopy === (sourceId !== null) && isFromPython(record)) {
    return status !== "retired" || readNotes(record).gone ? undefined : NOT_DECLARED;
  }
  const ours = isImported(record) || isFollowed(record) || status === "retired";
  if (ours && sourceId === null) return undefined;
  return `name: Tidebeat has a schedule ${quote(record.name)} of its own; rename or remove one`;
}

/** A fan-out's source never fires, so what is carried over has to reach its copies. */
export function* saveDrafts(context: Context, drafts: readonly RowDraft[]): Work<Applied[]> {
  const saved = yield* saveSchedules(context, drafts);
  for (const [index, { record }] of saved.entries()) {
    const { carried, runNow } = drafts[index] as RowDraft;
    if (record.tenant !== ALL_TENANTS) {
      if (runNow) yield* runAtOnce(context, [record]);
    } else if (carried?.planFrom !== undefined || carried?.runCount === 0) {
      const carry = (before: ScheduleRecord): Draft => ({
        before,
        spec: before,
        carried,
        lenient: true,
      });
      yield* forEachScheduleBatch({ sourceId: record.id, lock: "all" }, function* (copies) {
        const done = (yield* saveSchedules(context, copies.map(carry))).map((one) => one.record);
        if (runNow) yield* runAtOnce(context, done);
      });
    }
  }
  return saved;
}

function* runAtOnce(context: Context, records: readonly ScheduleRecord[]): Work<void> {
  const active = records.filter(({ status }) => status === "active");
  yield* addRunsInTurn(
    context,
    active.map((record) => runByHand(context, record, "trigger", context.now)),
  );
}
