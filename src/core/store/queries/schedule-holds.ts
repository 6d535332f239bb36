import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { notify, query, type Work } from "../sql/work.js";

/** Keeps these owners' schedules, and their copies, from firing. A null reason lets them fire again. */
export function* holdSchedules(owners: readonly string[], reason: string | null): Work<void> {
  const dialect = yield* currentDialect();
  const owned = sql`SELECT id FROM tidebeat_schedules
    WHERE ${dialect.anyOf(sql`managed_by`, "text", owners)} AND source_id IS NULL`;
  for (const column of [sql`id`, sql`source_id`]) {
    yield* query(sql`UPDATE tidebeat_schedules SET held = ${dialect.value("text", reason)}
      WHERE ${column} IN (${owned}) AND coalesce(held, '') <> ${reason ?? ""}`);
  }
  yield* notify("schedules");
}
