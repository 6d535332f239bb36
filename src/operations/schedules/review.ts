// Plans rows again that nobody has edited through an operation: after plain SQL, at the end of a
// pause, or when their tenant or the app's defaults have changed.

import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../core/model/fields.js";
import { type Schedule, type ScheduleRecord, toSchedule } from "../../core/model/schedule.js";
import { forEachScheduleBatch } from "../../core/store/queries/schedules.js";
import { readTenantRules } from "../../core/store/queries/tenants.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context } from "../scope/scope.js";
import { lookUpCalendars } from "./calendar-lookup.js";
import { applyDraft, awaitsReview, type Draft } from "./draft.js";
import { mapWithSources } from "./fan-out.js";
import { saveSchedules } from "./save.js";
import { hasUnnotedPause, type Source, withPause } from "./tenant-copy.js";

/** The records must be locked. */
export function* reviewSchedules(context: Context, records: readonly ScheduleRecord[]) {
  // Until a source has had its own review, its copies differ from it through no edit of theirs.
  const drafts = yield* mapWithSources(records, (record, source) =>
    reviewDraft(record, source && awaitsReview(source.record, context.now) ? undefined : source),
  );
  return yield* saveSchedules({ ...context, restricted: false }, drafts);
}

function reviewDraft(record: ScheduleRecord, source: Source | undefined): Draft {
  const draft: Draft = { before: record, spec: record, lenient: true };
  if (!source) return draft;
  try {
    const overrides = source.overridesAfter(record, source.departuresOf(record));
    const kept = source.draftFor(record.tenant, record, overrides).ownership?.overrides ?? null;
    return { ...draft, ownership: { overrides: kept } };
  } catch (fault) {
    if (fault instanceof TidebeatError) return { ...draft, fault };
    throw fault;
  }
}

export function* reviewTenants(context: Context, tenants: readonly string[]): Work<void> {
  if (tenants.length === 0) return;
  const tenant = tenants.length === 1 ? tenants[0] : tenants;
  yield* forEachScheduleBatch({ tenant, lock: "all" }, (records) =>
    reviewSchedules(context, records),
  );
}

/** Rows as they will be once a scheduler has seen what plain SQL wrote. Writes nothing. */
export function* asReviewed(context: Context, records: readonly ScheduleRecord[]) {
  const waiting = records.filter((record) => awaitsReview(record, context.now));
  if (waiting.length === 0) return records;
  const tenants = yield* readTenantRules([PUBLIC_TENANT, ...waiting.map(({ tenant }) => tenant)]);
  const calendars = yield* lookUpCalendars(waiting, tenants);
  return records.map((before) => {
    if (!awaitsReview(before, context.now)) return before;
    const draft: Draft = { before, spec: before, lenient: true };
    if (hasUnnotedPause(before))
      draft.ownership = { overrides: withPause(before, ["enabled"]).join() };
    const { record } = applyDraft(context, draft, tenants, calendars);
    return { ...record, version: before.version };
  });
}

export function* present(context: Context, records: readonly ScheduleRecord[]): Work<Schedule[]> {
  const reviewed = yield* asReviewed(context, records);
  return reviewed.map((record) => toSchedule(record, context.settings));
}
