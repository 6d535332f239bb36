// Ends attempts. Matching on the attempt's number fences out a node whose lease has lapsed: by the
// time it answers, the run is gone, or waits with no node, or is on a later attempt.
import type { FinalState, RunRecord } from "../../model/run.js";
import {
  type Bulk,
  bulk,
  type Columns,
  columnName,
  inStatements,
  keysOf,
  pickColumns,
  returning,
} from "../sql/columns.js";
import { ENGINE_LOCK_WAIT_MS } from "../sql/database.js";
import { currentDialect, nowForAll } from "../sql/dialect.js";
import { join, NOTHING, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { undoingClaims } from "./run-keys.js";
import { ACTIVE, RUN_COLUMNS } from "./runs.js";

type Attempt = Pick<RunRecord, "id" | "attempt">;
type Counts = "id" | "attempt" | "failures" | "crashes" | "reason" | "error";

export interface Ending extends Pick<RunRecord, Counts | "result"> {
  state: FinalState;
}

/** Back to waiting, for another attempt. */
export interface Return extends Pick<RunRecord, Counts | "dueAt"> {
  state: "scheduled" | "pending";
}

const COUNTS = ["id", "attempt", "failures", "crashes", "reason", "error", "state"] as const;
const ENDING = pickColumns(RUN_COLUMNS, [...COUNTS, "result"]) as Columns<Ending>;
const RETURN = pickColumns(RUN_COLUMNS, [...COUNTS, "dueAt"]) as Columns<Return>;
const ID: Columns<{ id: string }> = { id: "id" };
const ATTEMPT = pickColumns(RUN_COLUMNS, ["id", "attempt"]);

const CARRIED = keysOf(RUN_COLUMNS).filter((key) => !(key in ENDING) && key !== "finishedAt");
const HISTORY = raw([...CARRIED, ...keysOf(ENDING), "finishedAt"].map(columnName).join(", "));
const CARRIED_VALUES = raw(CARRIED.map((key) => `t.${columnName(key)}`).join(", "));

/**
 * "held" is for the node that runs the attempt. "locked" is for a transaction that has just read
 * and locked the rows, whatever state they are in. "unawaited" is "held", and also refuses a run
 * that has become `awaited`, even while the statement waited for its lock.
 */
export type Fence = "held" | "locked" | "unawaited";

function fenced<Row extends Attempt>(
  rows: Bulk<Row>,
  fence: Fence,
  found = rows.finds(sql`t.id`),
): Sql {
  // Spelled so that no planner takes it for a reason to scan the index of held runs.
  return sql`${found} AND t.attempt = ${rows.column("attempt")}
    ${raw(fence === "locked" ? "" : "AND coalesce(t.node, '') <> ''")}
    ${raw(fence === "unawaited" ? "AND NOT coalesce(t.awaited, false)" : "")}`;
}

/**
 * Behind a pooler the worker's fast path has neither a session nor a BEGIN to limit its wait for a
 * lock, so the statement does it, before it reads a row. A shorter limit is kept.
 */
const BRIEF_LOCK_WAIT = raw(`AND (SELECT current_setting('lock_timeout') LIKE '%ms'
  OR set_config('lock_timeout', '${ENGINE_LOCK_WAIT_MS}', true) <> '')`);

export interface Moved {
  /** Of the runs whose ending was accepted. */
  ids: string[];
  /** Of those among them that are `awaited`. */
  awaited: string[];
}

export function* moveToHistory(endings: readonly Ending[], fence: Fence): Work<Moved> {
  const moved: Moved = { ids: [], awaited: [] };
  for (const some of inStatements(endings)) {
    const { ids, awaited } = yield* moveSome(some, fence);
    moved.ids.push(...ids);
    moved.awaited.push(...awaited);
  }
  return moved;
}

function* moveSome(endings: readonly Ending[], fence: Fence): Work<Moved> {
  const dialect = yield* currentDialect();
  const rows = bulk(dialect, ENDING, endings);
  const ending = keysOf(ENDING).map(
    (key) => sql`${key === "id" ? sql`t.id` : rows.column(key)} AS ${raw(columnName(key))}`,
  );
  const values = sql`${CARRIED_VALUES}, ${join(ending)}, ${nowForAll(dialect)} AS finished_at`;
  const insert = sql`INSERT INTO tidebeat_finished_runs (${HISTORY})`;
  if (dialect.name === "postgres") {
    return yield* readMoved(sql`WITH gone AS (
        DELETE FROM tidebeat_active_runs AS t ${rows.joined("USING")}
        WHERE ${fenced(rows, fence)} ${fence === "locked" ? NOTHING : BRIEF_LOCK_WAIT} RETURNING ${values}),
      kept AS (${insert} SELECT * FROM gone RETURNING id, awaited)
      SELECT string_agg(id::text, ',') AS ids,
        string_agg(id::text, ',') FILTER (WHERE awaited) AS awaited FROM kept`);
  }
  const accepted = <Row extends Attempt>(given: Bulk<Row>) =>
    sql`FROM ${given.table} CROSS JOIN tidebeat_active_runs AS t
      WHERE ${fenced(given, fence, sql`t.id = v.c0`)}`;
  const moved = yield* readMoved(sql`SELECT group_concat(t.id) AS ids,
    group_concat(t.id) FILTER (WHERE t.awaited) AS awaited ${accepted(bulk(dialect, ATTEMPT, endings))}`);
  yield* query(sql`${insert} SELECT ${values} ${accepted(rows)}`);
  yield* query(sql`DELETE FROM ${raw(ACTIVE)} WHERE ${dialect.anyOf(sql`id`, "id", moved.ids)}`);
  return moved;
}

/** One row of ids is much cheaper to read than a row for each. */
function* readMoved(statement: Sql): Work<Moved> {
  const [moved] = yield* query<Record<keyof Moved, string | null>>(statement);
  return { ids: moved?.ids?.split(",") ?? [], awaited: moved?.awaited?.split(",") ?? [] };
}

/** Gives the ids of those that were accepted. */
export function* returnToWaiting(returns: readonly Return[]): Work<string[]> {
  if (returns.length === 0) return [];
  const rows = bulk(yield* currentDialect(), RETURN, returns);
  const sets = (["state", "dueAt", "failures", "crashes", "reason", "error"] as const).map(
    (key) => sql`${raw(columnName(key))} = ${rows.column(key)}`,
  );
  const returned = yield* returning(
    ID,
    sql`UPDATE tidebeat_active_runs AS t SET ${join(sets)}, node = NULL
      ${rows.joined("FROM")} WHERE ${fenced(rows, "held")}`,
  );
  return returned.map(({ id }) => id);
}

/** Undoes claims whose attempts never began. A run that someone has locked stays for the next time. */
export function* unclaim(node: string, ids: readonly string[]): Work<void> {
  const dialect = yield* currentDialect();
  const free = sql`SELECT id FROM tidebeat_active_runs
    WHERE ${dialect.anyOf(sql`id`, "id", ids)} AND node = ${node} ${dialect.skipLocked}`;
  const { withKeys, attempt } = undoingClaims(dialect, ids);
  yield* query(sql`${withKeys} UPDATE tidebeat_active_runs
    SET state = 'pending', node = NULL, attempt = ${attempt}, started_at = NULL, target = NULL
    WHERE ${dialect.among(sql`id`, free)}`);
}
