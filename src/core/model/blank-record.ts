// A schedule's record before anything is known of it.
import type { ScheduleRecord } from "./schedule.js";
import { BLANK_SPEC, withFixedLayout } from "./schedule-spec.js";

export const BLANK_RECORD: Readonly<ScheduleRecord> = withFixedLayout({
  id: "",
  version: 1,
  revision: 1,
  createdAt: 0,
  updatedAt: 0,
  ...BLANK_SPEC,
  managedBy: null,
  declared: null,
  sourceId: null,
  overrides: null,
  held: null,
  memo: null,
  status: "active",
  problem: null,
  timing: null,
  policy: null,
  frequent: false,
  anchorAt: null,
  nextRunAt: null,
  lastOccurrence: null,
  spentAt: null,
  lastRunAt: null,
  runCount: 0,
  missed: false,
  reviewAt: null,
  planFrom: null,
});
