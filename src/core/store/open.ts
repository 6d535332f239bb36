import type pg from "pg";
import { invalid, quote } from "../errors/tidebeat-error.js";
import {
  checkSchemaInUrl,
  type DatabaseSource,
  kindOf,
  requireOneHost,
  schemaInUrl,
  sqlitePathOf,
} from "./address.js";
import { findSchemaToUse } from "./migrations/schema-in-url.js";
import type { Database, DatabaseOptions } from "./sql/database.js";

/** Loads only the driver that is needed. */
export async function openDatabase(
  source: DatabaseSource,
  options: DatabaseOptions,
): Promise<Database> {
  if (kindOf(source) === "postgres") return openPostgres(source as string | pg.Pool, options);
  if (options.schema !== undefined) {
    throw invalid("schema", `${quote(options.schema)} needs PostgreSQL; leave it out on SQLite`);
  }
  const { SqliteDatabase } = await import("./sqlite/database.js");
  return new SqliteDatabase(sqlitePathOf(source as string), options);
}

async function openPostgres(source: string | pg.Pool, options: DatabaseOptions) {
  if (typeof source === "string") requireOneHost(source);
  const { PostgresDatabase } = await import("./postgres/database.js");
  const database = new PostgresDatabase(source, options);
  const named = options.schema === undefined ? schemaInUrl(source) : undefined;
  if (named === undefined) return database;
  let schema: string | undefined;
  try {
    schema = checkSchemaInUrl(await database.read(() => findSchemaToUse(named)));
  } catch (error) {
    await database.close();
    throw error;
  }
  if (schema === undefined) return database;
  await database.close();
  return new PostgresDatabase(source, { ...options, schema });
}
