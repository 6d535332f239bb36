import type Sqlite from "better-sqlite3";
import { messageOf, TidebeatError } from "../../errors/tidebeat-error.js";
import { loadSqlite } from "../../loading/sqlite-driver.js";
import type { Statement } from "../sql/sql.js";

const MOST_CACHED_STATEMENTS = 300;

export function openFile(file: string, timeout: number): Sqlite.Database {
  const { Database } = loadSqlite();
  try {
    return new Database(file, { timeout });
  } catch (cause) {
    const message = `cannot open the database at ${file}: ${messageOf(cause)}`;
    throw new TidebeatError("unavailable", message, { cause });
  }
}

const prepared = new WeakMap<Sqlite.Database, Map<string, Sqlite.Statement>>();

export function runStatement(handle: Sqlite.Database, given: Statement): unknown[] {
  const { text, parameters, lists } = given;
  let known = prepared.get(handle);
  if (!known || known.size > MOST_CACHED_STATEMENTS) {
    known = new Map();
    prepared.set(handle, known);
  }
  let statement = known.get(text);
  if (!statement) {
    // SQLite compiles a statement again for each value of a bare `LIMIT ?`.
    statement = handle.prepare(text.replaceAll("LIMIT ?", "LIMIT +?")).safeIntegers(false);
    if (lists) statement.raw();
    known.set(text, statement);
  }
  if (statement.reader) return statement.all(parameters);
  statement.run(parameters);
  return [];
}

export function errorCode(error: unknown): string {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : "";
}
