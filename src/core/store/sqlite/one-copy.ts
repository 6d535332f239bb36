// A file's locks belong to the process, so each copy of the SQLite library keeps its own record of
// which connection holds them. Two copies in one process both write at once, and ruin the file.
//
// Versions do not tell copies apart, as one version can be installed twice. The soft heap limit
// does: it is one number for a whole copy, and reading it touches no file.
import { randomInt } from "node:crypto";
import type Sqlite from "better-sqlite3";
import { invalid, type TidebeatError } from "../../errors/tidebeat-error.js";

export const READ_MARK = "PRAGMA soft_heap_limit";

/** Far beyond any memory, so that it limits nothing. */
const LEAST_MARK = 2 ** 50;

/** What `READ_MARK` gives on every connection of this handle's copy. */
export function markOf(handle: Sqlite.Database): number {
  const limit = (change = "") => handle.pragma(`soft_heap_limit${change}`, { simple: true });
  return (limit() || limit(` = ${LEAST_MARK + randomInt(2 ** 40)}`)) as number;
}

export function requireMark(mark: number, [row]: readonly unknown[]): void {
  if (Number(Object.values(Object(row))[0]) !== mark) throw anotherCopy();
}

export function anotherCopy(): TidebeatError {
  return invalid(
    "transaction",
    "belongs to a second copy of SQLite in this process, such as node:sqlite, libsql, sqlite3 or " +
      "another better-sqlite3. Two copies do not see each other's locks, and corrupt a file that " +
      "they share. Open it only with the better-sqlite3 that Tidebeat uses (npm ls better-sqlite3 " +
      "must show one), or give Tidebeat a file of its own and do without within",
  );
}
