export { connect, type Tidebeat } from "./connect.js";
export { type ErrorCode, TidebeatError } from "./core/errors/tidebeat-error.js";
export type { Alert, AlertFormat, AlertKind } from "./core/model/alert.js";
export { currentTenant } from "./core/model/ambient.js";
export type { Attempt, LogLine } from "./core/model/attempt.js";
export type { BulkOptions, BulkResult } from "./core/model/bulk.js";
export type {
  Calendar,
  CalendarChange,
  CalendarFilter,
  CalendarInput,
  CalendarPatch,
} from "./core/model/calendar.js";
export type { Change } from "./core/model/change.js";
export type { Page } from "./core/model/fields.js";
export { jsonTextOf, type RawJson, rawJson, stringifyJson } from "./core/model/json.js";
export type { ForcedJson, JsonInput, JsonResult, NotJson } from "./core/model/json-types.js";
export type { Logger } from "./core/model/logger.js";
export type { NodeInfo } from "./core/model/node.js";
export type { RunError } from "./core/model/outcome-json.js";
export type { Route } from "./core/model/route.js";
export type {
  IfExists,
  IfFailed,
  Origin,
  Run,
  RunState,
  SkippedRange,
} from "./core/model/run.js";
export type { EnqueueOptions, Eta, RunFilter, RunMatch } from "./core/model/run-input.js";
export type { Schedule } from "./core/model/schedule.js";
export type {
  ScheduleFilter,
  ScheduleInput,
  ScheduleMatch,
  SchedulePatch,
  ScheduleStatus,
} from "./core/model/schedule-input.js";
export type { Defaults } from "./core/model/settings.js";
export {
  type Backoff,
  defineTask,
  type Middleware,
  type RunContext,
  type RunInput,
  type RunLog,
  type Task,
  type TaskOptions,
} from "./core/model/task.js";
export { NoRetryError, RetryAfterError, type RetryAfterOptions } from "./core/model/task-errors.js";
export type {
  Quotas,
  Retention,
  Tenant,
  TenantFilter,
  TenantInput,
  TenantPatch,
} from "./core/model/tenant.js";
export type { RateLimit, WorkLimit } from "./core/model/work-limit.js";
export type { CallersTransaction, QueryFunction } from "./core/store/sql/database.js";
export type { CalendarDays } from "./core/timing/calendar-days.js";
export type { CronDialect } from "./core/timing/cron/cron-dialect.js";
export type { CronFields } from "./core/timing/cron/cron-line.js";
export type { ExceptInput } from "./core/timing/except.js";
export type { TimingInput } from "./core/timing/occurrences.js";
export type { EventMap, EventName } from "./engine/node/events.js";
export type { BullmqOptions } from "./integrations/bullmq/options.js";
export type { CeleryOptions } from "./integrations/celery/options.js";
export type { FollowOptions } from "./integrations/celery-beat/follow/options.js";
export type { Health, StartOptions } from "./interfaces/app/app.js";
export { type Config, defineConfig } from "./interfaces/app/config.js";
export type {
  ApplyOptions,
  ApplyResult,
  BackfillOptions,
  BackfillResult,
  DoctorCheck,
  DoctorReport,
  Explanation,
  ExportOptions,
  FileChange,
  NodeFilter,
  UpcomingOptions,
  WhyKind,
  WhyOptions,
} from "./interfaces/app/diagnosis-operations.js";
export { type OccurrenceOptions, occurrences } from "./interfaces/app/occurrences.js";
export type { Client, Operations } from "./interfaces/app/operations.js";
export {
  type HolidayOptions,
  type HolidaysRead,
  readHolidays,
} from "./interfaces/app/read-holidays.js";
export type { RunDueOptions, RunDueResult } from "./interfaces/app/run-due.js";
export type {
  OutcomeStatistics,
  QueueDepth,
  RecentRun,
  Timeline,
} from "./interfaces/app/statistics-operations.js";
export { zones } from "./interfaces/app/zones.js";
export type { Handler, HandlerOptions, User } from "./interfaces/http/options.js";
export { type NodeHandler, toNodeHandler } from "./interfaces/site/node-adapter.js";
export type { CreatedKey, Key, KeyFilter, KeyInput } from "./operations/access/keys.js";
export type { AccessRole } from "./operations/access/role.js";
export type { StaleFilter, StaleRun } from "./operations/diagnosis/stale.js";
export type { RunExplanation } from "./operations/diagnosis/why-waiting.js";
export type { CalendarFileChange } from "./operations/files/diff.js";
export type { ExportWarning } from "./operations/files/runs-again.js";
export type { Control } from "./operations/runs/controls.js";
export type { RelativeFilter, RunRelations } from "./operations/runs/relatives.js";
export type { RetryOptions } from "./operations/runs/retry.js";
export type { ScheduleRef } from "./operations/schedules/find.js";
export type { TenantRemoval, TenantSync } from "./operations/tenants/remove.js";
