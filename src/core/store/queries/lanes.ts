// Pending runs are indexed by lane: their tenant, task and queue. A node first hops from lane to
// lane, one index probe each, and then takes runs only from lanes that it serves. So a million runs
// that it cannot or may not take cost it one probe, and each tenant can be given its share.
import { hash } from "node:crypto";
import { type Bulk, bulk, type Columns, pickColumns, select } from "../sql/columns.js";
import type { Dialect } from "../sql/dialect.js";
import { currentDialect } from "../sql/dialect.js";
import { type Sql, sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import { MOMENT, type Moment, momentIn, momentRow } from "./settings.js";
import { DEADLINES, type Deadlines, NEXT_DEADLINES } from "./waiting.js";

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

export type Head = Pick<Lane, "lane" | "priority" | "id">;

export const HEAD = pickColumns(LANE, ["lane", "priority", "id"]);

const OF_TENANT = sql`(SELECT paused FROM tidebeat_tenants WHERE id = h.tenant) AS tenant_paused,
  (SELECT quotas FROM tidebeat_tenants WHERE id = h.tenant) AS quotas`;

/** Starts the scan at a known head, past the dead index entries that lie before it. */
export const fromHead = ({ column }: Pick<Bulk<Head>, "column">) => sql`n.lane = ${column("lane")}
  AND (-n.priority, n.id) >= (-${column("priority")}, ${column("id")})`;

/** Stands for a lane in notifications, which any role that can connect may read. */
export const laneHash = ({ tenant, task, queue }: Pick<Lane, "tenant" | "task" | "queue">) =>
  hash("sha256", `${tenant}\x1f${task}\x1f${queue}`).slice(0, 16);

/** Sorts just before this tenant's lanes. */
export const beforeTenant = (tenant: string) => `${tenant}\x1f`;

/** Sorts after all of this tenant's lanes, and before the next tenant's. */
export const pastTenant = (tenant: string) => `${tenant} `;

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

export interface LaneScan extends Moment {
  deadlines: Deadlines;
  lanes: Lane[];
}

const SCANNED = { ...MOMENT, ...DEADLINES, ...LANE };

/** All that a claim must know, in one round trip. */
export function* scanLanes(after: string, limit: number): Work<LaneScan> {
  const dialect = yield* currentDialect();
  const rows = yield* select<Moment & Deadlines & Lane>(
    SCANNED,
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
