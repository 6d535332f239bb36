import type { QueryAnswer } from "../../core/store/sql/database.js";
import { adapter } from "./adapter.js";

export interface KyselyTransaction {
  readonly isTransaction: true;
  withoutPlugins(): { executeQuery(query: never): Promise<QueryAnswer> };
}

/** For the `trx` of `db.transaction().execute(…)` or of `db.startTransaction().execute()`. */
export const fromKysely = adapter<KyselyTransaction>({
  begunBy: "db.transaction().execute(…)",
  isTransaction: (given) => given.isTransaction === true && "withoutPlugins" in given,
  adapt(transaction) {
    // Plugins rename columns, and parse text that looks like JSON.
    const plain = transaction.withoutPlugins();
    return (sql, parameters) => {
      // What `CompiledQuery.raw` makes.
      const query = { kind: "RawNode", sqlFragments: [sql], parameters: [] };
      const queryId = { queryId: "tidebeat" };
      return plain.executeQuery({ sql, parameters, query, queryId } as never);
    };
  },
});
