import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { IS_BUILT_IN } from "./schedules.js";

/** Whether a change of the database's default zone could move some user's schedule. */
export function* hasScheduleOnDefaultZone(): Work<boolean> {
  const rows = yield* query(sql`SELECT 1 FROM tidebeat_schedules
    WHERE coalesce(timezone, 'tenant') = 'tenant' AND NOT ${IS_BUILT_IN} LIMIT 1`);
  return rows.length > 0;
}
