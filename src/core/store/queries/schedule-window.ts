// A page of schedules that reads a bounded stretch of one index, whatever the filter.

import type { ScheduleRecord } from "../../model/schedule.js";
import type { Batch } from "../sql/batches.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import {
  findScheduleBatch,
  type ScheduleKey,
  type ScheduleQuery,
  scheduleConditions,
} from "./schedules.js";

interface ScheduleWindow {
  found: Batch<ScheduleRecord>;
  /** The last schedule looked at, if the search stopped short of both its limit and the end. */
  reached?: ScheduleKey | undefined;
}

export function* scanSchedules(
  find: ScheduleQuery & { limit: number },
  examine: number | undefined,
): Work<ScheduleWindow> {
  if (examine === undefined || find.ids) return { found: yield* findScheduleBatch(find) };
  const dialect = yield* currentDialect();
  const stretch = stretchFor(dialect, find);
  const matches = yield* query<{ id: string }>(sql`SELECT CAST(t.id AS text) AS id
    FROM (SELECT t.* ${stretch} ${dialect.firstOnly(examine)}) AS t WHERE ${scheduleConditions(dialect, find)}
    ORDER BY t.tenant, t.name LIMIT ${find.limit}`);
  const found = yield* findScheduleBatch({ ids: matches.map(({ id }) => id), limit: find.limit });
  if (found.full) return { found };
  const [reached, beyond] = yield* query<ScheduleKey>(
    sql`SELECT t.tenant, t.name ${stretch} ${dialect.firstOnly(2)} OFFSET ${examine - 1}`,
  );
  return { found, reached: beyond && reached };
}

/** Counts the matches among the first rows of the index. With more rows left, it is a lower bound. */
export function* countInWindow(find: ScheduleQuery, examine: number) {
  const dialect = yield* currentDialect();
  const stretch = stretchFor(dialect, find);
  const [row] = yield* query<{ count: number }>(sql`SELECT CAST(count(*) AS integer) AS count
    FROM (SELECT t.* ${stretch} ${dialect.firstOnly(examine)}) AS t WHERE ${scheduleConditions(dialect, find)}`);
  const more = yield* query(
    sql`SELECT 1 AS one ${stretch} ${dialect.firstOnly(1)} OFFSET ${examine}`,
  );
  return { count: row?.count ?? 0, exact: more.length === 0 };
}

function stretchFor(dialect: Dialect, find: ScheduleQuery): Sql {
  return sql`FROM tidebeat_schedules AS t
    WHERE ${scheduleConditions(dialect, indexedPart(find))} ORDER BY t.tenant, t.name`;
}

/** The conditions that one index answers in the order of tenant and name. */
function indexedPart({ tenant, after, task, status, name, source }: ScheduleQuery): ScheduleQuery {
  const prefix = tenant !== undefined && /^[^*]+\*?$/.test(name ?? "") ? name : undefined;
  const ordered = { tenant, after, name: prefix, source: source || undefined };
  const [only, other] = [status].flat();
  const rare = only !== undefined && only !== "active" && other === undefined;
  return rare ? { ...ordered, status } : { ...ordered, task };
}
