import { NOTHING, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { pendingBranches } from "./lanes.js";

/** A tenant's runs that are scheduled or pending. It stops counting each kind at `atMost`. */
export function* countWaitingRuns(tenant: string, atMost: number): Work<number> {
  const counted = (where: Sql) => sql`(SELECT CAST(count(*) AS integer) FROM (
    SELECT 1 FROM tidebeat_active_runs AS t WHERE ${where} LIMIT ${atMost}) AS counted)`;
  // Each in the words of its partial index.
  const [inLanes, aside] = pendingBranches(tenant);
  const scheduled = sql`t.state = 'scheduled' AND t.tenant = ${tenant}
    ${tenant === "public" ? NOTHING : sql`AND t.tenant <> 'public'`}`;
  const [row] = yield* query<{ count: number }>(
    sql`SELECT ${counted(inLanes)} + ${counted(aside)} + ${counted(scheduled)} AS count`,
  );
  return row?.count ?? 0;
}
