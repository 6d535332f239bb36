// The latest finished runs of tasks, from a bounded stretch of one index.
import { pickColumns, select } from "../../sql/columns.js";
import { currentDialect, type Dialect } from "../../sql/dialect.js";
import { join, raw, type Sql, sql } from "../../sql/sql.js";
import { FINISHED, RUN_COLUMNS, runConditions, storedList } from "../runs.js";

/** A tenant's runs have an index by tenant, but none by tenant and task. */
const MOST_OF_A_TENANT = 5_000;

const ENDING = pickColumns(RUN_COLUMNS, [
  "id",
  "tenant",
  "task",
  "state",
  "scheduledFor",
  "startedAt",
  "finishedAt",
]);

/** Newest first. For a tenant, a task may have more than `each`. */
export function* findTaskRuns(tasks: readonly string[], each: number, tenant: string | undefined) {
  if (tasks.length === 0) return [];
  const dialect = yield* currentDialect();
  const parts =
    tenant === undefined || tenant === "public"
      ? tasks.map((task) => latest(dialect, "task", task, each))
      : [latest(dialect, "tenant", tenant, MOST_OF_A_TENANT)];
  return yield* select(
    ENDING,
    sql`FROM (${join(parts, " UNION ALL ")}) AS t
      WHERE ${runConditions(dialect, FINISHED, { tenant })}
        AND ${dialect.anyOf(sql`t.task`, "text", tasks)} ORDER BY t.id DESC`,
  );
}

function latest(dialect: Dialect, name: "task" | "tenant", value: string, count: number): Sql {
  const column = raw(`t.${name}`);
  const partial = raw(name === "tenant" ? "AND t.tenant <> 'public'" : "");
  // Given an equality, PostgreSQL may walk the primary key instead and hope for early matches.
  const range =
    dialect.name === "sqlite"
      ? sql`${column} = ${value}`
      : sql`${column} >= ${value} AND ${column} <= ${value}`;
  const newest = sql`SELECT ${storedList(ENDING)} FROM tidebeat_finished_runs AS t
    WHERE ${range} ${partial} ORDER BY ${column} DESC, t.id DESC ${dialect.firstOnly(count)}`;
  // The hidden inner limit has the index walked in order. The outer one keeps the estimate small:
  // without it, a page of tasks took PostgreSQL seconds on five million runs.
  return sql`SELECT * FROM (SELECT * FROM (${newest}) AS newest LIMIT ${count}) AS part`;
}
