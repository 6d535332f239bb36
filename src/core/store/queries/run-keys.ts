// A key names the newest run that was enqueued with it. Its row is also its lock: whoever may move
// the key, or change its run, locks the key first and the run second.
import type { RunRecord } from "../../model/run.js";
import { type Columns, insertRows, select } from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { deleteLinksOf, updateActiveRuns } from "./runs.js";

interface RunKey {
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

/** For keys that the transaction has taken. */
export function* moveKeys(keys: readonly RunKey[]): Work<void> {
  const onConflict = sql`ON CONFLICT (key, tenant) DO UPDATE SET run_id = excluded.run_id`;
  yield* insertRows("tidebeat_run_keys", KEY_COLUMNS, keys, { onConflict });
}

/** For an unfinished run named `t`. One that is past its expiry never will start. */
export const yetToStart = (dialect: Dialect): Sql =>
  sql`t.attempt = 0 AND coalesce(t.expires_at > ${dialect.now()}, true)`;

/** Gives the ids of those that have not started. None of them can until the transaction ends. */
export function* lockUnstartedRuns(ids: readonly string[]): Work<string[]> {
  if (ids.length === 0) return [];
  const dialect = yield* currentDialect();
  const rows = yield* select<{ id: string }>(
    { id: "id" },
    sql`FROM tidebeat_active_runs AS t WHERE ${dialect.anyOf(sql`t.id`, "id", ids)}
      AND ${yetToStart(dialect)} ORDER BY t.id ${dialect.forUpdate}`,
  );
  return rows.map(({ id }) => id);
}

/**
 * Parts of an UPDATE that undoes the claims of these runs. A run whose key has passed to a newer one,
 * or is locked by a caller who may be passing it on, stays one that has started. The other keys are
 * rewritten, so that a caller who saw their runs as claimed looks again (run-drafts.ts).
 */
export function undoingClaims(dialect: Dialect, ids: readonly string[]) {
  const free = sql`SELECT run_id FROM tidebeat_run_keys
    WHERE ${dialect.anyOf(sql`run_id`, "id", ids)} ${dialect.skipLocked}`;
  const kept =
    dialect.name === "postgres"
      ? sql`UPDATE tidebeat_run_keys SET run_id = run_id
          WHERE ${dialect.among(sql`run_id`, free)} RETURNING run_id`
      : free;
  return {
    withKeys: sql`WITH kept AS (${kept})`,
    attempt: sql`CASE WHEN attempt > 1 OR key IS NULL OR id IN (SELECT run_id FROM kept)
      THEN attempt - 1 ELSE attempt END`,
  };
}

/** What `ifExists: "replace"` gives anew. The run keeps its id, its age and its children. */
export const REPLACED_FIELDS = [
  "task",
  "input",
  "args",
  "headers",
  "origin",
  "trace",
  "enqueuedBy",
  "queue",
  "priority",
  "exchange",
  "routingKey",
  "ownRouting",
  "state",
  "reason",
  "scheduledFor",
  "dueAt",
  "expiresIn",
  "expiresAt",
  "ifFailed",
  "parentsLeft",
  "envelope",
  "target",
  "externalId",
] as const satisfies readonly (keyof RunRecord)[];

/** A new input may have another value, so a replaced run leaves the line of its old one (lines.ts). */
export const OUT_OF_LINE = sql`line = NULL, aside_until = NULL`;

/** For runs that the transaction has locked. They lose their parents. */
export function* replaceRuns(runs: readonly RunRecord[]): Work<void> {
  if (runs.length === 0) return;
  const ids = runs.map(({ id }) => id);
  yield* deleteLinksOf(ids);
  yield* updateActiveRuns(REPLACED_FIELDS, runs);
  const chosen = (yield* currentDialect()).anyOf(sql`id`, "id", ids);
  yield* query(
    sql`UPDATE tidebeat_active_runs SET ${OUT_OF_LINE} WHERE ${chosen} AND line IS NOT NULL`,
  );
}
