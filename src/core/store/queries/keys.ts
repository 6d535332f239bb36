import type { Instant } from "../../timing/instant.js";
import { type Columns, equalities, insertRows, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { allOf, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export interface KeyRecord {
  id: string;
  hint: string;
  name: string;
  role: string;
  tenant: string | null;
  createdAt: Instant;
  createdBy: string | null;
  lastUsedAt: Instant | null;
  revokedAt: Instant | null;
}

type NewKey = Omit<KeyRecord, "id" | "lastUsedAt" | "revokedAt"> & { digest: string };

const GIVEN = {
  hint: "text",
  name: "text",
  role: "text",
  tenant: "text",
  createdAt: "instant",
  createdBy: "text",
} as const;

const COLUMNS: Columns<KeyRecord> = {
  id: "id",
  ...GIVEN,
  lastUsedAt: "instant",
  revokedAt: "instant",
};

export interface KeyQuery {
  id?: string | undefined;
  digest?: string | undefined;
  tenant?: string | undefined;
  revoked?: boolean | undefined;
  /** An id. */
  before?: string | undefined;
  limit?: number | undefined;
}

export function* insertKey(key: NewKey): Work<KeyRecord> {
  const columns = { digest: "text", ...GIVEN } as const;
  const [record] = yield* insertRows<NewKey, KeyRecord>("tidebeat_keys", columns, [key], {
    returned: COLUMNS,
  });
  return record as KeyRecord;
}

/** Newest first. */
export function* findKeys(find: KeyQuery): Work<KeyRecord[]> {
  const dialect = yield* currentDialect();
  const { id, digest, tenant, revoked, before, limit = 1 } = find;
  const where = allOf([
    ...equalities(dialect, COLUMNS, { id, tenant }),
    digest !== undefined && sql`t.digest = ${digest}`,
    revoked === true && sql`t.revoked_at IS NOT NULL`,
    revoked === false && sql`t.revoked_at IS NULL`,
    before !== undefined && sql`t.id < ${dialect.value("id", before)}`,
  ]);
  return yield* select(
    COLUMNS,
    sql`FROM tidebeat_keys AS t WHERE ${where} ORDER BY t.id DESC LIMIT ${limit}`,
  );
}

export function* markKeyUsed(id: string): Work<void> {
  const dialect = yield* currentDialect();
  yield* query(
    sql`UPDATE tidebeat_keys SET last_used_at = ${dialect.now()} WHERE id = ${dialect.value("id", id)}`,
  );
}

export function* markKeyRevoked(id: string, at: Instant): Work<void> {
  const dialect = yield* currentDialect();
  const key = dialect.value("id", id);
  yield* query(
    sql`UPDATE tidebeat_keys SET revoked_at = ${dialect.value("instant", at)} WHERE id = ${key}`,
  );
  yield* query(sql`DELETE FROM tidebeat_sessions WHERE key_id = ${key}`);
}
