// Keeps each source's copies in step with it, in the transaction that saves the source.
import { readTiming } from "../../core/model/plan.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import { ALL_TENANTS } from "../../core/model/schedule-spec.js";
import { findSchedules, type ScheduleKey } from "../../core/store/queries/schedules.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { findTenantIds, readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { Source } from "./copy.js";
import { type Applied, resetting } from "./draft.js";
import { eraseSchedules } from "./edit-effects.js";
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
  const found = yield* findSchedules({ tenant: ALL_TENANTS, names });
  if (found.length === 0) return;
  yield* lockFanOut();
  // Read again, as an edit of a source may have held the lock.
  for (const record of yield* findSchedules({ tenant: ALL_TENANTS, names })) {
    const source = Source.of(record);
    const freed = own.filter(({ name }) => name === record.name).map(({ tenant }) => tenant);
    if (source) yield* copyTo(context, source, [...(yield* readTenantRules(freed)).keys()]);
  }
}

/** Gives new tenants their copies. The caller holds the fan-out lock. */
export function* copyToNewTenants(context: Context, tenants: readonly string[]): Work<void> {
  if (tenants.length === 0) return;
  const live = ["active", "paused", "ended"] as const;
  const records = yield* findSchedules({ tenant: ALL_TENANTS, status: [...live] });
  const sources = records.flatMap((record) => Source.of(record) ?? []);
  // A one-off whose time went by before a tenant came is not owed to it.
  const past = { lastOccurrence: context.now - 1 };
  const step = Math.ceil(BATCH / (sources.length || 1));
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
  const tenants = candidates.filter((tenant) => source.reaches(tenant));
  if (tenants.length === 0) return;
  const copies = yield* findSchedules({ sourceId: source.record.id, tenant: tenants, lock: "all" });
  const byTenant = new Map(copies.map((copy) => [copy.tenant, copy]));
  const drafts = tenants
    .filter((tenant) => source.record.status !== "retired" || byTenant.has(tenant))
    .map((tenant) => source.draftFor(tenant, byTenant.get(tenant) ?? null))
    .map((draft) => (reset ? resetting(draft) : draft));
  yield* writeApplied(context, yield* previewDrafts(context, drafts));
}

/** Deletes a source's copies. With `keeper`, those in tenants that it still reaches stay. */
export function* eraseCopies(context: Context, sourceId: string, keeper?: Source): Work<void> {
  if (keeper?.record.tenants === "all+public") return;
  const tenant = keeper?.record.tenants === "all" ? "public" : undefined;
  for (let after: ScheduleKey | undefined; ; ) {
    const copies = yield* findSchedules({ sourceId, tenant, after, limit: BATCH, lock: "all" });
    yield* eraseSchedules(
      context,
      copies.filter((copy) => !keeper?.reaches(copy.tenant)),
    );
    if (copies.length < BATCH) return;
    after = copies.at(-1);
  }
}

/** The sources of those records that are copies, by id. */
export function* readSources(
  records: readonly ScheduleRecord[],
): Work<Map<string, ScheduleRecord>> {
  const ids = [...new Set(records.flatMap(({ sourceId }) => sourceId ?? []))];
  const sources = ids.length > 0 ? yield* findSchedules({ ids }) : [];
  return new Map(sources.map((source) => [source.id, source]));
}
