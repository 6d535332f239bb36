import { createRequire } from "node:module";
import type Sqlite from "better-sqlite3";
import { messageOf, TidebeatError } from "../../errors/tidebeat-error.js";
import type { Statement } from "../sql/sql.js";

const require = createRequire(import.meta.url);
const MOST_CACHED_STATEMENTS = 300;

/** Version 13 crashes the process on Node 20, so the pair is checked before the driver loads. */
export function checkDriverPair(driverVersion: string, nodeVersion: string): void {
  if (Number.parseInt(driverVersion, 10) < 13 || Number.parseInt(nodeVersion, 10) >= 22) return;
  throw new TidebeatError(
    "unavailable",
    `better-sqlite3 ${driverVersion} needs Node 22 or later, and this is Node ${nodeVersion}; ` +
      "run: npm install better-sqlite3@12",
  );
}

export function openFile(file: string, timeout: number): Sqlite.Database {
  checkDriverPair(require("better-sqlite3/package.json").version, process.versions.node);
  try {
    const Driver: typeof Sqlite = require("better-sqlite3");
    return new Driver(file, { timeout });
  } catch (cause) {
    const unbuilt = /NODE_MODULE_VERSION|bindings file/.test(messageOf(cause));
    const why = unbuilt
      ? `better-sqlite3 is not built for Node ${process.versions.node}; run: npm rebuild better-sqlite3`
      : messageOf(cause);
    throw new TidebeatError("unavailable", `cannot open the database at ${file}: ${why}`, {
      cause,
    });
  }
}

const prepared = new WeakMap<Sqlite.Database, Map<string, Sqlite.Statement>>();

export function runStatement(handle: Sqlite.Database, given: Statement): unknown[] {
  const { text, parameters } = given;
  let known = prepared.get(handle);
  if (!known || known.size > MOST_CACHED_STATEMENTS) {
    known = new Map();
    prepared.set(handle, known);
  }
  let statement = known.get(text);
  if (!statement) {
    // SQLite compiles a statement again for each value of a bare `LIMIT ?`.
    statement = handle.prepare(text.replaceAll("LIMIT ?", "LIMIT +?")).safeIntegers(false);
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
