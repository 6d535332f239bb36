import type { QueryAnswer } from "../../core/store/sql/database.js";
import { adapter } from "./adapter.js";

export interface PostgresJsTransaction {
  unsafe(
    sql: string,
    parameters: (string | number | null)[],
  ): PromiseLike<QueryAnswer> & { transform?(on: false): unknown };
  savepoint: unknown;
}

/** For the `tx` of `sql.begin(…)`. */
export const fromPostgresJs = adapter<PostgresJsTransaction>({
  begunBy: "sql.begin(…)",
  isTransaction: (given) => typeof given.savepoint === "function" && "unsafe" in given,
  adapt: (transaction) => (sql, parameters) => {
    const query = transaction.unsafe(sql, parameters);
    // The application's transforms would rename our columns.
    query.transform?.(false);
    return query;
  },
});
