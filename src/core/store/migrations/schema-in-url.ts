import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

/** The comment on the table of migrations, unless format 5 made it, which ignored `?schema=`. */
export const READS_SCHEMA_IN_URL = "Made by a Tidebeat that reads the schema in a URL";

/**
 * The schema for a URL that names one; undefined leaves it to the search path. That is so where the
 * path leads there anyway, as all nodes must name their locks alike. It is also so where the schema
 * has no tables of ours, and the path has some that may have been made through this very URL.
 */
export function* findSchemaToUse(named: string): Work<string | undefined> {
  const [found] = yield* query<{ byPath: boolean }>(sql`
    SELECT CASE WHEN on_path IS NULL THEN current_schema() = ${named}::text
      WHEN in_named IS NULL THEN obj_description(on_path, 'pg_class') IS DISTINCT FROM ${READS_SCHEMA_IN_URL}
      ELSE in_named = on_path END AS "byPath"
    FROM (SELECT to_regclass('tidebeat_migrations')::oid AS on_path, (
      SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE n.nspname = ${named}::text AND c.relname = 'tidebeat_migrations') AS in_named) AS ledgers`);
  return found?.byPath ? undefined : named;
}
