// The columns that a worker reads when it claims a run.
import type { RunRecord } from "../../core/model/run.js";
import { RUN_COLUMNS } from "../../core/store/queries/runs.js";
import { pickColumns } from "../../core/store/sql/columns.js";

const CLAIMED_FIELDS = [
  "id",
  "tenant",
  "task",
  "queue",
  "priority",
  "input",
  "args",
  "headers",
  "trace",
  "scheduleId",
  "schedule",
  "timezone",
  "previousOccurrence",
  "previousFired",
  "scheduledFor",
  "attempt",
  "failures",
  "crashes",
  "node",
  "startedAt",
  "awaited",
] as const;

export const CLAIMED_COLUMNS = pickColumns(RUN_COLUMNS, CLAIMED_FIELDS);

export type ClaimedRun = Pick<RunRecord, (typeof CLAIMED_FIELDS)[number]>;
