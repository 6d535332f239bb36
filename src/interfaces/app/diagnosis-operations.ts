import { runDoctor } from "../../operations/diagnosis/doctor.js";
import { listNodes } from "../../operations/diagnosis/nodes.js";
import { explainSchedule } from "../../operations/diagnosis/why.js";
import { applyFile } from "../../operations/files/apply.js";
import { exportSchedules } from "../../operations/files/export.js";
import { backfillSchedule } from "../../operations/runs/backfill.js";
import { upcomingOccurrences } from "../../operations/schedules/upcoming.js";
import type { Scope } from "../../operations/scope/scope.js";
import { binder } from "./bind.js";

export type { DoctorCheck, DoctorReport } from "../../operations/diagnosis/doctor-report.js";
export type { Explanation, WhyKind } from "../../operations/diagnosis/explanation.js";
export { type NodeFilter, nodeFilterSchema } from "../../operations/diagnosis/nodes.js";
export { type WhyOptions, whyOptionsSchema } from "../../operations/diagnosis/why.js";
export { type ApplyOptions, applyOptionsSchema } from "../../operations/files/apply.js";
export type { ApplyResult, FileChange } from "../../operations/files/diff.js";
export { type ExportOptions, exportOptionsSchema } from "../../operations/files/export.js";
export {
  type BackfillOptions,
  type BackfillResult,
  backfillOptionsSchema,
} from "../../operations/runs/backfill.js";
export {
  type UpcomingOptions,
  upcomingOptionsSchema,
} from "../../operations/schedules/upcoming.js";

export function scheduleToolOperations(scope: Scope) {
  const bound = binder(scope);
  return {
    upcoming: bound(upcomingOccurrences),
    why: bound(explainSchedule),
    backfill: bound(backfillSchedule),
    export: bound(exportSchedules),
    apply: bound(applyFile),
  };
}

export function healthOperations(scope: Scope) {
  const bound = binder(scope);
  return { doctor: bound(runDoctor), nodes: { list: bound(listNodes) } };
}
