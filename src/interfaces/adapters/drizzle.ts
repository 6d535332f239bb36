import type { CallersTransaction, QueryAnswer } from "../../core/store/sql/database.js";
import { anotherCopy } from "../../core/store/sqlite/one-copy.js";
import { adapter } from "./adapter.js";

export interface DrizzleTransaction {
  rollback(): unknown;
}

/** Drizzle's own way to run SQL needs its `sql` tag, which cannot be had without importing it. */
interface Session {
  client?: CallersTransaction;
  prepareQuery(
    query: { sql: string; params: unknown[] },
    fields: undefined,
    name: undefined,
    asArrays: false,
  ): { execute(): Promise<QueryAnswer> };
}

/** For the `tx` of `db.transaction(…)`: on PostgreSQL, or on SQLite with `better-sqlite3`. */
export const fromDrizzle = adapter<DrizzleTransaction>({
  begunBy: "db.transaction(…)",
  isTransaction: (given) => typeof given.rollback === "function" && "session" in given,
  adapt(transaction) {
    const { session } = transaction as unknown as { session: Session };
    if ("execute" in transaction) {
      return (sql, params) =>
        session
          .prepareQuery({ sql, params }, undefined, undefined, false)
          .execute()
          // Drizzle's wrapper has the statement and all its values in place of the server's words.
          .catch((error) => Promise.reject(error.cause ?? error));
    }
    // On SQLite the transaction is synchronous, and only the handle can act before it ends.
    if (session.client && "prepare" in session.client) return session.client;
    throw anotherCopy();
  },
});
