import type { QueryAnswer } from "../../core/store/sql/database.js";
import { adapter } from "./adapter.js";

export interface KnexTransaction {
  isCompleted(): boolean;
  client: object;
}

interface Client {
  dialect: string;
  acquireConnection(): Promise<unknown>;
  query(
    connection: unknown,
    query: object,
  ): Promise<{ response: QueryAnswer | { changes: number } }>;
}

/** For the `trx` of `knex.transaction(…)`, with `pg` or `better-sqlite3`. */
export const fromKnex = adapter<KnexTransaction>({
  begunBy: "knex.transaction(…)",
  isTransaction: (given) => typeof given.isCompleted === "function",
  // Not `trx.raw`, whose rows pass through `postProcessResponse`, which may rename their columns.
  adapt: (transaction) => async (text, bindings) => {
    const client = transaction.client as Client;
    // Knex numbers each bare question mark, and ours are numbered already.
    const sql = client.dialect === "postgresql" ? text.replaceAll("?", "\\?") : text;
    const connection = await client.acquireConnection();
    const { response } = await client.query(connection, { method: "raw", sql, bindings });
    return "changes" in response ? [] : response;
  },
});
