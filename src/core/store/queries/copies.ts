// A source's copies, and the tenants that have none, each from a bounded stretch of one index.
import type { ScheduleStatus } from "../../model/schedule-input.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

function copiesAfter(dialect: Dialect, sourceId: string, after: string, limit: number) {
  return sql`FROM tidebeat_schedules AS t WHERE t.source_id = ${dialect.value("id", sourceId)}
    AND t.tenant > ${after} ORDER BY t.source_id, t.tenant ${dialect.firstOnly(limit)}`;
}

/** In the order of tenant. */
export function* findCopyIds(sourceId: string, after: string, limit: number) {
  const copies = copiesAfter(yield* currentDialect(), sourceId, after, limit);
  return yield* query<{ id: string; tenant: string }>(
    sql`SELECT CAST(t.id AS text) AS id, t.tenant ${copies}`,
  );
}

/** Counts the first `atMost`. */
export function* countCopies(sourceId: string, atMost: number) {
  const copies = copiesAfter(yield* currentDialect(), sourceId, "", atMost);
  return yield* query<{ status: ScheduleStatus; count: number }>(
    sql`SELECT status, CAST(count(*) AS integer) AS count
      FROM (SELECT t.status ${copies}) AS copies GROUP BY status ORDER BY status`,
  );
}

/** Those of the ids for which the source has no copy. */
export function* withoutCopy(sourceId: string, tenants: readonly string[]): Work<string[]> {
  if (tenants.length === 0) return [];
  const dialect = yield* currentDialect();
  const rows = yield* query<{ tenant: string }>(sql`SELECT t.tenant FROM tidebeat_schedules AS t
    WHERE t.source_id = ${dialect.value("id", sourceId)}
      AND ${dialect.anyOf(sql`t.tenant`, "text", tenants)}`);
  const served = new Set(rows.map(({ tenant }) => tenant));
  return tenants.filter((tenant) => !served.has(tenant));
}
