// Browser sessions, the one-time links that can be traded for one, and the forms that have acted.
import type { Instant } from "../../timing/instant.js";
import { type Columns, insertRows, returning, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

interface SessionRecord {
  digest: string;
  kind: "link" | "session" | "form";
  /** Null for a link, and for the session that it began. */
  keyId: string | null;
  expiresAt: Instant;
}

const COLUMNS: Columns<SessionRecord> = {
  digest: "text",
  kind: "text",
  keyId: "id",
  expiresAt: "instant",
};

/** Gives whether it is new. Also clears away some that have expired, so the table needs no upkeep. */
export function* insertSession(session: SessionRecord): Work<boolean> {
  const dialect = yield* currentDialect();
  yield* query(sql`DELETE FROM tidebeat_sessions WHERE digest IN (SELECT digest
    FROM tidebeat_sessions WHERE expires_at <= ${dialect.now()} LIMIT 100 ${dialect.skipLocked})`);
  const options = { onConflict: sql`ON CONFLICT (digest) DO NOTHING`, returned: COLUMNS };
  return (yield* insertRows("tidebeat_sessions", COLUMNS, [session], options)).length > 0;
}

export function* findSession(kind: SessionRecord["kind"], digest: string) {
  const now = (yield* currentDialect()).now();
  const [session] = yield* select(
    COLUMNS,
    sql`FROM tidebeat_sessions AS t
      WHERE t.digest = ${digest} AND t.kind = ${kind} AND t.expires_at > ${now}`,
  );
  return session;
}

/** Gives whether a live one was there. Of several callers at once, only one hears that it was. */
export function* deleteSession(kind: SessionRecord["kind"], digest: string): Work<boolean> {
  const now = (yield* currentDialect()).now();
  const deleted = yield* returning(
    COLUMNS,
    sql`DELETE FROM tidebeat_sessions
      WHERE digest = ${digest} AND kind = ${kind} AND expires_at > ${now}`,
  );
  return deleted.length > 0;
}
