import type pg from "pg";
import { redactUrl } from "../errors/redact-url.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import type { Database, DatabaseOptions } from "./sql/database.js";

/** The application's own `pg.Pool`. Tidebeat borrows from it, and never ends it. */
export interface PostgresPool {
  connect(): Promise<unknown>;
  readonly totalCount: number;
}

export type DatabaseSource = string | PostgresPool;

export function kindOf(source: DatabaseSource): Database["kind"] {
  if (typeof source !== "string" || /^postgres(ql)?:\/\//i.test(source)) return "postgres";
  if (/^(?!sqlite:|file:)[a-z][\w+.-]+:\//i.test(source) || /\b(dbname|password)=/.test(source)) {
    const problem = "is neither a postgres:// URL nor the path of an SQLite file";
    throw invalid("database", `${quote(redactUrl(source))} ${problem}`);
  }
  return "sqlite";
}

export function sqlitePathOf(source: string): string {
  return source.replace(/^(sqlite|file):(\/\/)?/i, "");
}

/** Loads only the driver that is needed. */
export async function openDatabase(
  source: DatabaseSource,
  options: DatabaseOptions,
): Promise<Database> {
  if (kindOf(source) === "postgres") {
    const { PostgresDatabase } = await import("./postgres/database.js");
    return new PostgresDatabase(source as string | pg.Pool, options);
  }
  if (options.schema !== undefined) {
    throw invalid("schema", `${quote(options.schema)} needs PostgreSQL; leave it out on SQLite`);
  }
  const { SqliteDatabase } = await import("./sqlite/database.js");
  return new SqliteDatabase(sqlitePathOf(source as string), options);
}
