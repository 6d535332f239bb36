// Work in a transaction that the caller has begun, and will end.
import type pg from "pg";
import { invalid } from "../../errors/tidebeat-error.js";
import {
  type CallersTransaction,
  type Executor,
  inTurn,
  type QueryFunction,
  rowsOf,
} from "../sql/database.js";
import { sqlState } from "../sql/faults.js";
import type { Topic, Work } from "../sql/work.js";
import type { Send } from "./connection.js";
import { asBadCharacter } from "./encoding.js";
import { notification } from "./notifications.js";

const NO_TRANSACTION = "25P01";

export function executorWithin(
  transaction: CallersTransaction,
  drive: <T>(work: Work<T>, topics: Set<Topic>, send: Send) => Promise<T>,
): Executor {
  const call = queryFunctionOf(transaction);
  const send: Send = async ({ text, values = [] }) => {
    try {
      return rowsOf(await call(text, values));
    } catch (error) {
      throw asBadCharacter(error) ?? error;
    }
  };
  const read = <T>(work: () => Work<T>) =>
    inTurn(transaction, () => drive(work(), new Set(), send));
  // The savepoint leaves nothing half-written for a caller who catches our error and commits.
  const write = <T>(work: () => Work<T>) =>
    inTurn(transaction, async () => {
      await send({ text: "SAVEPOINT tidebeat" }).catch((error) => {
        if (sqlState(error) !== NO_TRANSACTION) throw error;
        throw invalid("transaction", "the connection is not in a transaction; send BEGIN first");
      });
      const topics = new Set<Topic>();
      try {
        const result = await drive(work(), topics, send);
        for (const topic of topics) await send({ text: notification(topic) });
        await send({ text: "RELEASE SAVEPOINT tidebeat" });
        return result;
      } catch (error) {
        await send({ text: "ROLLBACK TO SAVEPOINT tidebeat" }).catch(() => {});
        throw error;
      }
    });
  return { read, write, writeOnce: write };
}

/**
 * We write lists as text. A driver that asks the server for a parameter's type, as postgres.js does,
 * would encode that text again. The subquery has it parsed once, and not for each row.
 */
const withListsAsText = (text: string) =>
  text.replace(/(\$\d+)(::\w+\[\])/g, "(SELECT $1::text$2)$2");

function queryFunctionOf(transaction: CallersTransaction): QueryFunction {
  if (typeof transaction === "function")
    return (text, values) => transaction(withListsAsText(text), values);
  if (typeof (transaction as { query?: unknown } | null)?.query === "function") {
    if (!("totalCount" in transaction)) return (transaction as pg.Client).query.bind(transaction);
    throw invalid("transaction", "a pool has no transaction; pass the client that sent BEGIN");
  }
  throw invalid(
    "transaction",
    "on PostgreSQL, pass a pg client or a query(sql, params) function; " +
      "tidebeat/adapters makes one from an ORM's transaction",
  );
}
