// Takes pending runs from their lanes for a node.
import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { bytesOf, cutAmong, cutOf } from "../sql/batches.js";
import { bulk, type Columns, pickColumns, returning } from "../sql/columns.js";
import { UNORDERED_PLANS } from "../sql/database.js";
import { currentDialect, type Dialect, nowForAll } from "../sql/dialect.js";
import { join, raw, type Sql, sql } from "../sql/sql.js";
import { returningWithUsual } from "../sql/usual-values.js";
import { query, type Work } from "../sql/work.js";
import { fromHead, HEAD, type Head, IN_LANE, type Lane, parseLane } from "./lanes.js";

/** On PostgreSQL, for the rest of the transaction: what `database.byIndex` could not assure. */
export function* walkIndexesInOrder(): Work<void> {
  const settings = UNORDERED_PLANS.map((name) => raw(`set_config('${name}', 'off', true)`));
  yield* query(sql`SELECT ${join(settings)}`);
}

export interface Share extends Head {
  /** No run of a lower priority is taken. */
  floor: number;
  count: number;
  /** No run that has lost its node this often is taken. */
  apartFrom: number;
}

const SHARE: Columns<Share> = { ...HEAD, floor: "integer", count: "integer", apartFrom: "integer" };

export interface Claimant<Row> {
  node: string;
  /** With a target the runs become `sending`, and otherwise `running`. */
  target: RunRecord["target"];
  columns: Columns<Row>;
}

export const claimable = (now: Sql) => sql`${IN_LANE}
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
      WHERE ${claimable(now)} AND ${head} AND n.crashes = 0 ORDER BY -n.priority, n.id
      ${dialect.firstOnly(1)} ${dialect.skipLocked})
    AND EXISTS (SELECT 1 FROM tidebeat_marks WHERE name = 'settings' AND value = ${revision})
    AND EXISTS (SELECT 1 FROM tidebeat_tenants
      WHERE id = ${lane.tenant} AND NOT paused AND quotas::text = ${lane.quotas})`;
  return yield* returning(claimant.columns, taking(chosen, claimant, now));
}

/** Takes the shares in their order, and ends with the run that spends the budget of bytes. */
export function* claimRuns<Row>(
  shares: readonly Share[],
  claimant: Claimant<Row>,
  bytes: number,
): Work<Row[]> {
  const [first] = shares;
  if (!first) return [];
  const dialect = yield* currentDialect();
  const now = nowForAll(dialect);
  type Term = "lane" | "floor" | "apartFrom";
  const nextRuns = (inLane: Sql, of: (key: Term) => Sql) => sql`FROM tidebeat_active_runs AS n
    WHERE ${claimable(now)} AND ${inLane} AND -n.priority <= -${of("floor")}
      AND n.crashes < ${of("apartFrom")} ORDER BY -n.priority, n.id`;
  const fields = measured(dialect, claimant);
  if (dialect.name === "sqlite") {
    const inOrder = (of: (key: Term) => Sql) => nextRuns(sql`n.lane = ${of("lane")}`, of);
    // A limit cannot differ from row to row, so only shares of one run can have a statement together.
    const offers = singlesTogether(shares).map((some) => {
      const [share] = some as [Share];
      if (some.length === 1)
        return sql`SELECT ${fields} ${inOrder((key) => sql`${share[key]}`)} LIMIT ${share.count}`;
      const rows = bulk(dialect, SINGLE, some);
      return sql`SELECT ${fields} FROM ${rows.table} CROSS JOIN tidebeat_active_runs AS n
        WHERE n.id = (SELECT n.id ${inOrder(rows.column)} LIMIT 1)`;
    });
    return yield* takeWithin(offers, claimant, bytes, first);
  }
  const rows = bulk(dialect, SHARE, shares);
  const most = Math.max(...shares.map(({ count }) => count));
  const found = sql`SELECT ${fields} ${nextRuns(fromHead(rows), rows.column)}
    LIMIT (SELECT ${rows.column("count")}) ${dialect.skipLocked}`;
  // The hidden inner limit has the index walked in order; the outer keeps the estimate small.
  const offered = sql`SELECT taken.* FROM ${rows.table}, LATERAL (
    SELECT * FROM (${found}) AS locked LIMIT ${most}) AS taken`;
  return yield* takeWithin([offered], claimant, bytes, first);
}

const SINGLE = pickColumns(SHARE, ["lane", "floor", "apartFrom"]);

/** Keeps the order. Neighbours that are of one run each make one group, and any other is alone. */
function singlesTogether(shares: readonly Share[]): Share[][] {
  const groups: Share[][] = [];
  for (const share of shares) {
    const last = groups.at(-1);
    if (share.count === 1 && last?.[0]?.count === 1) last.push(share);
    else groups.push([share]);
  }
  return groups;
}

/** Like `claimRuns`, for pending runs that the transaction has locked. */
export function* claimLockedRuns<Row>(
  ids: readonly string[],
  claimant: Claimant<Row>,
  bytes: number,
): Work<Row[]> {
  if (ids.length === 0) return [];
  const dialect = yield* currentDialect();
  const offered = sql`SELECT ${measured(dialect, claimant)}
    FROM ${dialect.rows([{ kind: "id", values: ids }])} AS v CROSS JOIN tidebeat_active_runs AS n
    WHERE ${dialect.isKey(sql`n.id`, sql`v.c0`)}`;
  return yield* takeWithin([offered], claimant, bytes);
}

/** On PostgreSQL a row that has just been locked is found again by its place, with no index search. */
const addressIn = ({ name }: Dialect) => raw(name === "postgres" ? "ctid" : "id");

const measured = <Row>(dialect: Dialect, { columns }: Claimant<Row>) =>
  sql`n.${addressIn(dialect)} AS address, ${bytesOf(dialect, columns, "n")} AS size`;

const UNTRIED = { args: "[]", attempt: 1, failures: 0, crashes: 0 };

/** Each offer selects what is `measured`. `likely` is the lane that most runs are expected from. */
function* takeWithin<Row>(
  offers: readonly Sql[],
  claimant: Claimant<Row>,
  bytes: number,
  likely?: Head,
): Work<Row[]> {
  const dialect = yield* currentDialect();
  const chosen =
    dialect.name === "postgres"
      ? sql`WITH offered AS MATERIALIZED (${join(offers, " UNION ALL ")})
        SELECT address FROM offered LIMIT ${cutAmong(sql`offered`, sql`size`, bytes)}`
      : sql`SELECT value FROM json_each(${yield* idsOnSqlite(offers, bytes)})`;
  const among = dialect.among(addressIn(dialect), chosen);
  const usual = {
    ...UNTRIED,
    node: claimant.node,
    ...(likely && { ...parseLane(likely.lane), priority: likely.priority }),
  };
  return yield* returningWithUsual(
    claimant.columns,
    taking(among, claimant, nowForAll(dialect)),
    usual,
  );
}

/**
 * The ids that fit the budget, as a JSON list. One statement for all offers would be compiled anew
 * for each number of them. A sum comes first, as it nearly always fits, and costs less than the rows.
 */
function* idsOnSqlite(offers: readonly Sql[], bytes: number): Work<string> {
  const lists: string[] = [];
  let left = bytes;
  for (const offer of offers) {
    const [all] = yield* query<{ ids: string | null; size: number }>(
      sql`SELECT group_concat(address) AS ids, total(size) AS size FROM (${offer})`,
    );
    if (!all?.ids) continue;
    if (all.size < left) {
      lists.push(all.ids);
      left -= all.size;
      continue;
    }
    const rows = yield* query<{ id: string; size: number }>(
      sql`SELECT CAST(address AS TEXT) AS id, size FROM (${offer})`,
    );
    const sizes = rows.map(({ size }) => Number(size));
    lists.push(...rows.slice(0, cutOf(sizes, left) ?? undefined).map(({ id }) => id));
    break;
  }
  return `[${lists.join(",")}]`;
}

interface Load {
  tenant: string;
  task: string;
  queue: string;
  count: number;
}

/** The runs that count against a concurrency limit: those that a node or a fleet has now. */
export const underWay = (dialect: Dialect, now: Instant) => sql`node IS NOT NULL
  AND (blocks_until IS NULL OR blocks_until > ${dialect.value("instant", now)})`;

export function* countUnderWay(now: Instant): Work<Load[]> {
  const dialect = yield* currentDialect();
  return yield* query<Load>(sql`SELECT tenant, task, queue, CAST(count(*) AS integer) AS count
    FROM tidebeat_active_runs WHERE ${underWay(dialect, now)}
    GROUP BY tenant, task, queue`);
}
