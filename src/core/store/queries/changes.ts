import type { ChangeRecord } from "../../model/change.js";
import type { Instant } from "../../timing/instant.js";
import { type Batch, selectBatch } from "../sql/batches.js";
import { type Columns, equalities, insertRows } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { allOf, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export type NewChange = Omit<ChangeRecord, "id">;

const NEW_COLUMNS: Columns<NewChange> = {
  scheduleId: "id",
  tenant: "text",
  name: "text",
  version: "integer",
  action: "text",
  at: "instant",
  actor: "text",
  door: "text",
  note: "text",
  before: "text",
  after: "text",
};

const COLUMNS: Columns<ChangeRecord> = { id: "id", ...NEW_COLUMNS };

export function* insertChanges(changes: readonly NewChange[]): Work<void> {
  yield* insertRows("tidebeat_changes", NEW_COLUMNS, changes);
}

export interface ChangeQuery {
  scheduleId?: string | undefined;
  tenant?: string | readonly string[] | undefined;
  /** The removal of a schedule that had this name. */
  removed?: string | undefined;
  /** An id. */
  before?: string | undefined;
  until?: Instant | undefined;
  limit: number;
}

/** Newest first, and maybe fewer than the limit: `findChangeBatch` tells whether there are more. */
export function* findChanges(find: ChangeQuery): Work<ChangeRecord[]> {
  return (yield* findChangeBatch(find)).rows;
}

export function* findChangeBatch(find: ChangeQuery): Work<Batch<ChangeRecord>> {
  const dialect = yield* currentDialect();
  const { scheduleId, tenant, removed, before, until } = find;
  const where = allOf([
    ...equalities(dialect, COLUMNS, { scheduleId, tenant, name: removed }),
    removed !== undefined && sql`t.action = 'removed'`,
    before !== undefined && sql`t.id < ${dialect.value("id", before)}`,
    until !== undefined && sql`t.at <= ${dialect.value("instant", until)}`,
  ]);
  return yield* selectBatch(
    COLUMNS,
    { rows: find.limit },
    (limit) => sql`FROM tidebeat_changes AS t WHERE ${where} ORDER BY t.id DESC LIMIT ${limit}`,
  );
}

/** Gives how many were deleted. */
export function* deleteTenantChanges(tenant: string, limit: number): Work<number> {
  const gone = yield* query(sql`DELETE FROM tidebeat_changes WHERE id IN (
    SELECT id FROM tidebeat_changes WHERE tenant = ${tenant} LIMIT ${limit}) RETURNING 1 AS one`);
  return gone.length;
}
