// Supabase grants every new table in `public` to the roles that its web API acts as, so anybody with
// the site's public key could write ours. A migration takes those grants off what it creates. It
// leaves older tables alone, as their grants may be deliberate; `doctor` names them.
import { raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

const IS_WEB_ROLE = "r.rolname IN ('anon', 'authenticated') AND r.rolname <> current_user";

// The prefix is in two parts, as a query's `tidebeat_` gets the schema's name put before it.
const IS_OURS = `starts_with(c.relname, 'tidebeat' || '_') AND c.relnamespace = (
  SELECT relnamespace FROM pg_class WHERE oid = 'tidebeat_migrations'::regclass)`;

export const NOTE_OLDER_TABLES = `DO $$ BEGIN
  PERFORM set_config('tidebeat.older',
    ARRAY(SELECT oid FROM pg_class WHERE starts_with(relname, 'tidebeat_'))::text, true);
END $$;`;

export const REVOKE_WEB_GRANTS = `-- Takes Supabase's default grants off the new tables.
DO $$ DECLARE statement text; BEGIN
  FOR statement IN SELECT format('REVOKE ALL ON %s FROM %I', c.oid::regclass, r.rolname)
    FROM pg_class c, pg_roles r
    WHERE c.relkind IN ('r', 'v', 'S') AND c.oid <> ALL (current_setting('tidebeat.older')::oid[])
      AND ${IS_WEB_ROLE}
      AND ${IS_OURS}
  LOOP EXECUTE statement; END LOOP;
END $$;`;

interface WebGrant {
  role: string;
  /** With its schema, and quoted as SQL needs it. */
  table: string;
}

/** A table with row security is left out: its policies decide, and somebody has written them. */
export function findWebGrants(): Work<WebGrant[]> {
  return query(sql`
    SELECT r.rolname::text AS role, format('%s.%I', c.relnamespace::regnamespace, c.relname) AS "table"
    FROM pg_class c, pg_roles r
    WHERE c.relkind IN ('r', 'v') AND NOT c.relrowsecurity AND ${raw(IS_WEB_ROLE)} AND ${raw(IS_OURS)}
      AND has_schema_privilege(r.oid, c.relnamespace, 'USAGE')
      AND has_table_privilege(r.oid, c.oid, 'SELECT, INSERT, UPDATE, DELETE')
    ORDER BY 1, 2`);
}
