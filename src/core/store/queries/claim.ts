// Takes pending runs from their lanes for a node.
import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { bulk, type Columns, returning } from "../sql/columns.js";
import { UNORDERED_PLANS } from "../sql/database.js";
import { currentDialect, nowForAll } from "../sql/dialect.js";
import { join, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { fromHead, HEAD, type Head, type Lane } from "./lanes.js";

/** On PostgreSQL, for the rest of the transaction: what `database.byIndex` could not assure. */
export function* walkIndexesInOrder(): Work<void> {
  const settings = UNORDERED_PLANS.map((name) => raw(`set_config('${name}', 'off', true)`));
  yield* query(sql`SELECT ${join(settings)}`);
}

export interface Share extends Head {
  /** No run of a lower priority is taken. */
  floor: number;
  count: number;
}

const SHARE: Columns<Share> = { ...HEAD, floor: "integer", count: "integer" };

export interface Claimant<Row> {
  node: string;
  /** With a target the runs become `sending`, and otherwise `running`. */
  target: RunRecord["target"];
  columns: Columns<Row>;
}

const claimable = (now: Sql) => sql`n.state = 'pending'
  AND (n.expires_at IS NULL OR n.expires_at > ${now} OR n.attempt > 0)`;

function taking<Row>(chosen: Sql, { node, target }: Claimant<Row>, now: Sql): Sql {
  // A node whose lease has lapsed takes nothing: any other node might rescue it at once.
  return sql`UPDATE tidebeat_active_runs
    SET node = ${node}, attempt = attempt + 1, reason = NULL,
      ${target ? sql`state = 'sending', target = ${target}` : sql`state = 'running', target = NULL, started_at = ${now}`}
    WHERE ${chosen} AND EXISTS (
      SELECT 1 FROM tidebeat_nodes AS me WHERE me.id = ${node} AND me.lease_until > ${now})`;
}

/**
 * On PostgreSQL: takes the next run from the lane's last known head on, with no scan. It takes
 * none if the settings or the tenant have changed since the lane was seen.
 */
export function* claimFromNotifiedLane<Row>(
  lane: Lane,
  revision: string,
  claimant: Claimant<Row>,
): Work<Row[]> {
  const dialect = yield* currentDialect();
  const now = dialect.now();
  const head = fromHead({ column: (key) => dialect.value(HEAD[key], lane[key]) });
  const chosen = sql`ctid = (SELECT n.ctid FROM tidebeat_active_runs AS n
      WHERE ${claimable(now)} AND ${head} ORDER BY -n.priority, n.id
      ${dialect.firstOnly(1)} ${dialect.skipLocked})
    AND EXISTS (SELECT 1 FROM tidebeat_marks WHERE name = 'settings' AND value = ${revision})
    AND EXISTS (SELECT 1 FROM tidebeat_tenants
      WHERE id = ${lane.tenant} AND NOT paused AND quotas::text = ${lane.quotas})`;
  return yield* returning(claimant.columns, taking(chosen, claimant, now));
}

export function* claimRuns<Row>(shares: readonly Share[], claimant: Claimant<Row>): Work<Row[]> {
  const dialect = yield* currentDialect();
  const now = nowForAll(dialect);
  // A row that has just been locked is found again by its place, which saves an index search.
  const address = raw(dialect.name === "postgres" ? "ctid" : "id");
  const head = (inLane: Sql, floor: Sql, count: Sql) => sql`SELECT n.${address}
    FROM tidebeat_active_runs AS n
    WHERE ${claimable(now)} AND ${inLane} AND -n.priority <= -${floor}
    ORDER BY -n.priority, n.id LIMIT ${count} ${dialect.skipLocked}`;
  let chosen: Sql;
  if (dialect.name === "postgres") {
    const rows = bulk(dialect, SHARE, shares);
    const most = Math.max(...shares.map(({ count }) => count));
    const count = sql`(SELECT ${rows.column("count")})`;
    // The hidden inner limit has the index walked in order; the outer keeps the estimate small.
    chosen = sql`SELECT taken.ctid FROM ${rows.table}, LATERAL (
      SELECT ctid FROM (${head(fromHead(rows), rows.column("floor"), count)}) AS locked
      LIMIT ${most}) AS taken`;
  } else {
    const heads = shares.map(
      ({ lane, floor, count }) =>
        sql`SELECT id FROM (${head(sql`n.lane = ${lane}`, sql`${floor}`, sql`${count}`)})`,
    );
    chosen = join(heads, " UNION ALL ");
  }
  return yield* returning(claimant.columns, taking(dialect.among(address, chosen), claimant, now));
}

export interface Load {
  tenant: string;
  task: string;
  queue: string;
  count: number;
}

/** The runs that count against a concurrency limit: those that a node or a fleet has now. */
export function* countUnderWay(now: Instant): Work<Load[]> {
  const dialect = yield* currentDialect();
  return yield* query<Load>(sql`SELECT tenant, task, queue, CAST(count(*) AS integer) AS count
    FROM tidebeat_active_runs WHERE node IS NOT NULL
      AND (blocks_until IS NULL OR blocks_until > ${dialect.value("instant", now)})
    GROUP BY tenant, task, queue`);
}
