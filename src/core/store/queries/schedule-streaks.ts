// How each watched schedule's runs have been ending. It is apart from the schedule's own row, so
// that finishing a run never waits for someone's edit, and most successes write nothing.
import type { Instant } from "../../timing/instant.js";
import { type Columns, insertRows, overwriting, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export interface Streak {
  scheduleId: string;
  /** In a row. */
  failures: number;
  lastSuccessAt: Instant | null;
  /** The schedule's `alertAfter` in milliseconds, while it is active. */
  alertAfter: number | null;
  alertAt: Instant | null;
}

const COLUMNS: Columns<Streak> = {
  scheduleId: "id",
  failures: "integer",
  lastSuccessAt: "instant",
  alertAfter: "number",
  alertAt: "instant",
};

function blankStreak(scheduleId: string): Streak {
  return { scheduleId, failures: 0, lastSuccessAt: null, alertAfter: null, alertAt: null };
}

/** First makes a row for each of `ensured`, so that there is one to lock. */
export function* lockStreaks(ids: readonly string[], ensured: readonly string[]): Work<Streak[]> {
  const dialect = yield* currentDialect();
  yield* insertRows("tidebeat_schedule_health", COLUMNS, ensured.map(blankStreak), {
    onConflict: sql`ON CONFLICT DO NOTHING`,
  });
  return yield* select(
    COLUMNS,
    sql`FROM tidebeat_schedule_health AS t WHERE ${dialect.anyOf(sql`t.schedule_id`, "id", ids)}
      ORDER BY t.schedule_id ${dialect.forUpdate}`,
  );
}

/** Locks the rows of these schedules, and gives the ids of those that someone else has locked. */
export function* findBusyStreaks(ids: readonly string[]): Work<Set<string>> {
  const dialect = yield* currentDialect();
  if (dialect.name === "sqlite" || ids.length === 0) return new Set();
  const rows = yield* query<{ id: string }>(sql`SELECT schedule_id::text AS id
    FROM tidebeat_schedule_health AS t WHERE ${dialect.anyOf(sql`t.schedule_id`, "id", ids)}
      AND NOT EXISTS (SELECT 1 FROM tidebeat_schedule_health AS free
        WHERE free.schedule_id = t.schedule_id ${dialect.skipLocked})`);
  return new Set(rows.map(({ id }) => id));
}

export function* lockOverdueStreaks(now: Instant, limit: number): Work<Streak[]> {
  const dialect = yield* currentDialect();
  return yield* select(
    COLUMNS,
    sql`FROM tidebeat_schedule_health AS t WHERE t.alert_at <= ${dialect.value("instant", now)}
      LIMIT ${limit} ${dialect.skipLocked}`,
  );
}

export function* nextStreakAlert(): Work<Instant | null> {
  const [first] = yield* select(
    COLUMNS,
    sql`FROM tidebeat_schedule_health AS t WHERE t.alert_at IS NOT NULL ORDER BY t.alert_at LIMIT 1`,
  );
  return first?.alertAt ?? null;
}

/**
 * A row that has nothing to remember is dropped, unless its schedule has an incident that a
 * success must resolve: only a schedule with a row has its successes noticed.
 */
export function* writeStreaks(rows: readonly Streak[]): Work<void> {
  const onConflict = overwriting(COLUMNS, "scheduleId");
  yield* insertRows("tidebeat_schedule_health", COLUMNS, rows, { onConflict });
  const idle = rows.filter((row) => row.failures === 0 && row.alertAfter === null);
  if (idle.length === 0) return;
  const ids = idle.map((row) => row.scheduleId);
  yield* query(sql`DELETE FROM tidebeat_schedule_health AS t
    WHERE ${(yield* currentDialect()).anyOf(sql`t.schedule_id`, "id", ids)}
      AND NOT EXISTS (SELECT 1 FROM tidebeat_incidents AS i
        WHERE i.subject = CAST(t.schedule_id AS text) AND i.kind IN ('failed', 'silent'))`);
}

export function* deleteStreaks(ids: readonly string[]): Work<void> {
  if (ids.length === 0) return;
  const chosen = (yield* currentDialect()).anyOf(sql`schedule_id`, "id", ids);
  yield* query(sql`DELETE FROM tidebeat_schedule_health WHERE ${chosen}`);
}
