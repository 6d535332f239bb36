import { type Sql, sql } from "./sql.js";
import type { Work } from "./work.js";

/**
 * How a column is held in code. `id` is a 64-bit integer as text, `instant` is milliseconds, `iso`
 * is an instant as text, `json` is JSON text as written, and `labels` is JSON text in key order.
 */
export type Kind =
  "id" | "text" | "integer" | "number" | "boolean" | "instant" | "iso" | "json" | "labels";

export type Value = string | number | boolean | null | undefined;

export interface BulkColumn {
  kind: Kind;
  values: readonly Value[];
}

/** "wait" and "try" are exclusive, and only "try" may come back without a lock. */
export type LockMode = "shared" | "wait" | "try";

/** All that differs between the databases' SQL, apart from a few hot statements. */
export interface Dialect {
  readonly name: "postgres" | "sqlite";
  /** The database's clock, or the injected one. */
  now(): Sql;
  read(kind: Kind, expression: string): string;
  value(kind: Kind, value: Value): Sql;
  /** What to write for a field of a record, where that may differ from its value. */
  toStored?(field: string, value: Value): Value;
  anyOf(expression: Sql, kind: Kind, values: readonly Value[]): Sql;
  /** A subquery with one row for each value, in order, and the columns c0, c1, … */
  rows(columns: readonly BulkColumn[]): Sql;
  /** A join of `rows` to a table's key, which can only be made by looking each one up. */
  isKey(column: Sql, value: Sql): Sql;
  /** `IN (subquery)`, made by running the subquery first and then looking each value up. */
  among(column: Sql, subquery: Sql): Sql;
  /** A LIMIT under which an index is walked in order, however few rows are expected. */
  firstOnly(count: number): Sql;
  /** Row locks. SQLite has one writer, and needs none. */
  readonly forUpdate: Sql;
  readonly forShare: Sql;
  readonly skipLocked: Sql;
  /** Holds a named lock until the transaction ends. */
  lock(name: string): Work<void>;
  /** Takes named locks in order, until the transaction ends, and gives the names that it got. */
  lockMany(names: readonly string[], mode: LockMode): Work<readonly string[]>;
  /** Until the transaction ends, a longer wait for a lock is an error. */
  limitLockWaits(ms: number): Work<void>;
  reserveRunIds(count: number): Work<string[]>;
  hasLabel(column: Sql, key: string, value: string): Sql;
  /** `*` in the pattern stands for any text. */
  fits(column: Sql, pattern: string): Sql;
  /** In any case. */
  contains(column: Sql, text: string): Sql;
}

export function* currentDialect(): Work<Dialect> {
  return (yield "dialect") as Dialect;
}

/** The time for a statement that writes many rows, worked out once and not for each of them. */
export const nowForAll = (dialect: Dialect): Sql => sql`(SELECT ${dialect.now()})`;
