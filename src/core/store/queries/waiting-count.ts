// What `maxWaitingRuns` needs: each tenant's count of waiting runs, and turns for those who add to it.
import { PUBLIC_TENANT } from "../../model/fields.js";
import { select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { NOTHING, type Sql, sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import { beforeTenant, pastTenant, pendingBetween } from "./lanes.js";
import { deleteSharedValue, writeSharedValues } from "./shared-values.js";

interface WaitingCount {
  tenant: string;
  count: number;
}

/** Each tenant's runs that are scheduled or pending. It stops counting each kind at the tenant's limit. */
export function* countWaitingRuns(limits: ReadonlyMap<string, number>): Work<WaitingCount[]> {
  const counts: WaitingCount[][] = [];
  // SQLite takes no LIMIT from a row, so there is a statement for each limit. Most share a few.
  const byLimit = new Map<number, string[]>();
  for (const [tenant, limit] of limits) {
    if (tenant === PUBLIC_TENANT) counts.push(yield* countUpTo(limit, [tenant], NOTHING));
    else if (byLimit.has(limit)) byLimit.get(limit)?.push(tenant);
    else byLimit.set(limit, [tenant]);
  }
  for (const [limit, tenants] of byLimit) {
    counts.push(yield* countUpTo(limit, tenants, sql`AND t.tenant <> 'public' ORDER BY t.tenant`));
  }
  return counts.flat();
}

/** Each kind is counted in the words and the order of its partial index. */
function* countUpTo(limit: number, tenants: string[], byTenant: Sql): Work<WaitingCount[]> {
  const columns = [tenants, tenants.map(beforeTenant), tenants.map(pastTenant)];
  const rows = (yield* currentDialect()).rows(columns.map((values) => ({ kind: "text", values })));
  const counted = (where: Sql) => sql`(SELECT CAST(count(*) AS integer) FROM (
    SELECT 1 FROM tidebeat_active_runs AS t WHERE ${where} LIMIT ${limit}) AS counted)`;
  const [inLanes, aside] = pendingBetween([sql`v.c1`, sql`v.c2`]);
  const scheduled = counted(sql`t.state = 'scheduled' AND t.tenant = v.c0 ${byTenant}`);
  return yield* select<WaitingCount>(
    { tenant: "text", count: "integer" },
    sql`FROM (SELECT v.c0 AS tenant, ${counted(sql`${inLanes} ORDER BY t.lane`)} + ${counted(sql`${aside} ORDER BY t.line`)}
      + ${scheduled} AS count FROM ${rows} AS v) AS t`,
  );
}

const turnOf = (tenant: string) => `turn to add runs:${tenant}`;

/**
 * Keeps other callers waiting until the transaction ends. It writes a row for each tenant, as
 * PostgreSQL has room for only a few thousand named locks. They go in one order, against deadlocks.
 */
export function* takeTurns(tenants: readonly string[]): Work<void> {
  if ((yield* currentDialect()).name === "sqlite") return;
  yield* writeSharedValues(tenants.toSorted().map((tenant) => [turnOf(tenant), ""]));
}

export const forgetTurn = (tenant: string) => deleteSharedValue(turnOf(tenant));
