import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { pickColumns, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import type { HistoryPosition } from "./prune.js";
import { FINISHED, RUN_COLUMNS } from "./runs.js";
import { COUNTED_FIELDS } from "./statistics/outcome-counts.js";
import { taskHops } from "./task-hops.js";

const FIELDS = ["id", "task", ...COUNTED_FIELDS] as const;

export type Measured = Pick<RunRecord, (typeof FIELDS)[number]> & HistoryPosition;

const COLUMNS = pickColumns(RUN_COLUMNS, FIELDS);

/** The runs that finished next after this position, oldest first. */
export function* findFinishedAfter(after: HistoryPosition, limit: number): Work<Measured[]> {
  const dialect = yield* currentDialect();
  const at = dialect.value("instant", after.finishedAt);
  return yield* select<Measured>(
    COLUMNS,
    sql`FROM tidebeat_finished_runs AS t
      WHERE t.finished_at >= ${at} AND (t.finished_at > ${at} OR t.id > ${dialect.value("id", after.id)})
      ORDER BY t.finished_at, t.id ${dialect.firstOnly(limit)}`,
  );
}

export function* findTasksInHistory(limit: number): Work<string[]> {
  const rows = yield* select<{ task: string }>(
    { task: "text" },
    sql`FROM (${taskHops(FINISHED, limit)}
      SELECT task FROM hops WHERE task IS NOT NULL) AS t`,
  );
  return rows.map(({ task }) => task);
}

/** When the newest run of this task that succeeded or was sent finished, among its `newest` runs. */
export function* findLastSuccess(task: string, newest: number): Work<Instant | undefined> {
  const dialect = yield* currentDialect();
  // A range, and the index's whole order, so that no planner walks all tasks' runs by their ids.
  const [run] = yield* select<{ finishedAt: Instant }>(
    { finishedAt: "instant" },
    sql`FROM (SELECT r.state, r.finished_at FROM tidebeat_finished_runs AS r
        WHERE r.task >= ${task} AND r.task <= ${task}
        ORDER BY r.task DESC, r.id DESC ${dialect.firstOnly(newest)}) AS t
      WHERE t.state IN ('succeeded', 'sent') LIMIT 1`,
  );
  return run?.finishedAt;
}
