// Runs that came from Celery's intake queue, and that have not been passed on to its workers.
import type { RunRecord } from "../../model/run.js";
import { selectBatch } from "../sql/batches.js";
import { type Columns, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import { FACT_COLUMNS, type RunFacts } from "./runs.js";

/** Those of these finished runs that have a message, and never sent it. */
export function* findNeverForwarded(ids: readonly string[]): Work<string[]> {
  const chosen = (yield* currentDialect()).anyOf(sql`t.id`, "id", ids);
  const rows = yield* select<{ id: string }>(
    { id: "id" },
    sql`FROM tidebeat_finished_runs AS t
      WHERE ${chosen} AND t.envelope IS NOT NULL AND t.sent_at IS NULL`,
  );
  return rows.map(({ id }) => id);
}

/** The first of these finished runs, by id, that fit a budget of bytes. */
export function* readFinishedBatch<Row extends Pick<RunRecord, "id">>(
  columns: Columns<Row>,
  ids: readonly string[],
) {
  const chosen = (yield* currentDialect()).anyOf(sql`t.id`, "id", ids);
  return yield* selectBatch(
    columns,
    { rows: ids.length + 1 },
    (limit) => sql`FROM tidebeat_finished_runs AS t WHERE ${chosen} ORDER BY t.id LIMIT ${limit}`,
  );
}

/** The waiting runs with these ids in Celery. Those that someone has locked are left out. */
export function* lockHeldRuns(externalIds: readonly string[]): Work<RunFacts[]> {
  const { anyOf, skipLocked } = yield* currentDialect();
  return yield* select(
    FACT_COLUMNS,
    sql`FROM tidebeat_active_runs AS t WHERE ${anyOf(sql`t.external_id`, "text", externalIds)}
      AND t.target = 'celery' AND t.node IS NULL ORDER BY t.id ${skipLocked}`,
  );
}
