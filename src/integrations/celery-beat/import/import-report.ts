/** What an import did, or in a dry run would do. */
import { toDate } from "../../../core/model/fields.js";
import { readTiming } from "../../../core/model/plan.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import type { ScheduleStatus } from "../../../core/model/schedule-input.js";
import { tenantOrNull } from "../../../core/model/schedule-spec.js";
import { taskWarningOf } from "../../../core/model/serving.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Applied } from "../../../operations/schedules/draft.js";
import { rehearsing } from "../../../operations/scope/rehearsal.js";
import type { Context, Scope } from "../../../operations/scope/scope.js";
import type { RefusedEntry } from "./beat-entry.js";
import { forecastOf } from "./forecast.js";

export interface ImportedSchedule {
  name: string;
  /** Null for one that has a copy in several tenants. */
  tenant: string | null;
  task: string;
  action: "created" | "updated" | "unchanged" | "retired";
  status: ScheduleStatus;
  summary: string;
  /** An occurrence that is past, and fires as soon as a scheduler starts. */
  dueNow: Date | null;
  nextRunAt: Date | null;
  runCount: number;
  /** How the schedule differs from what beat would do. */
  differences: string[];
}

export interface ImportReport {
  /** The scheduler whose data was read. */
  layout: string;
  dryRun: boolean;
  schedules: ImportedSchedule[];
  /** Rows that could not be carried over. */
  refused: RefusedEntry[];
  newTenants: string[];
  /** Schedules that name no queue, and whose task has no route. */
  defaultQueue: string[];
  warnings: string[];
}

export function describeImported(
  { now, settings }: Context,
  { record, draft, written }: Applied,
  differences: readonly string[],
): ImportedSchedule {
  const forecast = forecastOf(record, now);
  const unknown = taskWarningOf(record.task, settings, { suggests: true });
  return {
    name: record.name,
    tenant: tenantOrNull(record.tenant),
    task: record.task,
    action: actionOf(draft.before, record, written),
    status: record.status,
    summary: record.timing === null ? "Invalid" : readTiming(record.timing).rule.summary,
    dueNow: toDate(forecast.dueNow),
    nextRunAt: toDate(forecast.nextRunAt),
    runCount: record.runCount,
    differences: [
      ...differences,
      ...forecast.differences,
      ...(unknown ? [`Its task may be misspelt: ${unknown}`] : []),
    ],
  };
}

function actionOf(before: ScheduleRecord | null, after: ScheduleRecord, written: boolean) {
  if (!before) return "created";
  if (!written) return "unchanged";
  return after.status === "retired" ? "retired" : "updated";
}

/** One transaction. A dry run is the real thing rolled back, so that the two cannot disagree. */
export function runImport(
  scope: Scope,
  dryRun: boolean,
  work: (context: Context) => Work<Omit<ImportReport, "dryRun">>,
): Promise<ImportReport> {
  const importing = scope.seenAs({ door: "import" });
  return (dryRun ? rehearsing(importing) : importing).write(function* (context) {
    return { ...(yield* work(context)), dryRun };
  });
}
