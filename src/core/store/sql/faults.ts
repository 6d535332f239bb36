// Tells what an error is the fault of: someone's lock, one row, or the database as a whole.
import { TidebeatError } from "../../errors/tidebeat-error.js";

/** PostgreSQL's code for this error, or for its cause. */
export function sqlState(error: unknown): string | undefined {
  const { code, severity, cause } = (error ?? {}) as Record<string, unknown>;
  if (typeof code === "string" && severity !== undefined) return code;
  return cause === undefined ? undefined : sqlState(cause);
}

function sqliteCode(error: unknown): string | undefined {
  const { code, cause } = (error ?? {}) as Record<string, unknown>;
  if (typeof code === "string" && code.startsWith("SQLITE_")) return code;
  return cause === undefined ? undefined : sqliteCode(cause);
}

/** On PostgreSQL, someone's transaction held a lock for longer than the statement would wait. */
export const isLockWait = (error: unknown) => sqlState(error) === "55P03";

/** On SQLite, someone's transaction held the one write lock for as long. */
export const isFileLockWait = (error: unknown) => /^SQLITE_BUSY/.test(sqliteCode(error) ?? "");

/** It came from the database, and not from code that ran between two statements. */
export const isFromDatabase = (error: unknown) =>
  (sqlState(error) ?? sqliteCode(error)) !== undefined;

/** A bad value, a constraint, a limit or a trigger, or code that could not make sense of a row. */
export function isFaultOfRow(error: unknown): boolean {
  const code = sqlState(error) ?? sqliteCode(error);
  if (code !== undefined) return /^(22|23|54|P0|SQLITE_(CONSTRAINT|TOOBIG|MISMATCH))/.test(code);
  return !(error instanceof TidebeatError && ["unavailable", "incompatible"].includes(error.code));
}
