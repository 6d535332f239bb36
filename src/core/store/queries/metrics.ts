import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { pickColumns, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import type { HistoryPosition } from "./prune.js";
import { RUN_COLUMNS } from "./runs.js";

const FIELDS = [
  "id",
  "task",
  "state",
  "origin",
  "scheduledFor",
  "createdAt",
  "dueAt",
  "sentAt",
  "startedAt",
  "finishedAt",
] as const;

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

/** It hops along an index, so each task costs one probe however many runs it has. */
export function* findTasksInHistory(limit: number): Work<string[]> {
  const rows = yield* select<{ task: string }>(
    { task: "text" },
    sql`FROM (WITH RECURSIVE hops (step, task) AS (
        SELECT 1, min(task) FROM tidebeat_finished_runs
        UNION ALL
        SELECT h.step + 1, (SELECT min(n.task) FROM tidebeat_finished_runs AS n WHERE n.task > h.task)
        FROM hops AS h WHERE h.task IS NOT NULL AND h.step < ${limit})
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
