import type { NodeRecord } from "../../model/node.js";
import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { FORMAT } from "../migrations/migrate.js";
import { type Columns, insertRows, overwriting, pickColumns, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { NOTHING, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { FACT_COLUMNS, nowPlus, RUN_COLUMNS, type RunFacts } from "./runs.js";

const COLUMNS: Columns<NodeRecord> = {
  id: "text",
  app: "text",
  profile: "json",
  declarations: "text",
  clockSkew: "number",
  startedAt: "instant",
  seenAt: "instant",
  steadySince: "instant",
  leaseUntil: "instant",
  stoppedAt: "instant",
};

export function* writeNode(node: NodeRecord): Work<void> {
  const columns: Columns<NodeRecord & { format: number }> = { ...COLUMNS, format: "integer" };
  const onConflict = overwriting(columns, "id");
  yield* insertRows("tidebeat_nodes", columns, [{ ...node, format: FORMAT }], { onConflict });
}

/** A statement that can be repeated as it is. A gap of half a lease breaks `steady_since`. */
export function* leaseRenewal(node: string, lease: number): Work<Sql> {
  const dialect = yield* currentDialect();
  const now = dialect.now();
  const later = (ms: number) => nowPlus(dialect, ms);
  return sql`UPDATE tidebeat_nodes SET seen_at = ${now}, lease_until = ${later(lease)},
      steady_since = CASE WHEN seen_at BETWEEN ${later(-lease / 2)} AND ${later(lease)}
        THEN steady_since ELSE ${now} END
    WHERE id = ${node} AND stopped_at IS NULL`;
}

export function* renewLease(node: string, lease: number): Work<void> {
  yield* query(yield* leaseRenewal(node, lease));
}

export function* writeClockSkew(node: string, skew: number): Work<void> {
  yield* query(sql`UPDATE tidebeat_nodes SET clock_skew = ${skew} WHERE id = ${node}`);
}

export function* markStopped(node: string): Work<void> {
  const now = (yield* currentDialect()).now();
  yield* query(
    sql`UPDATE tidebeat_nodes SET stopped_at = ${now}, lease_until = ${now} WHERE id = ${node}`,
  );
}

/** For leases that a wrong clock made years long. A live node renews its own. */
export function* endLeasesSeenAfter(instant: Instant): Work<void> {
  const dialect = yield* currentDialect();
  yield* query(sql`UPDATE tidebeat_nodes SET seen_at = ${dialect.now()}, lease_until = ${dialect.now()}
    WHERE seen_at > ${dialect.value("instant", instant)}`);
}

/** Those whose lease ran past this instant, newest first. */
export function* findNodes(leasedAfter: Instant, id?: string): Work<NodeRecord[]> {
  const dialect = yield* currentDialect();
  return yield* select(
    COLUMNS,
    sql`FROM tidebeat_nodes AS t WHERE t.lease_until > ${dialect.value("instant", leasedAfter)}
      ${id === undefined ? NOTHING : sql`AND t.id = ${id}`} ORDER BY t.started_at DESC, t.id LIMIT 1000`,
  );
}

/** The nodes that stopped or died last, newest first. */
export function* findLastGoneNodes(now: Instant, limit: number): Work<NodeRecord[]> {
  const lapsed = sql`t.lease_until <= ${(yield* currentDialect()).value("instant", now)}`;
  return yield* select(
    COLUMNS,
    sql`FROM tidebeat_nodes AS t WHERE ${lapsed} ORDER BY t.started_at DESC LIMIT ${limit}`,
  );
}

/** The last time, up to this instant, that another node started. */
export function* lastNodeStartBy(instant: Instant, besides: string): Work<Instant | null> {
  const by = (yield* currentDialect()).value("instant", instant);
  const [last] = yield* select(
    pickColumns(COLUMNS, ["startedAt"]),
    sql`FROM tidebeat_nodes AS t WHERE t.started_at <= ${by} AND t.id <> ${besides}
      ORDER BY t.started_at DESC LIMIT 1`,
  );
  return last?.startedAt ?? null;
}

/** Notes a set of declarations, unless it has been seen before. */
export function* noteDeclarations(app: string, digest: string): Work<void> {
  yield* query(sql`INSERT INTO tidebeat_declarations (app, digest) VALUES (${app}, ${digest})
    ON CONFLICT DO NOTHING`);
}

/** The declarations of the app's most recently deployed version that has a live scheduler. */
export function* declarationsInForce(app: string): Work<string | undefined> {
  const now = (yield* currentDialect()).now();
  const [row] = yield* query<{ digest: string }>(sql`SELECT d.digest
    FROM tidebeat_nodes AS n JOIN tidebeat_declarations AS d
      ON d.app = n.app AND d.digest = n.declarations
    WHERE n.app = ${app} AND n.lease_until > ${now} ORDER BY d.id DESC LIMIT 1`);
  return row?.digest;
}

const HELD = pickColumns(RUN_COLUMNS, ["id", "attempt"]);

/** The runs that the database records as held by this node's worker. */
export function* findRunsHeldBy(node: string): Work<Pick<RunRecord, "id" | "attempt">[]> {
  return yield* select(
    HELD,
    sql`FROM tidebeat_active_runs AS t WHERE t.node = ${node} AND t.target IS NULL`,
  );
}

/** Runs of our own worker whose node has no lease. What was handed to a fleet is not among them. */
export function* findOrphanedRuns(
  lapsedBy: Instant,
  limit: number,
  lock: boolean,
): Work<RunFacts[]> {
  const dialect = yield* currentDialect();
  const lapsed = sql`SELECT id FROM tidebeat_nodes WHERE lease_until <= ${dialect.value("instant", lapsedBy)}`;
  // One probe for each lapsed node, so that the entries of live nodes are never walked.
  const among = dialect.among(sql`t.node`, lapsed);
  return yield* select(
    FACT_COLUMNS,
    sql`FROM tidebeat_active_runs AS t WHERE t.node IS NOT NULL AND t.target IS NULL AND ${among}
      ORDER BY t.node ${dialect.firstOnly(limit)} ${lock ? dialect.skipLocked : NOTHING}`,
  );
}

export function* hasOrphanedRuns(now: Instant): Work<boolean> {
  return (yield* findOrphanedRuns(now, 1, false)).length > 0;
}
