// Schedules with more unfinished runs than one firing should cancel.
import { type Batch, selectBatch } from "../sql/batches.js";
import { select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import { FACT_COLUMNS, RUN_COLUMNS, type RunFacts } from "./runs.js";

/** Those of these schedules that have more than `depth` unfinished runs. */
export function* findBacklogs(ids: readonly string[], depth: number): Work<Set<string>> {
  if (ids.length === 0) return new Set();
  const schedules = (yield* currentDialect()).rows([{ kind: "id", values: ids }]);
  const rows = yield* select<{ id: string }>(
    { id: "id" },
    sql`FROM (SELECT v.c0 AS id FROM ${schedules} AS v WHERE (
      SELECT r.id FROM tidebeat_active_runs AS r WHERE r.schedule_id >= v.c0 AND r.schedule_id <= v.c0
      ORDER BY r.schedule_id, r.id LIMIT 1 OFFSET ${depth}) IS NOT NULL) AS t`,
  );
  return new Set(rows.map(({ id }) => id));
}

/** A batch of a schedule's newest unfinished runs. Their payloads are not read, but count. */
export function* lockNewestRuns(scheduleId: string, most: number): Work<Batch<RunFacts>> {
  const dialect = yield* currentDialect();
  const id = dialect.value("id", scheduleId);
  return yield* selectBatch(
    FACT_COLUMNS,
    { rows: most, weighed: RUN_COLUMNS },
    (
      limit,
    ) => sql`FROM tidebeat_active_runs AS t WHERE t.schedule_id >= ${id} AND t.schedule_id <= ${id}
      ORDER BY t.schedule_id DESC, t.id DESC ${dialect.firstOnly(limit)} ${dialect.forUpdate}`,
  );
}
