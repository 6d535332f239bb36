// Runs that have failed because they keep ending their nodes.
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

/**
 * Forgets the crashes of the waiting runs that lost a node together with one of these. It reads
 * through the unfinished runs, which is too rare to be worth an index that every write would pay for.
 */
export function* clearSuspectsBeside(culprits: readonly string[]): Work<void> {
  const dialect = yield* currentDialect();
  const nodes = sql`SELECT node FROM tidebeat_attempts
    WHERE ${dialect.anyOf(sql`run_id`, "id", culprits)} AND outcome = 'crashed'`;
  const beside = sql`SELECT t.id FROM tidebeat_active_runs AS t
    WHERE t.crashes > 0 AND t.node IS NULL AND EXISTS (SELECT 1 FROM tidebeat_attempts AS a
      WHERE a.run_id = t.id AND a.outcome = 'crashed' AND a.node IN (${nodes}))
    ${dialect.skipLocked}`;
  yield* query(
    sql`UPDATE tidebeat_active_runs SET crashes = 0 WHERE ${dialect.among(sql`id`, beside)}`,
  );
}
