import {
  FINAL_STATES,
  type Origin,
  type RunRecord,
  type RunState,
  UNFINISHED_STATES,
} from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import {
  type Columns,
  columnName,
  equalities,
  insertRows,
  omitColumns,
  pickColumns,
  select,
  updateRows,
} from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { allOf, join, NOTHING, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export const ACTIVE = "tidebeat_active_runs";
export const FINISHED = "tidebeat_finished_runs";

export const RUN_COLUMNS: Columns<RunRecord> = {
  id: "id",
  tenant: "text",
  task: "text",
  input: "json",
  args: "json",
  headers: "json",
  queue: "text",
  priority: "integer",
  exchange: "text",
  routingKey: "text",
  ownRouting: "integer",
  origin: "text",
  scheduleId: "id",
  schedule: "text",
  timezone: "text",
  previousOccurrence: "instant",
  previousFired: "instant",
  scheduledFor: "instant",
  dueAt: "instant",
  expiresIn: "number",
  expiresAt: "instant",
  key: "text",
  retryOf: "id",
  enqueuedBy: "id",
  ifFailed: "text",
  parentsLeft: "integer",
  awaited: "boolean",
  trace: "text",
  state: "text",
  reason: "text",
  attempt: "integer",
  failures: "integer",
  crashes: "integer",
  node: "text",
  target: "text",
  externalId: "text",
  envelope: "text",
  sentAt: "instant",
  checkAt: "instant",
  blocksUntil: "instant",
  result: "json",
  error: "json",
  skippedUntil: "instant",
  skippedCount: "integer",
  createdAt: "instant",
  startedAt: "instant",
  finishedAt: "instant",
};

const PAYLOADS = ["input", "args", "headers", "result", "envelope"] as const;

/** A run without its payloads: all that ending it, or explaining it, needs. */
export type RunFacts = Omit<RunRecord, (typeof PAYLOADS)[number]>;

export const FACT_COLUMNS: Columns<RunFacts> = omitColumns(RUN_COLUMNS, PAYLOADS);

export interface RunQuery {
  ids?: readonly string[] | undefined;
  state?: RunState | readonly RunState[] | undefined;
  tenant?: string | undefined;
  task?: string | undefined;
  queue?: string | undefined;
  schedule?: string | undefined;
  scheduleId?: string | readonly string[] | undefined;
  origin?: Origin | undefined;
  key?: string | undefined;
  retryOf?: string | readonly string[] | undefined;
  retried?: boolean | undefined;
  externalId?: string | readonly string[] | undefined;
  enqueuedBy?: string | undefined;
  parentOf?: string | undefined;
  finished?: boolean | undefined;
  since?: Instant | undefined;
  until?: Instant | undefined;
  /** An id. */
  before?: string | undefined;
  limit?: number | undefined;
  /** Otherwise the newest come first. */
  oldestFirst?: boolean | undefined;
}

/** The tables that can hold a match. */
export function tablesFor({ state, finished }: RunQuery): string[] {
  const within = (states: readonly RunState[]) =>
    state === undefined || [state].flat().some((wanted) => states.includes(wanted));
  return [
    ...(finished !== true && within(UNFINISHED_STATES) ? [ACTIVE] : []),
    ...(finished !== false && within(FINAL_STATES) ? [FINISHED] : []),
  ];
}

/** For a table named `t`. */
export function runConditions(dialect: Dialect, table: string, find: RunQuery): Sql {
  const { ids, state, tenant, task, queue, schedule, scheduleId, origin, retryOf } = find;
  const { externalId, enqueuedBy, parentOf, key, since, until, before } = find;
  const exact = { id: ids, state, tenant, task, queue, schedule, scheduleId, origin, retryOf };
  const time = table === ACTIVE ? sql`t.created_at` : sql`t.finished_at`;
  return allOf([
    ...equalities(dialect, RUN_COLUMNS, { ...exact, externalId, enqueuedBy }),
    // Said again in the words of the partial indexes, which SQLite would not work out.
    state !== undefined && ![state].flat().includes("succeeded") && sql`t.state <> 'succeeded'`,
    tenant !== undefined && tenant !== "public" && sql`t.tenant <> 'public'`,
    queue !== undefined && queue !== "default" && sql`t.queue <> 'default'`,
    key !== undefined && sql`t.id IN (SELECT run_id FROM tidebeat_run_keys WHERE key = ${key})`,
    parentOf !== undefined &&
      dialect.among(
        sql`t.id`,
        sql`SELECT run_id FROM tidebeat_links WHERE child_id = ${dialect.value("id", parentOf)}`,
      ),
    find.retried !== undefined &&
      sql`${raw(find.retried ? "" : "NOT")} EXISTS (SELECT 1 FROM tidebeat_runs AS r WHERE r.retry_of = t.id)`,
    since !== undefined && sql`${time} >= ${dialect.value("instant", since)}`,
    until !== undefined && sql`${time} < ${dialect.value("instant", until)}`,
    before !== undefined && sql`t.id < ${dialect.value("id", before)}`,
  ]);
}

/** Newest first, and whole, so only for a few. For any number there is run-batches.ts. */
export function findRuns(find: RunQuery): Work<RunRecord[]> {
  return findRunFields(RUN_COLUMNS, find);
}

export function* findRunFields<Row>(columns: Columns<Row>, find: RunQuery): Work<Row[]> {
  if (tablesFor(find).length === 0) return [];
  return yield* select(columns, newestRuns(yield* currentDialect(), storedList(columns), find));
}

export const storedList = (columns: object) =>
  raw([...new Set(["id", ...Object.keys(columns)])].map(columnName).join(", "));

/** FROM and so on. One statement reads both tables, so a run that is just finishing is seen once. */
export function newestRuns(dialect: Dialect, list: Sql, find: RunQuery): Sql {
  const newest = sql`ORDER BY t.id ${raw(find.oldestFirst ? "ASC" : "DESC")} ${find.limit === undefined ? NOTHING : sql`LIMIT ${find.limit}`}`;
  const parts = tablesFor(find).map(
    (table) => sql`SELECT * FROM (SELECT ${list} FROM ${raw(table)} AS t
      WHERE ${runConditions(dialect, table, find)} ${newest}) AS part`,
  );
  return sql`FROM (${join(parts, " UNION ALL ")}) AS t ${newest}`;
}

/** Stops counting at `atMost` in each table. */
export function* countRuns(find: RunQuery, atMost = 2 ** 31 - 1): Work<number> {
  const dialect = yield* currentDialect();
  let total = 0;
  for (const table of tablesFor(find)) {
    const [row] = yield* query<{ count: number }>(sql`SELECT CAST(count(*) AS integer) AS count
      FROM (SELECT 1 FROM ${raw(table)} AS t WHERE ${runConditions(dialect, table, find)}
        LIMIT ${atMost}) AS counted`);
    total += row?.count ?? 0;
  }
  return total;
}

export function* lockActiveRuns(find: RunQuery): Work<RunFacts[]> {
  const dialect = yield* currentDialect();
  return yield* select(
    FACT_COLUMNS,
    sql`FROM tidebeat_active_runs AS t WHERE ${runConditions(dialect, ACTIVE, find)}
      ORDER BY t.id ${dialect.forUpdate}`,
  );
}

export function* reserveRunIds(count: number): Work<string[]> {
  return count === 0 ? [] : yield* (yield* currentDialect()).reserveRunIds(count);
}

/** The database's time plus `ms`. */
export function nowPlus(dialect: Dialect, ms: number | Sql): Sql {
  if (ms === 0) return dialect.now();
  return dialect.name === "postgres"
    ? sql`${dialect.now()} + ${ms}::float8 * interval '1 millisecond'`
    : sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${dialect.now()}, (${ms} / 1000.0) || ' seconds')`;
}

/** Those that are finished from the start go straight to history. */
export function* insertRuns(records: readonly RunRecord[]): Work<void> {
  yield* insertRows(
    ACTIVE,
    RUN_COLUMNS,
    records.filter((run) => run.finishedAt === null),
  );
  yield* insertRows(
    FINISHED,
    RUN_COLUMNS,
    records.filter((run) => run.finishedAt !== null),
  );
}

/** Sets these fields of unfinished runs that the transaction has locked. */
export function* updateActiveRuns<Key extends keyof RunRecord>(
  keys: readonly Key[],
  records: readonly Pick<RunRecord, Key | "id">[],
): Work<void> {
  yield* updateRows(ACTIVE, pickColumns(RUN_COLUMNS, ["id" as const, ...keys]), records);
}

export function* deleteLinksOf(childIds: readonly string[]): Work<void> {
  if (childIds.length === 0) return;
  const ofChildren = (yield* currentDialect()).anyOf(sql`child_id`, "id", childIds);
  yield* query(sql`DELETE FROM tidebeat_links WHERE ${ofChildren}`);
}

/** Deletes finished runs with their attempts, their keys and their links to parents. */
export function* deleteFinishedRuns(ids: readonly string[]): Work<void> {
  if (ids.length === 0) return;
  const dialect = yield* currentDialect();
  const ofRuns = dialect.anyOf(sql`run_id`, "id", ids);
  yield* query(sql`DELETE FROM tidebeat_run_keys WHERE ${ofRuns}`);
  yield* query(sql`DELETE FROM tidebeat_attempts WHERE ${ofRuns}`);
  yield* deleteLinksOf(ids);
  yield* query(sql`DELETE FROM tidebeat_finished_runs WHERE ${dialect.anyOf(sql`id`, "id", ids)}`);
}
