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
  returning,
  select,
  updateRows,
} from "../sql/columns.js";
import type { Dialect } from "../sql/dialect.js";
import { currentDialect } from "../sql/dialect.js";
import { allOf, join, NOTHING, REPEATED, raw, type Sql, sql } from "../sql/sql.js";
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
  finished?: boolean | undefined;
  since?: Instant | undefined;
  until?: Instant | undefined;
  /** An id. */
  before?: string | undefined;
  limit?: number | undefined;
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
  const { externalId, key, since, until, before } = find;
  const exact = { id: ids, state, tenant, task, queue, schedule, scheduleId, origin, retryOf };
  const time = table === ACTIVE ? sql`t.created_at` : sql`t.finished_at`;
  return allOf([
    ...equalities(dialect, RUN_COLUMNS, { ...exact, externalId }),
    // Said again in the words of the partial indexes, which SQLite would not work out.
    state !== undefined && ![state].flat().includes("succeeded") && sql`t.state <> 'succeeded'`,
    tenant !== undefined && tenant !== "public" && sql`t.tenant <> 'public'`,
    queue !== undefined && queue !== "default" && sql`t.queue <> 'default'`,
    key !== undefined && sql`t.id IN (SELECT run_id FROM tidebeat_run_keys WHERE key = ${key})`,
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
  const newest = sql`ORDER BY t.id DESC ${find.limit === undefined ? NOTHING : sql`LIMIT ${find.limit}`}`;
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
export function nowPlus(dialect: Dialect, ms: number): Sql {
  if (ms === 0) return dialect.now();
  return dialect.name === "postgres"
    ? sql`${dialect.now()} + ${ms}::float8 * interval '1 millisecond'`
    : sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${dialect.now()}, ${`${ms / 1000} seconds`})`;
}

const OF_DRAFT = [
  "tenant",
  "task",
  "input",
  "args",
  "headers",
  "key",
  "origin",
  "trace",
  "expiresIn",
  "queue",
  "priority",
  "exchange",
  "routingKey",
  "ownRouting",
] as const;
const ASSIGNED = pickColumns(RUN_COLUMNS, ["id", "createdAt"]);

const NO_RUN_QUOTAS = sql`AND CAST(quotas AS text) NOT LIKE '%"maxWaitingRuns"%'
  AND CAST(quotas AS text) NOT LIKE '%"maxInputBytes"%'`;

/** A run to enqueue, before it has an id or any time. */
export type RunDraft = Pick<RunRecord, (typeof OF_DRAFT)[number]>;

/**
 * Stores a run that falls due `delay` milliseconds after the database's now, in one statement.
 * It stores nothing if the settings are no longer at this revision, or the tenant is unknown.
 * With `quotas`, it also stores nothing for a tenant that has a quota of its own on its runs.
 */
export function* insertDraft(draft: RunDraft, delay: number, revision: string, quotas: boolean) {
  const dialect = yield* currentDialect();
  const values: Partial<Record<keyof RunRecord, Sql>> = {
    state: dialect.value("text", delay > 0 ? "scheduled" : "pending"),
    createdAt: dialect.now(),
    scheduledFor: nowPlus(dialect, delay),
    dueAt: nowPlus(dialect, delay),
    attempt: raw("0"),
    failures: raw("0"),
    crashes: raw("0"),
  };
  if (draft.expiresIn !== null) values.expiresAt = nowPlus(dialect, delay + draft.expiresIn);
  for (const key of OF_DRAFT) {
    if (draft[key] !== null) values[key] = dialect.value(RUN_COLUMNS[key], draft[key]);
  }
  const columns = raw(Object.keys(values).map(columnName).join(", "));
  const [assigned] = yield* returning(
    ASSIGNED,
    sql`${REPEATED}INSERT INTO tidebeat_active_runs (${columns})
      SELECT ${join(Object.values(values))} FROM tidebeat_marks WHERE name = 'settings' AND value = ${revision}
      ${draft.tenant === "public" && !quotas ? NOTHING : sql`AND EXISTS (SELECT 1 FROM tidebeat_tenants WHERE id = ${draft.tenant} ${quotas ? NO_RUN_QUOTAS : NOTHING})`}`,
  );
  return assigned;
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

export interface RunKey {
  runId: string;
  key: string;
  tenant: string;
}

const KEY_COLUMNS: Columns<RunKey> = { runId: "id", key: "text", tenant: "text" };

/** Gives each key with the run that has it: the one offered, or an earlier one. */
export function* takeKeys(offered: readonly RunKey[]): Work<RunKey[]> {
  // The update changes nothing. It returns the row, and keeps pruning from taking it meanwhile.
  const onConflict = sql`ON CONFLICT (key, tenant) DO UPDATE SET key = excluded.key`;
  return yield* insertRows("tidebeat_run_keys", KEY_COLUMNS, offered, {
    onConflict,
    returned: KEY_COLUMNS,
  });
}

/** Deletes finished runs with their attempts and keys. */
export function* deleteFinishedRuns(ids: readonly string[]): Work<void> {
  if (ids.length === 0) return;
  const dialect = yield* currentDialect();
  const ofRuns = dialect.anyOf(sql`run_id`, "id", ids);
  yield* query(sql`DELETE FROM tidebeat_run_keys WHERE ${ofRuns}`);
  yield* query(sql`DELETE FROM tidebeat_attempts WHERE ${ofRuns}`);
  yield* query(sql`DELETE FROM tidebeat_finished_runs WHERE ${dialect.anyOf(sql`id`, "id", ids)}`);
}
