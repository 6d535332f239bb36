// Pending runs are indexed by lane: their tenant, task and queue. A node first hops from lane to
// lane, one index probe each, and then takes runs only from lanes that it serves. So a million runs
// that it cannot or may not take cost it one probe, and each tenant can be given its share.
import { hash } from "node:crypto";
import type { Instant } from "../../timing/instant.js";
import { type Bulk, bulk, type Columns, pickColumns, select } from "../sql/columns.js";
import type { Dialect } from "../sql/dialect.js";
import { currentDialect } from "../sql/dialect.js";
import { type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { MOMENT, type Moment, momentIn, momentRow } from "./settings.js";
import { DEADLINES, type Deadlines, NEXT_DEADLINES } from "./waiting.js";

export interface LaneName {
  lane: string;
  tenant: string;
  task: string;
  queue: string;
}

export interface Lane extends LaneName {
  /** Of the run at its head. */
  id: string;
  priority: number;
  crashes: number;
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
  crashes: "integer",
  tenantPaused: "boolean",
  quotas: "json",
};

export type Head = Pick<Lane, "lane" | "priority" | "id">;

export const HEAD = pickColumns(LANE, ["lane", "priority", "id"]);

/** For a table named `n`: the run is in the index of lanes. lines.ts says which runs are aside. */
export const IN_LANE = sql`n.state = 'pending' AND n.aside_until IS NULL`;

export const laneOf = ({ tenant, task, queue }: Omit<LaneName, "lane">) =>
  `${tenant}\x1f${task}\x1f${queue}`;

export function parseLane(lane: string): LaneName {
  const [tenant = "", task = "", queue = ""] = lane.split("\x1f");
  return { lane, tenant, task, queue };
}

const OF_TENANT = sql`(SELECT paused FROM tidebeat_tenants WHERE id = h.tenant) AS tenant_paused,
  (SELECT quotas FROM tidebeat_tenants WHERE id = h.tenant) AS quotas`;

/** Starts the scan at a known head, past the dead index entries that lie before it. */
export const fromHead = ({ column }: Pick<Bulk<Head>, "column">) => sql`n.lane = ${column("lane")}
  AND (-n.priority, n.id) >= (-${column("priority")}, ${column("id")})`;

/** Stands for a lane in notifications, which any role that can connect may read. */
export const laneHash = (lane: Omit<LaneName, "lane">) => hash("sha256", laneOf(lane)).slice(0, 16);

/** Sorts just before this tenant's lanes. */
export const beforeTenant = (tenant: string) => `${tenant}\x1f`;

/** Sorts after all of this tenant's lanes, and before the next tenant's. */
export const pastTenant = (tenant: string) => `${tenant} `;

/** For a table named `t`: pending runs in their lanes, and aside, each in the words of its index. */
export function pendingBranches(tenant: string | undefined): [inLanes: Sql, aside: Sql] {
  if (tenant === undefined) return pendingBetween(undefined);
  return pendingBetween([sql`${beforeTenant(tenant)}`, sql`${pastTenant(tenant)}`]);
}

/** `pendingBranches`, for a tenant whose bounds are given in SQL. */
export function pendingBetween(bounds: [before: Sql, past: Sql] | undefined): [Sql, Sql] {
  const own = (name: Sql) =>
    bounds ? sql`${name} > ${bounds[0]} AND ${name} < ${bounds[1]}` : sql`${name} IS NOT NULL`;
  return [
    sql`t.state = 'pending' AND t.aside_until IS NULL AND ${own(sql`t.lane`)}`,
    sql`t.state = 'pending' AND t.aside_until IS NOT NULL AND ${own(sql`t.line`)}`,
  ];
}

function laneHeads(dialect: Dialect, after: string, limit: number): Sql {
  const headAfter = (lane: Sql) => sql`(SELECT n.id FROM tidebeat_active_runs AS n
    WHERE ${IN_LANE} AND n.lane > ${lane} ORDER BY n.lane, -n.priority, n.id LIMIT 1)`;
  return sql`(WITH RECURSIVE heads (step, lane, tenant, task, queue, id, priority, crashes) AS (
      SELECT 1, lane, tenant, task, queue, id, priority, crashes FROM tidebeat_active_runs
      WHERE id = ${headAfter(sql`${after}`)}
      UNION ALL
      SELECT h.step + 1, r.lane, r.tenant, r.task, r.queue, r.id, r.priority, r.crashes
      FROM heads AS h CROSS JOIN tidebeat_active_runs AS r
      WHERE h.step < ${limit} AND ${dialect.isKey(sql`r.id`, headAfter(sql`h.lane`))})
    SELECT h.*, ${OF_TENANT} FROM heads AS h)`;
}

export function* findLanes(after: string, limit: number): Work<Lane[]> {
  const heads = laneHeads(yield* currentDialect(), after, limit);
  return yield* select(LANE, sql`FROM ${heads} AS t ORDER BY t.step`);
}

/** The names of the lanes after this one. It reads only the index, at a third of a scan's cost. */
export function* skimLanes(after: string, limit: number): Work<string[]> {
  const next = (lane: Sql) => sql`(SELECT n.lane FROM tidebeat_active_runs AS n
    WHERE ${IN_LANE} AND n.lane > ${lane} ORDER BY n.lane LIMIT 1)`;
  const rows = yield* query<{ lane: string }>(sql`WITH RECURSIVE hops (step, lane) AS (
      SELECT 1, ${next(sql`${after}`)}
      UNION ALL
      SELECT h.step + 1, ${next(sql`h.lane`)} FROM hops AS h
      WHERE h.step < ${limit} AND h.lane IS NOT NULL)
    SELECT lane FROM hops WHERE lane IS NOT NULL`);
  return rows.map(({ lane }) => lane);
}

export interface LaneScan extends Moment {
  deadlines: Deadlines;
  /** The soonest among the runs that are aside; null if none is. */
  asideUntil: Instant | null;
  lanes: Lane[];
}

const SCANNED = { ...MOMENT, ...DEADLINES, asideUntil: "instant", ...LANE } as const;

const NEXT_ASIDE = sql`(SELECT aside_until FROM tidebeat_active_runs
  WHERE state = 'pending' AND aside_until IS NOT NULL ORDER BY aside_until LIMIT 1) AS aside_until`;

/** All that a claim must know, in one round trip. */
function* scan(dialect: Dialect, heads: Sql): Work<LaneScan> {
  const rows = yield* select<Moment & Deadlines & Pick<LaneScan, "asideUntil"> & Lane>(
    SCANNED,
    sql`FROM ${momentRow(dialect, sql`, ${NEXT_DEADLINES}, ${NEXT_ASIDE}`)} AS m
      LEFT JOIN ${heads} AS t ON true`,
  );
  const { now, revision, dueAt, expiresAt, asideUntil, lane } = momentIn(rows);
  const lanes = lane === null ? [] : rows;
  return { now, revision, deadlines: { dueAt, expiresAt }, asideUntil, lanes };
}

/** Of the first `limit` lanes. */
export function* scanLanes(limit: number): Work<LaneScan> {
  const dialect = yield* currentDialect();
  return yield* scan(dialect, laneHeads(dialect, "", limit));
}

/** Of those of these lanes that have runs. */
export function* scanNamedLanes(names: readonly string[]): Work<LaneScan> {
  const dialect = yield* currentDialect();
  const head = sql`(SELECT n.id FROM tidebeat_active_runs AS n
    WHERE ${IN_LANE} AND n.lane = v.c0 ORDER BY -n.priority, n.id LIMIT 1)`;
  // The limit keeps either planner from merging this into the outer join.
  return yield* scan(
    dialect,
    sql`(SELECT h.lane, h.tenant, h.task, h.queue, h.id, h.priority, h.crashes, ${OF_TENANT}
      FROM ${dialect.rows([{ kind: "text", values: names }])} AS v CROSS JOIN tidebeat_active_runs AS h
      WHERE ${dialect.isKey(sql`h.id`, head)} ${dialect.firstOnly(names.length)})`,
  );
}

/** On PostgreSQL: the heads of these lanes, seeing nothing that lies before their earlier heads. */
export function* followLanes(earlier: readonly Head[]): Work<Lane[]> {
  if (earlier.length === 0) return [];
  const rows = bulk(yield* currentDialect(), HEAD, earlier);
  return yield* select(
    LANE,
    sql`FROM (SELECT h.*, ${OF_TENANT} FROM ${rows.table}, LATERAL (
        SELECT lane, tenant, task, queue, id, priority, crashes FROM tidebeat_active_runs AS n
        WHERE ${IN_LANE} AND ${fromHead(rows)} ORDER BY -n.priority, n.id LIMIT 1) AS h
      ) AS t ORDER BY t.lane`,
  );
}
