// Reads rows that hold payloads, as many as fit a budget of bytes. A limit in rows alone bounds
// nothing: a thousand runs may be a few kilobytes, or four gigabytes.
//
// A batch ends with the row that spends the budget, so it always has one, however large. The
// payloads of the rows after it are not read, by this process or by the database.

import { LIMITS } from "../../model/limits.js";
import { HELD_BYTES } from "../../model/memory.js";
import {
  type Columns,
  columnName,
  decode,
  lengthOf,
  payloadKeys,
  select,
  selectList,
} from "./columns.js";
import { currentDialect, type Dialect } from "./dialect.js";
import { raw, type Sql, sql } from "./sql.js";
import { query, type Work } from "./work.js";

export interface Batch<Row> {
  rows: Row[];
  /** It was cut, in rows or in bytes. A short batch need not be the last; only this tells. */
  full: boolean;
}

interface Budget {
  rows: number;
  /** Default: `LIMITS.batchBytes`. */
  bytes?: number | undefined;
  /** The columns that count, where the database will copy more than is selected. */
  weighed?: Columns<object> | undefined;
}

/**
 * The size of the payloads among these columns, for the row in scope. SQLite knows it without
 * reading them. PostgreSQL unpacks JSON to measure it, so ask only of rows that are likely wanted.
 */
export function bytesOf<Row>(dialect: Dialect, columns: Columns<Row>, table?: string): Sql {
  const cast = dialect.name === "postgres" ? "::text" : "";
  const sizes = payloadKeys(columns).map(
    (key) => `coalesce(octet_length(${table ? `${table}.` : ""}${columnName(key)}${cast}), 0)`,
  );
  return raw(`(${sizes.join(" + ") || "0"})`);
}

/** The place, from 1, of the size that spends the budget; null if all of them together do not. */
export function cutOf(sizes: readonly number[], bytes: number = LIMITS.batchBytes): number | null {
  let total = 0;
  for (const [index, size] of sizes.entries()) {
    total += size;
    if (total >= bytes) return index + 1;
  }
  return null;
}

/**
 * `cutOf` as a subquery for PostgreSQL, over the rows of a common table expression. It stops at the
 * cut, and the expression is read lazily, so only one further row is measured or locked.
 * `LIMIT ${cutAmong(…)}` keeps the rows that fit.
 */
export function cutAmong(rows: Sql, size: Sql, bytes: number = LIMITS.batchBytes): Sql {
  return sql`(SELECT place FROM (
      SELECT count(*) OVER so_far AS place, sum(${size}) OVER so_far AS total FROM ${rows}
      WINDOW so_far AS (ROWS UNBOUNDED PRECEDING)) AS running
    WHERE total >= ${bytes}::bigint LIMIT 1)`;
}

/**
 * `select`, cut at a budget. `rest` gives what follows the select list, with an ORDER BY, the LIMIT
 * that it is passed, and any lock. It should read one table: SQLite copies what a subquery selects.
 */
export function* selectBatch<Row>(
  columns: Columns<Row>,
  budget: Budget,
  rest: (limit: number) => Sql,
): Work<Batch<Row>> {
  const dialect = yield* currentDialect();
  const { weighed = columns } = budget;
  const size = bytesOf<object>(dialect, weighed);
  if (dialect.name === "sqlite") {
    const measured = yield* query<{ size: number }>(
      sql`SELECT ${size} AS size ${rest(budget.rows)}`,
    );
    const sizes = measured.map((row) => Number(row.size));
    const cut = cutOf(sizes, budget.bytes);
    const rows = sizes.length === 0 ? [] : yield* select(columns, rest(cut ?? sizes.length));
    return { rows, full: rows.length < sizes.length || rows.length === budget.rows };
  }
  const stored = raw(
    Object.keys({ ...columns, ...weighed })
      .map(columnName)
      .join(", "),
  );
  const cut = sql`(SELECT place FROM cut)`;
  const found = yield* query<{ cutShort?: boolean }>(sql`
    WITH found AS MATERIALIZED (SELECT ${stored} ${rest(budget.rows)}),
      cut AS MATERIALIZED (SELECT ${cutAmong(sql`found`, size, budget.bytes)} AS place)
    SELECT ${selectList(dialect, columns)},
      ${cut} IS NOT NULL AND EXISTS (SELECT 1 FROM found OFFSET ${cut}) AS "cutShort"
    FROM found LIMIT ${cut}`);
  const full = found.length === budget.rows || found[0]?.cutShort === true;
  // It is the last property, whose deletion leaves an object fast.
  for (const row of found) delete row.cutShort;
  return { rows: decode(columns, found), full };
}

/** Of a batch that was asked for one row more than `limit`: the page, and whether another follows. */
export function cutToPage<Row>({ rows, full }: Batch<Row>, limit: number): Batch<Row> {
  return { rows: rows.slice(0, limit), full: full || rows.length > limit };
}

/** Reads and visits one batch after another. `read` is given the last row of the batch before. */
export function* forEachBatch<Row>(
  read: (last: Row | undefined) => Work<Batch<Row>>,
  visit: (rows: Row[]) => Work<unknown>,
): Work<void> {
  for (let last: Row | undefined; ; ) {
    const { rows, full } = yield* read(last);
    if (rows.length > 0) yield* visit(rows);
    if (!full) return;
    last = rows.at(-1);
  }
}

/** For what is needed whole: joins batches, and stops with `full` once they pass `bytes`. */
export function* joinBatches<Row extends object>(
  read: (last: Row | undefined) => Work<Batch<Row>>,
  bytes = HELD_BYTES,
): Work<Batch<Row>> {
  const all: Row[] = [];
  for (let total = 0; ; ) {
    const { rows, full } = yield* read(all.at(-1));
    for (const row of rows) total += lengthOf(row);
    all.push(...rows);
    if (!full || total > bytes) return { rows: all, full };
  }
}

/** How many items of one size make a batch. */
export function howManyFit(size: number, most: number): number {
  return Math.min(most, Math.ceil(LIMITS.batchBytes / Math.max(1, size)));
}

/** Splits what is in memory, or is made one by one, in the same way. */
export function* inBatches<Item>(
  items: Iterable<Item>,
  sizeOf: (item: Item) => number,
  { rows, bytes = LIMITS.batchBytes }: Budget,
): Generator<Item[]> {
  let [batch, total]: [Item[], number] = [[], 0];
  for (const item of items) {
    batch.push(item);
    total += sizeOf(item);
    if (batch.length < rows && total < bytes) continue;
    yield batch;
    [batch, total] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}
