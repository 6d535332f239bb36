import { currentDialect } from "../sql/dialect.js";
import { raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

/** PostgreSQL stamps each version of a row. SQLite has only the columns that some write changes. */
const LINE = {
  postgres: "id::text || ' ' || xmin::text || ctid::text",
  sqlite: `id || ' ' || json_array(version, revision, status, problem, timing, anchor_at, next_run_at,
    last_occurrence, last_run_at, run_count, managed_by, overrides, held, memo)`,
};

/**
 * A line for each schedule of these owners, and for each copy: its id, a space, and a text that
 * changes whenever the schedule does. It is one value, so that no change is one comparison.
 */
export function* readScheduleStamps(owners: readonly string[]): Work<string> {
  const dialect = yield* currentDialect();
  const line = sql`SELECT ${raw(LINE[dialect.name])} AS line FROM tidebeat_schedules`;
  const owned = sql`${dialect.anyOf(sql`managed_by`, "text", owners)} AND source_id IS NULL`;
  const join = raw(dialect.name === "postgres" ? "string_agg" : "group_concat");
  const [row] = yield* query<{ lines: string | null }>(sql`
    SELECT ${join}(line, ${dialect.value("text", "\n")}) AS lines FROM (
      ${line} WHERE ${owned}
      UNION ALL
      ${line} WHERE source_id IN (SELECT id FROM tidebeat_schedules WHERE ${owned} AND tenant = '*')
    ) AS stamps`);
  return row?.lines ?? "";
}
