// Keeps each source's copies in step with it, in the transaction that saves the source.

import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { readTiming } from "../../core/model/plan.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { countSchedules, forEachScheduleBatch } from "../../core/store/queries/schedules.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { findTenantIds, readTenantRules } from "../../core/store/queries/tenants.js";
import { howManyFit, inBatches } from "../../core/store/sql/batches.js";
import { lengthOf } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { type Applied, type Draft, resetting } from "./draft.js";
import { eraseSchedules } from "./edit-effects.js";
import { Source } from "./tenant-copy.js";
import { previewDrafts, writeApplied } from "./write.js";

const BATCH = 2_000;

/** Without this lock, a tenant and a source that are added at once would each miss the other. */
export const lockFanOut = () => lock("fan-out");

/** Brings the copies in step with a source that has just been written. */
export function* updateCopies(context: Context, { draft, record, action }: Applied): Work<void> {
  const source = Source.of(record);
  if (!source) return;
  yield* lockFanOut();
  if (draft.before?.tenant === ALL_TENANTS) yield* eraseCopies(context, record.id, source);
  yield* copyToAll(context, source, action === "reset");
}

/** Gives tenants the copies that they lacked because a schedule of their own had the name. */
export function* copyToFreedNames(context: Context, former: readonly ScheduleRecord[]): Work<void> {
  const own = former.filter(({ tenant, sourceId }) => tenant !== ALL_TENANTS && sourceId === null);
  if (own.length === 0) return;
  const names = own.map(({ name }) => name);
  const namesakes = { tenant: ALL_TENANTS, names };
  if ((yield* countSchedules(namesakes, 1)) === 0) return;
  // They are read only now, as an edit of a source may have held the lock.
  yield* lockFanOut();
  yield* forEachScheduleBatch(namesakes, function* (records) {
    for (const record of records) {
      const source = Source.of(record);
      const freed = own.filter(({ name }) => name === record.name).map(({ tenant }) => tenant);
      if (source) yield* copyTo(context, source, [...(yield* readTenantRules(freed)).keys()]);
    }
  });
}

/** Gives new tenants their copies. The caller holds the fan-out lock. */
export function* copyToNewTenants(context: Context, tenants: readonly string[]): Work<void> {
  if (tenants.length === 0) return;
  const live = ["active", "paused", "ended"] as const;
  yield* forEachScheduleBatch({ tenant: ALL_TENANTS, status: [...live] }, (records) =>
    copySourcesTo(context, records, tenants),
  );
}

function* copySourcesTo(
  context: Context,
  records: readonly ScheduleRecord[],
  tenants: readonly string[],
): Work<void> {
  const sources = records.flatMap((record) => Source.of(record) ?? []);
  // A one-off whose time went by before a tenant came is not owed to it.
  const past = { lastOccurrence: context.now - 1 };
  const size = records.reduce((total, record) => total + lengthOf(record), 0);
  const step = howManyFit(size, Math.ceil(BATCH / (sources.length || 1)));
  for (let start = 0; start < tenants.length; start += step) {
    const drafts = tenants.slice(start, start + step).flatMap((tenant) =>
      sources
        .filter((source) => source.reaches(tenant))
        .map((source) => ({
          ...source.draftFor(tenant, null),
          carried: firesOnce(source.record) ? past : undefined,
        })),
    );
    yield* writeApplied(context, yield* previewDrafts(context, drafts));
  }
}

function firesOnce({ timing }: ScheduleRecord): boolean {
  return timing !== null && readTiming(timing).rule.traits.firesOnce === true;
}

function* copyToAll(context: Context, source: Source, reset: boolean): Work<void> {
  if (source.listed) {
    yield* copyTo(context, source, [...(yield* readTenantRules(source.listed)).keys()], reset);
    return;
  }
  for (let after = ""; ; ) {
    const tenants = yield* findTenantIds(after, BATCH);
    yield* copyTo(context, source, tenants, reset);
    if (tenants.length < BATCH) return;
    after = tenants.at(-1) as string;
  }
}

function* copyTo(
  context: Context,
  source: Source,
  candidates: readonly string[],
  reset = false,
): Work<void> {
  const { record } = source;
  const save = function* (drafts: Draft[]) {
    yield* writeApplied(
      context,
      yield* previewDrafts(context, reset ? drafts.map(resetting) : drafts),
    );
  };
  const reached = candidates.filter((tenant) => source.reaches(tenant));
  // A copy is about to be as large as its source, and may be larger now.
  for (const tenant of inBatches(reached, () => lengthOf(record), { rows: BATCH })) {
    const lacking = new Set(tenant);
    yield* forEachScheduleBatch({ sourceId: record.id, tenant, lock: "all" }, (copies) => {
      for (const copy of copies) lacking.delete(copy.tenant);
      return save(copies.map((copy) => source.draftFor(copy.tenant, copy)));
    });
    if (record.status !== "retired")
      yield* save([...lacking].map((id) => source.draftFor(id, null)));
  }
}

/** Deletes a source's copies. With `keeper`, those in tenants that it still reaches stay. */
export function* eraseCopies(context: Context, sourceId: string, keeper?: Source): Work<void> {
  if (keeper?.record.tenants === "all+public") return;
  const tenant = keeper?.record.tenants === "all" ? PUBLIC_TENANT : undefined;
  yield* forEachScheduleBatch({ sourceId, tenant, lock: "all" }, (copies) =>
    eraseSchedules(
      context,
      copies.filter((copy) => !keeper?.reaches(copy.tenant)),
    ),
  );
}

/**
 * Maps each record together with its source, if it is a copy. The sources are read a batch at a
 * time: a copy that overrides the input may be far smaller than its source.
 */
export function* mapWithSources<Result>(
  records: readonly ScheduleRecord[],
  map: (record: ScheduleRecord, source: Source | undefined) => Result,
): Work<Result[]> {
  const ids = [...new Set(records.flatMap(({ sourceId }) => sourceId ?? []))];
  const mapped = new Map<ScheduleRecord, Result>();
  if (ids.length > 0) {
    yield* forEachScheduleBatch({ ids }, function* (found) {
      const sources = new Map<string | null, Source | undefined>(
        found.map((source) => [source.id, Source.of(source)]),
      );
      for (const copy of records.filter(({ sourceId }) => sources.has(sourceId))) {
        mapped.set(copy, map(copy, sources.get(copy.sourceId)));
      }
    });
  }
  return records.map((record) => mapped.get(record) ?? map(record, undefined));
}

/** Undefined for a schedule that is no copy, or whose source is invalid. */
export function* readSourceOf(copy: ScheduleRecord): Work<Source | undefined> {
  return (yield* mapWithSources([copy], (_copy, source) => source))[0];
}
