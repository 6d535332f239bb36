// Pending runs are indexed by lane: their tenant, task and queue. A node first hops from lane to
// lane, one index probe each, and then takes runs only from lanes that it serves. So a million runs
// that it cannot or may not take cost it one probe, and each tenant can be given its share.
import type { RunRecord } from "../model/run.js";
import type { Instant } from "../timing/instant.js";
import { type Bulk, bulk, type Columns, pickColumns, returningUnusual, select } from "./columns.js";
import { UNORDERED_PLANS } from "./database.js";
import { type Dialect, nowForAll } from "./dialect.js";
import { MOMENT, type Moment, momentIn, momentRow } from "./settings.js";
import { join, raw, type Sql, sql } from "./sql.js";
import { DEADLINES, type Deadlines, NEXT_DEADLINES } from "./waiting.js";
import { currentDialect, query, type Work } from "./work.js";

export interface Lane {
  lane: string;
  tenant: string;
  task: string;
  queue: string;
  /** Of the run at its head. */
  id: string;
  priority: number;
  tenantPaused: boolean | null;
  quotas: string | null;
}

const LANE: Columns<Lane> = {
  lane: "text",
  tenant: "text",
  task: "text",
  queue: "text",
  id: "id",
  priority: "integer",
  tenantPaused: "boolean",
  quotas: "json",
};

type Head = Pick<Lane, "lane" | "priority" | "id">;

const HEAD = pickColumns(LANE, ["lane", "priority", "id"]);

const OF_TENANT = sql`(SELECT paused FROM tidebeat_tenants WHERE id = h.tenant) AS tenant_paused,
  (SELECT quotas FROM tidebeat_tenants WHERE id = h.tenant) AS quotas`;

/** Starts the scan at a known head, past the dead index entries that lie before it. */
const fromHead = ({ column }: Pick<Bulk<Head>, "column">) => sql`n.lane = ${column("lane")}
  AND (-n.priority, n.id) >= (-${column("priority")}, ${column("id")})`;

/** Sorts just before this tenant's lanes. */
export const beforeTenant = (tenant: string) => `${tenant}\x1f`;

/** Sorts after all of this tenant's lanes, and before the next tenant's. */
export const pastTenant = (tenant: string) => `${tenant} `;

/** On PostgreSQL, for the rest of the transaction: what `database.byIndex` could not assure. */
export function* walkIndexesInOrder(): Work<void> {
  const settings = UNORDERED_PLANS.map((name) => raw(`set_config('${name}', 'off', true)`));
  yield* query(sql`SELECT ${join(settings)}`);
}

function laneHeads(dialect: Dialect, after: string, limit: number): Sql {
  const headAfter = (lane: Sql) => sql`(SELECT n.id FROM tidebeat_active_runs AS n
    WHERE n.state = 'pending' AND n.lane > ${lane} ORDER BY n.lane, -n.priority, n.id LIMIT 1)`;
  return sql`(WITH RECURSIVE heads (step, lane, tenant, task, queue, id, priority) AS (
      SELECT 1, lane, tenant, task, queue, id, priority FROM tidebeat_active_runs
      WHERE id = ${headAfter(sql`${after}`)}
      UNION ALL
      SELECT h.step + 1, r.lane, r.tenant, r.task, r.queue, r.id, r.priority
      FROM heads AS h CROSS JOIN tidebeat_active_runs AS r
      WHERE h.step < ${limit} AND ${dialect.isKey(sql`r.id`, headAfter(sql`h.lane`))})
    SELECT h.*, ${OF_TENANT} FROM heads AS h)`;
}

export function* findLanes(after: string, limit: number): Work<Lane[]> {
  const heads = laneHeads(yield* currentDialect(), after, limit);
  return yield* select(LANE, sql`FROM ${heads} AS t ORDER BY t.step`);
}

export interface Survey extends Moment {
  deadlines: Deadlines;
  lanes: Lane[];
}

const SURVEYED = { ...MOMENT, ...DEADLINES, ...LANE };

/** All that a claim must know, in one round trip. */
export function* survey(after: string, limit: number): Work<Survey> {
  const dialect = yield* currentDialect();
  const rows = yield* select<Moment & Deadlines & Lane>(
    SURVEYED,
    sql`FROM ${momentRow(dialect, sql`, ${NEXT_DEADLINES}`)} AS m
      LEFT JOIN ${laneHeads(dialect, after, limit)} AS t ON true ORDER BY t.step`,
  );
  const { now, revision, dueAt, expiresAt, lane } = momentIn(rows);
  return { now, revision, deadlines: { dueAt, expiresAt }, lanes: lane === null ? [] : rows };
}

/** On PostgreSQL: the heads of these lanes, seeing nothing that lies before their earlier heads. */
export function* followLanes(earlier: readonly Head[], after: string): Work<Lane[]> {
  if (earlier.length === 0) return [];
  const rows = bulk(yield* currentDialect(), HEAD, earlier);
  return yield* select(
    LANE,
    sql`FROM (SELECT h.*, ${OF_TENANT} FROM ${rows.table}, LATERAL (
        SELECT lane, tenant, task, queue, id, priority FROM tidebeat_active_runs AS n
        WHERE n.state = 'pending' AND ${fromHead(rows)} ORDER BY -n.priority, n.id LIMIT 1) AS h
      WHERE h.lane > ${after}) AS t ORDER BY t.lane`,
  );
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

export function* claimRuns<Row>(shares: readonly Share[], claimant: Claimant<Row>): Work<Row[]> {
  const dialect = yield* currentDialect();
  const { node, target, columns } = claimant;
  const now = nowForAll(dialect);
  // A row that has just been locked is found again by its place, which saves an index search.
  const address = raw(dialect.name === "postgres" ? "ctid" : "id");
  const head = (inLane: Sql, floor: Sql, count: Sql) => sql`SELECT n.${address}
    FROM tidebeat_active_runs AS n
    WHERE n.state = 'pending' AND ${inLane} AND -n.priority <= -${floor}
      AND (n.expires_at IS NULL OR n.expires_at > ${now} OR n.attempt > 0)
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
  const [tenant, task, queue] = (shares[0] as Share).lane.split("\x1f");
  const { priority } = shares[0] as Share;
  const usual = {
    tenant,
    task,
    queue,
    priority,
    node,
    args: "[]",
    attempt: 1,
    failures: 0,
    crashes: 0,
  };
  // A node whose lease has lapsed takes nothing: any other node might rescue it at once.
  return yield* returningUnusual(
    columns,
    sql`UPDATE tidebeat_active_runs
      SET node = ${node}, attempt = attempt + 1, reason = NULL,
        ${target ? sql`state = 'sending', target = ${target}` : sql`state = 'running', target = NULL, started_at = ${now}`}
      WHERE ${dialect.among(address, chosen)} AND EXISTS (
        SELECT 1 FROM tidebeat_nodes AS me WHERE me.id = ${node} AND me.lease_until > ${now})`,
    usual,
  );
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
