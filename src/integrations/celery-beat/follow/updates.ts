/** Makes the schedules what Django's rows say. Only those that differ are locked. */
import { TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { isFollowed } from "../../../core/model/owner.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { changedFields } from "../../../core/model/schedule-spec.js";
import { findSchedules } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Draft } from "../../../operations/schedules/draft.js";
import { removeSchedules, saveSchedules } from "../../../operations/schedules/save.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { isFromPython } from "../../celery/beat-names.js";
import { addTenants, draftRows, obstacle, saveDrafts } from "../import/adopt.js";
import type { RefusedEntry } from "../import/beat-entry.js";
import { isAbsent } from "../import/django-tenants.js";
import { isLater, memoOf, readMemo, readNotes } from "../import/memo.js";
import { type Adoption, type RowDraft, reconcile } from "../import/reconcile.js";
import type { Translation } from "../import/translate.js";
import { wholeSizeOf } from "./abridge.js";
import type { Mirror } from "./mirror.js";
import type { Rows } from "./rows.js";

/** What becomes of a schedule that no readable row stands for. */
type Fate =
  | { kind: "removed" | "restored" }
  | { kind: "retired"; gone: "row" | "tenant" }
  | { kind: "broken"; cause: string };

export type Update = { bytes: number } & ({ row: Translation } | { id: string; fate: Fate });

/**
 * Schedules that have lost their rows come first, as a renamed row takes over the progress of its
 * former schedule.
 */
export function findUpdates(mirror: Mirror, rows: Rows, adoption: Adoption) {
  const [differing, refused]: [Update[], RefusedEntry[]] = [[], []];
  const matched = new Set<ScheduleRecord>();
  for (const row of rows.translations) {
    const record = mirror.byKey.get(keyOf(row.spec));
    const cause = record && obstacle(row, record);
    if (cause) refused.push({ name: row.entry.name, cause });
    else if (!record || differs(row, record, adoption)) {
      differing.push({ row, bytes: wholeSizeOf(row.spec) + wholeSizeOf(record) });
    }
    if (record && !cause) matched.add(record);
  }
  const causes = new Map(rows.refused.map(({ key, cause }) => [key, cause]));
  const updates: Update[] = [];
  for (const record of [...mirror.byKey.values(), ...mirror.sharing]) {
    if (matched.has(record)) continue;
    const cause = causes.get(readMemo(record)?.key ?? "");
    const fate = fateOf(record, isAbsent(record.tenant, rows.site.tenants), cause);
    if (fate) updates.push({ id: record.id, fate, bytes: wholeSizeOf(record) });
  }
  return { updates: updates.concat(differing), refused };
}

function fateOf(record: ScheduleRecord, absent: boolean, cause: string | undefined): Fate | null {
  const { key, gone, rewrite } = readNotes(record);
  const hasOwnRow = isFollowed(record) && record.sourceId === null;
  if (!hasOwnRow && record.sourceId === null && !isFromPython(record)) return null;
  if (record.status === "retired")
    return gone === "tenant" && !absent ? { kind: "restored" } : null;
  if (absent && !hasOwnRow) return { kind: "retired", gone: "tenant" };
  // An edit of its source has brought a copy back.
  if (gone === "row") return { kind: "retired", gone };
  if (rewrite) return null;
  // Beat stops firing a row that it cannot read, until the row is corrected.
  if (cause !== undefined) {
    const isReported = record.status === "invalid" && record.problem === cause;
    return isReported ? null : { kind: "broken", cause };
  }
  if (hasOwnRow) return { kind: "removed" };
  return key ? { kind: "retired", gone: "row" } : null;
}

/** Rows and schedules keep their objects while they do not change, so most need no second look. */
const agreeing = new WeakMap<Translation, ScheduleRecord>();

function differs(row: Translation, record: ScheduleRecord, adoption: Adoption): boolean {
  if (record.status === "invalid" || record.status === "retired") return true;
  if (agreeing.get(row) === record) return false;
  const { spec, ownership } = reconcile(row, record, adoption);
  const owned = (["managedBy", "held", "memo"] as const).every((k) => ownership?.[k] === record[k]);
  if (!owned || changedFields(record, spec).length > 0) return true;
  agreeing.set(row, record);
  return false;
}

type Former = Pick<
  ScheduleRecord,
  "anchorAt" | "lastOccurrence" | "lastRunAt" | "runCount" | "memo"
>;

/** How far the schedules that lost their rows in this pass had got, by the row's key. */
export type Formers = Map<unknown, Former>;

/** The rows must not be abridged. Gives those that could not be given a schedule. */
export function* applyUpdates(
  context: Context,
  updates: readonly Update[],
  adoption: Adoption,
  formers: Formers,
): Work<RefusedEntry[]> {
  const rows = updates.flatMap((update) => ("row" in update ? [update.row] : []));
  yield* addTenants(context, rows);
  const fates = new Map(
    updates.flatMap((one) => ("id" in one ? [[one.id, one.fate] as const] : [])),
  );
  const rowless =
    fates.size > 0 ? yield* findSchedules({ ids: [...fates.keys()], lock: "all" }) : [];
  for (const record of rowless) {
    const { anchorAt, lastOccurrence, lastRunAt, runCount, memo } = record;
    const key = readMemo(record)?.key;
    if (key) formers.set(key, { anchorAt, lastOccurrence, lastRunAt, runCount, memo });
  }
  const stopped = rowless.flatMap((one) => draftOfFate(one, fates.get(one.id) as Fate) ?? []);
  yield* saveSchedules(context, stopped);
  yield* removeSchedules(
    context,
    rowless.filter(({ id }) => fates.get(id)?.kind === "removed"),
  );
  const { drafted, refused } = yield* draftRows(context, rows, adoption);
  yield* saveDrafts(
    context,
    drafted.map(({ row, draft }) => renamed(row, draft, formers.get(row.entry.key))),
  );
  return refused;
}

function draftOfFate(before: ScheduleRecord, fate: Fate): Draft | undefined {
  const draft = { before, spec: before, lenient: true };
  if (fate.kind === "broken") return { ...draft, fault: new TidebeatError("invalid", fate.cause) };
  if (fate.kind === "restored") return { ...draft, retired: false, ownership: { memo: "{}" } };
  if (fate.kind !== "retired") return undefined;
  const { gone } = fate;
  const note = `its ${gone} is gone from Django`;
  return { ...draft, retired: true, note, ownership: { memo: JSON.stringify({ gone }) } };
}

/** A row that has a new name or tenant must not repeat what it fired under the old one. */
function renamed(row: Translation, draft: RowDraft, former: Former | undefined): RowDraft {
  if (draft.before || !former || readMemo(former)?.timing !== memoOf(row).timing) return draft;
  const { anchorAt, lastOccurrence, lastRunAt, runCount } = former;
  if (!isLater(lastOccurrence, row.progress.lastOccurrence)) return draft;
  const carried = { lastOccurrence, lastRunAt, runCount };
  return {
    ...draft,
    carried: { ...carried, anchorAt: anchorAt ?? undefined, planFrom: lastOccurrence ?? undefined },
  };
}
