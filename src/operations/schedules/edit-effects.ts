// What an edit leaves besides the row: its history, a record of what it dropped, and its alerts.

import type { ChangeAction } from "../../core/model/change.js";
import { newRun, type RunRecord } from "../../core/model/run.js";
import { runOfSchedule } from "../../core/model/run-of-schedule.js";
import type { ScheduleRecord } from "../../core/model/schedule.js";
import type { SpecField } from "../../core/model/schedule-fields.js";
import { ALL_TENANTS, BLANK_SPEC, changedFields } from "../../core/model/schedule-spec.js";
import { snakeCase } from "../../core/model/text.js";
import { insertChanges, type NewChange } from "../../core/store/queries/changes.js";
import { insertRuns, reserveRunIds } from "../../core/store/queries/runs.js";
import {
  deleteStreaks,
  lockStreaks,
  writeStreaks,
} from "../../core/store/queries/schedule-streaks.js";
import { deleteSchedules } from "../../core/store/queries/schedules.js";
import type { Work } from "../../core/store/sql/work.js";
import { durationMs } from "../../core/timing/duration.js";
import { MAX_INSTANT } from "../../core/timing/instant.js";
import {
  aboutSchedule,
  openIncidents,
  resolveIncidents,
  SCHEDULE_ALERTS,
} from "../alerts/incidents.js";
import type { Context } from "../scope/scope.js";
import type { Applied } from "./draft.js";
import { type Dropped, skippedRunFields } from "./dropped.js";

export function* recordEditEffects(context: Context, written: readonly Applied[]): Work<void> {
  const changes = written.map((applied) => changeOf(context, applied));
  yield* insertChanges(changes.filter((change) => change !== null));
  const skips = written
    .filter(({ dropped }) => dropped.length > 0)
    .flatMap(({ record, dropped }) => dropped.map((range) => skipRun(context, record, range)));
  const ids = yield* reserveRunIds(skips.length);
  yield* insertRuns(skips.map((run, position) => ({ ...run, id: ids[position] as string })));
  yield* updateIncidents(context, written);
  yield* updateWatches(context, written);
}

/** Deletes rows that the transaction has locked. Their runs stay. */
export function* eraseSchedules(context: Context, records: readonly ScheduleRecord[]): Work<void> {
  if (records.length === 0) return;
  const ids = records.map(({ id }) => id);
  yield* deleteSchedules(ids);
  yield* deleteStreaks(ids);
  yield* resolveIncidents(context, SCHEDULE_ALERTS, ids);
  yield* insertChanges(
    records.map((record) => ({
      ...change(context, record, "removed"),
      version: record.version + 1,
      // A copy's fields are in its source.
      before:
        record.sourceId === null ? fieldsText(record, changedFields(BLANK_SPEC, record)) : null,
    })),
  );
}

function change(context: Context, record: ScheduleRecord, action: ChangeAction): NewChange {
  const { id: scheduleId, tenant, name, version } = record;
  const { now: at, actor, door } = context;
  return {
    scheduleId,
    tenant,
    name,
    version,
    action,
    at,
    actor,
    door,
    note: null,
    before: null,
    after: null,
  };
}

function changeOf(context: Context, applied: Applied): NewChange | null {
  const { draft, record, fields, action, cause } = applied;
  if (action === null) return null;
  const entry = change(context, record, action);
  entry.note = draft.note ?? cause?.note ?? null;
  // Whoever edited the calendar made this change, though a scheduler may be the one to plan it.
  if (cause?.by && fields.length === 0) Object.assign(entry, cause.by);
  if (draft.before && fields.length > 0) {
    entry.before = fieldsText(draft.before, fields);
    entry.after = fieldsText(record, fields);
  }
  return entry;
}

function fieldsText(record: ScheduleRecord, fields: readonly SpecField[]): string {
  return JSON.stringify(Object.fromEntries(fields.map((key) => [snakeCase(key), record[key]])));
}

function skipRun(context: Context, record: ScheduleRecord, dropped: Dropped): RunRecord {
  return newRun({
    ...runOfSchedule(context, record),
    origin: "schedule",
    ...skippedRunFields(dropped, context.now),
  });
}

function* updateIncidents(context: Context, written: readonly Applied[]): Work<void> {
  const moved = written.filter(
    ({ draft, record }) => (draft.before?.status ?? "active") !== record.status,
  );
  const became = (status: string) => moved.filter(({ record }) => record.status === status);
  const idsOf = (some: readonly Applied[]) => some.map(({ record }) => record.id);
  const broken = written.filter(
    ({ draft: { before }, record }) =>
      record.status === "invalid" &&
      (before?.status !== "invalid" || before.problem !== record.problem),
  );
  yield* openIncidents(
    context,
    broken.map(({ record }) => aboutSchedule(record, "invalid", `is invalid: ${record.problem}`)),
  );
  const mended = moved.filter(({ draft }) => draft.before?.status === "invalid");
  yield* resolveIncidents(context, ["invalid"], idsOf(mended));
  // An open alert belongs to the tenant that the schedule had.
  const left = written.filter(
    ({ fields, record }) => fields.includes("tenant") && record.status !== "invalid",
  );
  yield* resolveIncidents(context, SCHEDULE_ALERTS, idsOf([...became("retired"), ...left]));
}

/** A resume forgets earlier failures, and `alertAfter` counts only while the schedule is active. */
function* updateWatches({ now }: Context, written: readonly Applied[]): Work<void> {
  const watch = ({ status, tenant, alertAfter }: ScheduleRecord) =>
    status === "active" && tenant !== ALL_TENANTS && alertAfter !== null
      ? durationMs(alertAfter, "alertAfter")
      : null;
  const resumed = ({ draft, record }: Applied) =>
    draft.before?.status === "paused" && record.status === "active";
  const concerned = written.filter(
    (applied) =>
      resumed(applied) ||
      applied.record.alertAfter !== null ||
      applied.fields.includes("alertAfter") ||
      applied.draft.before?.reviewAt != null,
  );
  if (concerned.length === 0) return;
  const byId = new Map(concerned.map((applied) => [applied.record.id, applied]));
  const watched = concerned.filter(({ record }) => watch(record) !== null);
  const rows = yield* lockStreaks(
    [...byId.keys()],
    watched.map(({ record }) => record.id),
  );
  yield* writeStreaks(
    rows.map((row) => {
      const applied = byId.get(row.scheduleId) as Applied;
      const alertAfter = watch(applied.record);
      const restarted = alertAfter === null ? null : Math.min(now + alertAfter, MAX_INSTANT);
      const alertAt = alertAfter === row.alertAfter ? row.alertAt : restarted;
      return { ...row, alertAfter, alertAt, failures: resumed(applied) ? 0 : row.failures };
    }),
  );
}
