import type { RunRecord } from "../../model/run.js";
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
