import { raw, type Sql, sql } from "../sql/sql.js";

/**
 * A WITH clause in which `hops` has the first `limit` distinct tasks of a table, and may end with a
 * null. It hops along an index, so each task costs one probe however many rows it has.
 */
export function taskHops(table: string, limit: number): Sql {
  return sql`WITH RECURSIVE hops (step, task) AS (
    SELECT 1, min(task) FROM ${raw(table)}
    UNION ALL
    SELECT h.step + 1, (SELECT min(n.task) FROM ${raw(table)} AS n WHERE n.task > h.task)
    FROM hops AS h WHERE h.task IS NOT NULL AND h.step < ${limit})`;
}
