// Work in a transaction that the caller has begun, and will end.
import type Sqlite from "better-sqlite3";
import { invalid } from "../../errors/tidebeat-error.js";
import {
  type CallersTransaction,
  type Executor,
  inTurn,
  type QueryFunction,
  rowsOf,
} from "../sql/database.js";
import type { Dialect } from "../sql/dialect.js";
import { driveAsync } from "../sql/drive.js";
import { raw, render, type Sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { READ_MARK, requireMark } from "./one-copy.js";

interface Own {
  dialect: Dialect;
  /** See one-copy.ts. */
  mark(): number;
  transact<T>(handle: Sqlite.Database, work: Work<T>): T;
}

const ofOurCopy = new WeakSet<CallersTransaction>();

export function sqliteWithin(transaction: CallersTransaction, own: Own): Executor {
  const read =
    typeof transaction === "function"
      ? throughFunction(transaction, own)
      : onHandle(transaction as Sqlite.Database, own);
  const write: Executor["write"] = (work) => read(() => lockedFirst(work));
  return { read, write, writeOnce: write };
}

/** After a plain BEGIN, as ORMs send, a transaction that has read cannot wait for the write lock. */
function* lockedFirst<T>(work: () => Work<T>): Work<T> {
  yield* query(raw("DELETE FROM tidebeat_migrations WHERE false"));
  return yield* work();
}

function onHandle(handle: Sqlite.Database, own: Own): Executor["write"] {
  if (typeof handle?.prepare !== "function") {
    throw invalid(
      "transaction",
      "on SQLite, pass a better-sqlite3 handle or a query(sql, params) function; " +
        "tidebeat/adapters makes one from an ORM's transaction",
    );
  }
  if (!ofOurCopy.has(handle)) requireMark(own.mark(), handle.prepare(READ_MARK).all());
  ofOurCopy.add(handle);
  // A failure is thrown, not returned as a rejection, so that `db.transaction()` rolls back.
  return (work) => Promise.resolve(own.transact(handle, work()));
}

function throughFunction(call: QueryFunction, own: Own): Executor["write"] {
  const execute = async (statement: Sql) => {
    const { text, parameters } = render(statement, () => "?");
    return rowsOf(await call(text, parameters));
  };
  return (work) =>
    inTurn(call, async () => {
      if (!ofOurCopy.has(call)) requireMark(own.mark(), await execute(raw(READ_MARK)));
      ofOurCopy.add(call);
      await execute(raw("SAVEPOINT tidebeat"));
      try {
        return await driveAsync(work(), { dialect: own.dialect, topics: new Set(), execute });
      } catch (error) {
        await execute(raw("ROLLBACK TO tidebeat"));
        throw error;
      } finally {
        await execute(raw("RELEASE tidebeat"));
      }
    });
}
