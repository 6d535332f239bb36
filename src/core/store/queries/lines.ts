// Runs under a limit for each value. Those that wait for one value in one lane form a line, and all
// but the first few are set aside: still pending, but out of the index that claims walk.
// `engine/claiming/value-limits.ts` explains when a run is set aside, and when it is brought back.
import { type Instant, MAX_INSTANT } from "../../timing/instant.js";
import { selectBatch } from "../sql/batches.js";
import { bulk, type Columns, select, updateRows } from "../sql/columns.js";
import { currentDialect, type Dialect, nowForAll } from "../sql/dialect.js";
import { join, NOTHING, raw, type Sql, sql } from "../sql/sql.js";
import { notify, query, type Work } from "../sql/work.js";
import { claimable, underWay } from "./claim.js";
import type { LaneName } from "./lanes.js";

/** The `asideUntil` of a run that waits for the one before it, and not for a time. */
export const UNTIL_ITS_TURN = MAX_INSTANT;

/**
 * A run with its input, if that is short. A long input is left out and `dueAt` is given instead: the
 * caller reads that input once, and again only when `dueAt` has changed.
 */
export interface Glimpse {
  id: string;
  lane: string;
  input: string | null;
  dueAt: Instant | null;
}

export interface WaitingRun extends Glimpse {
  priority: number;
  crashes: number;
  /** The line that it has been brought back from, if any. */
  line: string | null;
}

const GLIMPSE: Columns<Glimpse> = { id: "id", lane: "text", input: "json", dueAt: "instant" };
const WAITING: Columns<WaitingRun> = {
  ...GLIMPSE,
  priority: "integer",
  crashes: "integer",
  line: "text",
};

function glimpse({ name }: Dialect): Sql {
  const short =
    name === "postgres"
      ? "pg_column_size(n.input) < 1000 AND pg_column_compression(n.input) IS NULL"
      : "octet_length(n.input) < 1000";
  return raw(`n.id, n.lane, CASE WHEN ${short} THEN n.input END AS input,
    CASE WHEN NOT (${short}) THEN n.due_at END AS due_at`);
}

interface Stretch {
  name: string;
  count: number;
}

const STRETCH: Columns<Stretch> = { name: "text", count: "integer" };
/** SQLite allows 500 parts in a compound SELECT. */
const MOST_PARTS = 250;

/** Queries that together give the first `count` rows of each stretch of an index, in order. */
function firstOfEach(
  dialect: Dialect,
  stretches: readonly Stretch[],
  first: (name: Sql, count: Sql) => Sql,
): Sql[] {
  if (stretches.length === 0) return [];
  if (dialect.name === "postgres") {
    const rows = bulk(dialect, STRETCH, stretches);
    const found = first(rows.column("name"), sql`(SELECT ${rows.column("count")})`);
    return [sql`SELECT found.* FROM ${rows.table}, LATERAL (${found}) AS found`];
  }
  const parts = stretches.map(
    ({ name, count }) => sql`SELECT * FROM (${first(sql`${name}`, sql`${count}`)})`,
  );
  return Array.from({ length: Math.ceil(parts.length / MOST_PARTS) }, (_, index) =>
    join(parts.slice(index * MOST_PARTS, (index + 1) * MOST_PARTS), " UNION ALL "),
  );
}

function* firstInLanes<Row>(
  lanes: readonly Stretch[],
  columns: Columns<Row>,
  list: Sql,
  lock = NOTHING,
): Work<Row[]> {
  const dialect = yield* currentDialect();
  const first = (lane: Sql, count: Sql) => sql`SELECT ${list} FROM tidebeat_active_runs AS n
    WHERE ${claimable(nowForAll(dialect))} AND n.lane = ${lane}
    ORDER BY -n.priority, n.id LIMIT ${count} ${lock}`;
  const found: Row[][] = [];
  for (const some of firstOfEach(dialect, lanes, first))
    found.push(yield* select(columns, sql`FROM (${some}) AS t`));
  return found.flat();
}

/**
 * The first runs of each of these lanes, in the order in which they would be claimed. With `lock`,
 * the first that nobody else has locked.
 */
export function* findFirstRuns(lanes: readonly Stretch[], lock: boolean): Work<WaitingRun[]> {
  const dialect = yield* currentDialect();
  const list = sql`${glimpse(dialect)}, n.priority, n.crashes, n.line`;
  return yield* firstInLanes(lanes, WAITING, list, lock ? dialect.skipLocked : NOTHING);
}

/** Whether these lanes now begin with any run besides those that `findFirstRuns` has locked. */
export function* isAnyMissed(
  lanes: readonly Stretch[],
  locked: readonly WaitingRun[],
): Work<boolean> {
  // SQLite has one writer, so nothing is locked, and nothing changes between two statements.
  if ((yield* currentDialect()).name === "sqlite" || locked.length === 0) return false;
  const known = new Set(locked.map(({ id }) => id));
  const first = yield* firstInLanes<{ id: string }>(lanes, { id: "id" }, sql`n.id`);
  return first.some(({ id }) => !known.has(id));
}

/** The runs of these tasks, or in these queues, that count against a concurrency limit. */
export function* findUnderWay(now: Instant, tasks: readonly string[], queues: readonly string[]) {
  const dialect = yield* currentDialect();
  return yield* select(
    GLIMPSE,
    sql`FROM (SELECT ${glimpse(dialect)} FROM tidebeat_active_runs AS n
      WHERE ${underWay(dialect, now)} AND (${dialect.anyOf(sql`n.task`, "text", tasks)}
        OR ${dialect.anyOf(sql`n.queue`, "text", queues)})) AS t`,
  );
}

/** One batch of these runs' inputs, lowest id first. */
export function* readInputs(ids: readonly string[]) {
  const chosen = (yield* currentDialect()).anyOf(sql`t.id`, "id", ids);
  return yield* selectBatch<{ id: string; input: string }>(
    { id: "id", input: "json" },
    { rows: ids.length + 1 },
    (limit) => sql`FROM tidebeat_active_runs AS t WHERE ${chosen} ORDER BY t.id LIMIT ${limit}`,
  );
}

const inLine = (line: Sql) => sql`FROM tidebeat_active_runs AS n
  WHERE n.state = 'pending' AND n.line = ${line}`;

/** Spelled so that no planner takes it for a reason to use the index of all runs that are aside. */
const IS_ASIDE = sql`CASE WHEN n.aside_until IS NULL THEN 0 ELSE 1 END = 1`;

export interface Placed {
  line: string;
  priority: number;
  id: string;
}

const PLACED: Columns<Placed> = { line: "text", priority: "integer", id: "id" };

/** For each of these lines that has one, its first run that is aside. */
export function* findFirstAside(lines: readonly string[]): Work<Placed[]> {
  if (lines.length === 0) return [];
  const dialect = yield* currentDialect();
  const first = sql`(SELECT n.id ${inLine(sql`v.c0`)} AND ${IS_ASIDE}
    ORDER BY -n.priority, n.id LIMIT 1)`;
  return yield* select(
    PLACED,
    sql`FROM (SELECT r.line, r.priority, r.id
      FROM ${dialect.rows([{ kind: "text", values: lines }])} AS v CROSS JOIN tidebeat_active_runs AS r
      WHERE ${dialect.isKey(sql`r.id`, first)}) AS t`,
  );
}

export function* isAnyAside(): Work<boolean> {
  const rows = yield* query(sql`SELECT 1 AS one FROM tidebeat_active_runs
    WHERE state = 'pending' AND aside_until IS NOT NULL ORDER BY aside_until LIMIT 1`);
  return rows.length > 0;
}

export interface Aside {
  id: string;
  line: string;
  asideUntil: Instant;
}

const ASIDE: Columns<Aside> = { id: "id", line: "text", asideUntil: "instant" };

/** For runs that the transaction has locked. */
export function putAside(runs: readonly Aside[]): Work<void> {
  return updateRows("tidebeat_active_runs", ASIDE, runs);
}

function* bringBackChosen(chosen: Sql, changes = sql`aside_until = NULL`): Work<number> {
  const among = (yield* currentDialect()).among(sql`id`, chosen);
  const rows = yield* query(
    sql`UPDATE tidebeat_active_runs SET ${changes} WHERE ${among} RETURNING 1 AS one`,
  );
  if (rows.length > 0) yield* notify("runs");
  return rows.length;
}

/** Puts the first `count` runs that are aside in each of these lines back in their lane. */
export function* bringBack(lines: readonly Stretch[]): Work<number> {
  const dialect = yield* currentDialect();
  const first = (line: Sql, count: Sql) => sql`SELECT n.id ${inLine(line)} AND ${IS_ASIDE}
    ORDER BY -n.priority, n.id LIMIT ${count} ${dialect.skipLocked}`;
  let total = 0;
  for (const some of firstOfEach(dialect, lines, first)) total += yield* bringBackChosen(some);
  return total;
}

/** Puts runs whose time has come back in their lanes. */
export function* bringBackDue(limit: number): Work<number> {
  const dialect = yield* currentDialect();
  return yield* bringBackChosen(sql`SELECT id FROM tidebeat_active_runs
    WHERE state = 'pending' AND aside_until <= ${dialect.now()}
    ORDER BY aside_until ${dialect.firstOnly(limit)} ${dialect.skipLocked}`);
}

/** Takes up to `limit` runs in all out of these lines, from the front. */
export function* dissolveLines(lines: readonly string[], limit: number): Work<number> {
  const dialect = yield* currentDialect();
  const count = Math.ceil(limit / lines.length);
  const first = (line: Sql, most: Sql) => sql`SELECT n.id ${inLine(line)}
    ORDER BY -n.priority, n.id LIMIT ${most} ${dialect.skipLocked}`;
  const stretches = lines.map((name) => ({ name, count }));
  let total = 0;
  for (const some of firstOfEach(dialect, stretches, first))
    total += yield* bringBackChosen(some, sql`aside_until = NULL, line = NULL`);
  return total;
}

export interface LineHead extends LaneName {
  line: string;
  asideUntil: Instant | null;
}

const LINE_HEAD: Columns<LineHead> = {
  line: "text",
  lane: "text",
  tenant: "text",
  task: "text",
  queue: "text",
  asideUntil: "instant",
};

/** The first run of each line, in the order of the lines' names. */
export function* findLineHeads(after: string, limit: number): Work<LineHead[]> {
  const dialect = yield* currentDialect();
  const headAfter = (line: Sql) => sql`(SELECT n.id FROM tidebeat_active_runs AS n
    WHERE n.state = 'pending' AND n.line > ${line} ORDER BY n.line, -n.priority, n.id LIMIT 1)`;
  return yield* select(
    LINE_HEAD,
    sql`FROM (WITH RECURSIVE heads (step, line, lane, tenant, task, queue, aside_until) AS (
        SELECT 1, line, lane, tenant, task, queue, aside_until FROM tidebeat_active_runs
        WHERE id = ${headAfter(sql`${after}`)}
        UNION ALL
        SELECT h.step + 1, r.line, r.lane, r.tenant, r.task, r.queue, r.aside_until
        FROM heads AS h CROSS JOIN tidebeat_active_runs AS r
        WHERE h.step < ${limit} AND ${dialect.isKey(sql`r.id`, headAfter(sql`h.line`))})
      SELECT * FROM heads) AS t ORDER BY t.step`,
  );
}
