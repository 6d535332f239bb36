// An attempt has a row only where the run's own row cannot tell it all: when another attempt
// follows it, or when it has log lines or progress.

import type { AttemptRecord } from "../../model/attempt.js";
import { type Batch, selectBatch } from "../sql/batches.js";
import { type Columns, insertRows } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";

const COLUMNS: Columns<AttemptRecord> = {
  runId: "id",
  attempt: "integer",
  node: "text",
  startedAt: "instant",
  finishedAt: "instant",
  outcome: "text",
  error: "json",
  logs: "json",
  progress: "json",
};

/** An attempt that has ended stays as it is. One that a rescuer ends keeps the lines it had. */
export function* writeAttempts(attempts: readonly AttemptRecord[]): Work<void> {
  yield* insertRows("tidebeat_attempts AS t", COLUMNS, attempts, {
    onConflict: sql`ON CONFLICT (run_id, attempt) DO UPDATE
      SET finished_at = excluded.finished_at, outcome = excluded.outcome, error = excluded.error,
        logs = coalesce(excluded.logs, t.logs), progress = coalesce(excluded.progress, t.progress)
      WHERE t.finished_at IS NULL`,
  });
}

/** Replaces the lines of attempts that may have ended, and leaves the rest of them alone. */
export function* writeLateLines(attempts: readonly AttemptRecord[]): Work<void> {
  yield* insertRows("tidebeat_attempts AS t", COLUMNS, attempts, {
    onConflict: sql`ON CONFLICT (run_id, attempt) DO UPDATE
      SET logs = excluded.logs, progress = excluded.progress`,
  });
}

/** Newest first, from the one before this number. */
export function* findAttempts(
  runId: string,
  before: number,
  rows: number,
): Work<Batch<AttemptRecord>> {
  const id = (yield* currentDialect()).value("id", runId);
  return yield* selectBatch(
    COLUMNS,
    { rows },
    (limit) => sql`FROM tidebeat_attempts AS t WHERE t.run_id = ${id} AND t.attempt < ${before}
      ORDER BY t.attempt DESC LIMIT ${limit}`,
  );
}
