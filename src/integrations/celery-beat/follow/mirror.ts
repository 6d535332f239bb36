/** Makes the followed schedules what Django's rows say. Only those that differ are locked. */
import { TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { isFollowed, OWNERS } from "../../../core/model/owner.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { changedFields } from "../../../core/model/schedule-spec.js";
import { findSchedules, writeScheduleFields } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Draft } from "../../../operations/schedules/draft.js";
import { removeSchedules } from "../../../operations/schedules/save.js";
import { keyOf } from "../../../operations/schedules/write.js";
import type { Context } from "../../../operations/scope/scope.js";
import { addTenants, draftRows, saveDrafts, withCopiesProgress } from "../import/adopt.js";
import type { RefusedEntry } from "../import/beat-entry.js";
import { isLater, type Memo, memoOf, readMemo } from "../import/memo.js";
import { type Adoption, reconcile } from "../import/reconcile.js";
import type { Translation } from "../import/translate.js";
import { celeryOwners } from "../owners.js";

/** By `keyOf`. */
export type Mirror = Map<string, ScheduleRecord>;

export function* readMirror(context: Context): Work<Mirror> {
  const mirror: Mirror = new Map();
  for (const managedBy of celeryOwners(context)) {
    const records = yield* withCopiesProgress(yield* findSchedules({ managedBy, sourceId: null }));
    for (const record of records)
      if (record.status !== "retired") mirror.set(keyOf(record), record);
  }
  return mirror;
}

/** Gives whether it wrote anything, and the rows that could not be given a schedule. */
export function* updateMirror(
  context: Context,
  mirror: Mirror,
  { translations, refused }: { translations: Translation[]; refused: RefusedEntry[] },
  held: string | null,
): Work<{ changed: boolean; refused: RefusedEntry[] }> {
  const adoption: Adoption = { owner: OWNERS.followed, held, now: context.now };
  const keys = new Set(translations.map(({ spec }) => keyOf(spec)));
  const causes = new Map(refused.map(({ name, cause }) => [name.trim(), cause]));
  const isReported = ({ name, status, problem }: ScheduleRecord) =>
    status === "invalid" && problem === causes.get(name);
  const ids = [...mirror]
    .filter(([key, record]) => isFollowed(record) && !keys.has(key) && !isReported(record))
    .map(([, record]) => record.id);
  const differing = translations.filter((row) =>
    differs(row, mirror.get(keyOf(row.spec)), adoption),
  );
  if (ids.length + differing.length === 0) return { changed: false, refused: [] };

  yield* addTenants(context, differing);
  const rowless = ids.length > 0 ? yield* findSchedules({ ids, lock: "all" }) : [];
  const gone = rowless.filter(({ name }) => !causes.has(name));
  yield* removeSchedules(context, gone);
  // Beat stops firing a row that it cannot read, until that is mended.
  const broken = rowless.flatMap((before): Draft[] => {
    const cause = causes.get(before.name);
    if (cause === undefined) return [];
    return [{ before, spec: before, lenient: true, fault: new TidebeatError("invalid", cause) }];
  });
  const plan = yield* draftRows(context, differing, adoption);
  const former = new Map(gone.map((record) => [readMemo(record)?.key, record]));
  const drafts = plan.drafted.map(({ row, draft }) =>
    renamed(row, draft, former.get(row.entry.key)),
  );
  yield* saveDrafts(context, [...broken, ...drafts]);
  return { changed: true, refused: plan.refused };
}

function differs(
  row: Translation,
  record: ScheduleRecord | undefined,
  adoption: Adoption,
): boolean {
  if (!record || record.status === "invalid") return true;
  const { spec, ownership } = reconcile(row, record, adoption);
  const owned = (["managedBy", "held", "memo"] as const).every((k) => ownership?.[k] === record[k]);
  return !owned || changedFields(record, spec).length > 0;
}

/** A row that has a new name or tenant must not repeat what it fired under the old one. */
function renamed(row: Translation, draft: Draft, former: ScheduleRecord | undefined): Draft {
  if (draft.before || !former || readMemo(former)?.timing !== memoOf(row).timing) return draft;
  const { anchorAt, lastOccurrence, lastRunAt, runCount } = former;
  if (!isLater(lastOccurrence, row.progress.lastOccurrence)) return draft;
  const carried = { lastOccurrence, lastRunAt, runCount };
  return {
    ...draft,
    carried: { ...carried, anchorAt: anchorAt ?? undefined, planFrom: lastOccurrence ?? undefined },
  };
}

/** By the schedule's id. */
export function* amendMemos(amendments: ReadonlyMap<string, Partial<Memo>>): Work<void> {
  if (amendments.size === 0) return;
  const records = yield* findSchedules({ ids: [...amendments.keys()], lock: "all" });
  yield* writeScheduleFields(
    records.map((record) => ({
      ...record,
      memo: JSON.stringify({ ...readMemo(record), ...amendments.get(record.id) }),
    })),
    ["memo"],
  );
}
