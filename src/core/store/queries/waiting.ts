// Runs that wait for something: their time, their expiry, or an earlier run of their schedule.

import type { Instant } from "../../timing/instant.js";
import { selectBatch } from "../sql/batches.js";
import { type Columns, pickColumns, select } from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { NOTHING, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { FACT_COLUMNS, RUN_COLUMNS, type RunFacts } from "./runs.js";

export interface Deadlines {
  /** Of a run, or of a link that is to be settled. */
  dueAt: Instant | null;
  expiresAt: Instant | null;
}

export const DEADLINES: Columns<Deadlines> = { dueAt: "instant", expiresAt: "instant" };

export const NEXT_DEADLINES = sql`
  (SELECT min(at) FROM (
    SELECT (SELECT due_at FROM tidebeat_active_runs WHERE state = 'scheduled' AND due_at IS NOT NULL
      ORDER BY due_at LIMIT 1) AS at
    UNION ALL
    SELECT (SELECT check_at FROM tidebeat_links WHERE check_at IS NOT NULL ORDER BY check_at LIMIT 1)
  ) AS due) AS due_at,
  (SELECT expires_at FROM tidebeat_active_runs WHERE expires_at IS NOT NULL AND attempt = 0
    ORDER BY expires_at LIMIT 1) AS expires_at`;

export function* nextDeadlines(): Work<Deadlines> {
  const [row] = yield* select(DEADLINES, sql`FROM (SELECT ${NEXT_DEADLINES}) AS t`);
  return row as Deadlines;
}

/** Makes runs whose time has come claimable, and gives how many. */
export function* promoteDueRuns(limit: number): Work<number> {
  const dialect = yield* currentDialect();
  const due = sql`SELECT id FROM tidebeat_active_runs WHERE state = 'scheduled'
    AND due_at <= ${dialect.now()} ORDER BY due_at ${dialect.firstOnly(limit)} ${dialect.skipLocked}`;
  const chosen = dialect.among(sql`id`, due);
  const promoted = yield* query(
    sql`UPDATE tidebeat_active_runs SET state = 'pending' WHERE ${chosen} RETURNING 1 AS one`,
  );
  return promoted.length;
}

/** Their payloads are not read, but count, as ending a run copies it to history. */
export function* lockExpiredRuns(now: Instant, most: number): Work<RunFacts[]> {
  const dialect = yield* currentDialect();
  const { rows } = yield* selectBatch(
    FACT_COLUMNS,
    { rows: most, weighed: RUN_COLUMNS },
    (limit) => sql`FROM tidebeat_active_runs AS t
      WHERE t.expires_at <= ${dialect.value("instant", now)} AND t.attempt = 0
      ORDER BY t.expires_at ${dialect.firstOnly(limit)} ${dialect.skipLocked}`,
  );
  return rows;
}

/** For a table named `t`: `waitsFor` is not null, in the words of its partial index. */
export const WAITS_FOR_ANOTHER_RUN = sql`t.due_at IS NULL`;

const QUEUED = pickColumns(RUN_COLUMNS, ["id", "expiresIn"]);

/** One index probe for each schedule, however many runs it has queued. */
function firstQueuedRuns(dialect: Dialect, scheduleIds: readonly string[] | undefined): Sql {
  // The order, and a range in place of an equality, leave the planner only the index of queued runs.
  const first = (where: Sql) => sql`(SELECT t.id FROM tidebeat_active_runs AS t
    WHERE ${WAITS_FOR_ANOTHER_RUN} AND ${where} ORDER BY t.schedule_id, t.id LIMIT 1)`;
  if (scheduleIds) {
    return sql`SELECT ${first(sql`t.schedule_id >= v.c0 AND t.schedule_id <= v.c0`)}
      FROM ${dialect.rows([{ kind: "id", values: scheduleIds }])} AS v`;
  }
  return sql`WITH RECURSIVE heads (id, schedule_id) AS (
      SELECT id, schedule_id FROM tidebeat_active_runs WHERE id = ${first(sql`t.schedule_id > 0`)}
      UNION ALL
      SELECT r.id, r.schedule_id FROM heads AS h CROSS JOIN tidebeat_active_runs AS r
      WHERE ${dialect.isKey(sql`r.id`, first(sql`t.schedule_id > h.schedule_id`))})
    SELECT id FROM heads`;
}

/** Runs that `overlap: "queue"` held back, and that have nothing ahead of them any more. */
export function* findRunsWhoseTurnCame(
  now: Instant,
  scheduleIds: readonly string[] | undefined,
  lock: boolean,
) {
  const dialect = yield* currentDialect();
  // Spelled so that no planner takes it for a reason to walk the index of queued runs.
  const stillWaits = sql`CASE WHEN ${WAITS_FOR_ANOTHER_RUN} THEN 1 ELSE 0 END = 1`;
  return yield* select(
    QUEUED,
    sql`FROM tidebeat_active_runs AS t
      WHERE ${dialect.among(sql`t.id`, firstQueuedRuns(dialect, scheduleIds))} AND ${stillWaits}
      AND NOT EXISTS (SELECT 1 FROM tidebeat_active_runs AS ahead
        WHERE ahead.schedule_id = t.schedule_id AND ahead.id < t.id
          AND (ahead.blocks_until IS NULL OR ahead.blocks_until > ${dialect.value("instant", now)})
        ${dialect.name === "postgres" ? sql`ORDER BY ahead.schedule_id, ahead.id OFFSET 0` : NOTHING})
      LIMIT 1000 ${lock ? dialect.skipLocked : NOTHING}`,
  );
}

/** For each of these schedules that has one, its oldest run that counts as an overlap. */
export function* findOverlaps(ids: readonly string[], now: Instant): Work<Map<string, string>> {
  if (ids.length === 0) return new Map();
  const dialect = yield* currentDialect();
  const rows = yield* select<{ scheduleId: string; id: string | null }>(
    { scheduleId: "id", id: "id" },
    sql`FROM (SELECT v.c0 AS schedule_id, (SELECT r.id FROM tidebeat_active_runs AS r
        WHERE r.schedule_id = v.c0
          AND (r.blocks_until IS NULL OR r.blocks_until > ${dialect.value("instant", now)})
        ORDER BY r.id LIMIT 1) AS id
      FROM ${dialect.rows([{ kind: "id", values: ids }])} AS v) AS t`,
  );
  return new Map(rows.flatMap(({ scheduleId, id }) => (id === null ? [] : [[scheduleId, id]])));
}
