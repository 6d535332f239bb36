// Reads the URL or the path that names a database.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { redactUrl } from "../errors/redact-url.js";
import { invalid, quote } from "../errors/tidebeat-error.js";
import type { Database } from "./sql/database.js";

/** The application's own `pg.Pool`. Tidebeat borrows from it, and never ends it. */
export interface PostgresPool {
  connect(): Promise<unknown>;
  readonly totalCount: number;
}

export type DatabaseSource = string | PostgresPool;

/** A schema's name is written into SQL between quotes. */
export const SCHEMA_NAME = /^[A-Za-z_][\w-]{0,62}$/;
export const NOT_A_SCHEMA_NAME = "is not a plain name; use letters, digits, _ and -";

export function kindOf(source: DatabaseSource): Database["kind"] {
  if (typeof source !== "string" || /^postgres(ql)?:\/\//i.test(source)) return "postgres";
  if (/^(?!sqlite:|file:)[a-z][\w+.-]+:\//i.test(source) || /\b(dbname|password)=/.test(source)) {
    const problem = "is neither a postgres:// URL nor the path of an SQLite file";
    throw invalid("database", `${quote(redactUrl(source))} ${problem}`);
  }
  return "sqlite";
}

/**
 * What follows `?` in a URL are another program's options, such as Prisma's. Format 5 took them
 * for part of the name, so a file of that whole name is still used where there is one.
 */
export function sqlitePathOf(source: string, cwd = "."): string {
  const path = source.replace(/^(sqlite|file):(\/\/)?/i, "");
  return path === source || existsSync(resolve(cwd, path)) ? path : path.replace(/\?.*/s, "");
}

const parametersOf = (url: string) => new URLSearchParams(/\?([^#]*)/.exec(url)?.[1]);

/** Prisma's way to name a schema, which `pg` ignores. */
export function schemaInUrl(source: DatabaseSource | undefined): string | undefined {
  if (typeof source !== "string" || kindOf(source) !== "postgres") return undefined;
  return parametersOf(source).get("schema") || undefined;
}

export function checkSchemaInUrl(schema: string | undefined): string | undefined {
  if (schema === undefined || SCHEMA_NAME.test(schema)) return schema;
  throw invalid("database", `the URL's schema ${quote(schema)} ${NOT_A_SCHEMA_NAME}`);
}

/** psql tries a list of hosts in turn. `pg` takes it for one name, or for no URL at all. */
export function requireOneHost(url: string): void {
  const hosts = parametersOf(url).get("host") ?? /\/\/(?:[^?]*@)?([^/?#]*)/.exec(url)?.[1] ?? "";
  if (!hosts.includes(",") || /^(\/|%2f)/i.test(hosts)) return;
  throw invalid(
    "database",
    `${quote(redactUrl(url))} lists several hosts, and the pg driver takes one; give one address ` +
      "that leads to the primary, such as the provider's writer endpoint, a DNS name or a proxy",
  );
}
