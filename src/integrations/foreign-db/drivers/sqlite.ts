import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { loadSqlite } from "../../../core/loading/sqlite-driver.js";
import { asText, type ConnectionSettings, type ForeignConnection } from "./foreign-connection.js";

export async function connectSqlite(
  path: string,
  { writable }: ConnectionSettings,
): Promise<ForeignConnection> {
  const { Database } = loadSqlite();
  // The driver waits for a lock without yielding, so the waiting is done here instead.
  const database = new Database(path, { readonly: !writable, fileMustExist: true, timeout: 0 });
  database.defaultSafeIntegers(true);
  // SQLite has no hash of its own, with which to tell whether a row has changed.
  database.function("digest", { varargs: true }, (...values) => {
    const texts = values.map((value) => (value === null ? null : String(value)));
    return createHash("sha256").update(JSON.stringify(texts)).digest("hex").slice(0, 24);
  });

  /** Ends at the caller's deadline, when `destroy` closes the database. */
  async function whenUnlocked<Result>(attempt: () => Result): Promise<Result> {
    for (;;) {
      try {
        return attempt();
      } catch (error) {
        const busy = error instanceof Database.SqliteError && error.code.startsWith("SQLITE_BUSY");
        if (!busy) throw error;
        await sleep(10);
      }
    }
  }

  return {
    async begin() {
      await whenUnlocked(() => database.exec(writable ? "BEGIN IMMEDIATE" : "BEGIN"));
    },
    query(sql, parameters) {
      const values = parameters.map((value) => (typeof value === "boolean" ? +value : value));
      return whenUnlocked(() => {
        const statement = database.prepare<unknown[], object>(sql);
        if (statement.reader) return statement.all(values).map(asText);
        statement.run(values);
        return [];
      });
    },
    destroy() {
      database.close();
    },
  };
}
