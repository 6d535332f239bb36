// Moves one table's rows, a batch at a time, in the order of its key.
import { setImmediate as nextTurn } from "node:timers/promises";
import { messageOf, quote, TidebeatError } from "../../errors/tidebeat-error.js";
import { MiB } from "../../model/limits.js";
import { type Batch, selectBatch } from "../sql/batches.js";
import { columnName, insertRows } from "../sql/columns.js";
import type { HeldConnection } from "../sql/database.js";
import { currentDialect, type Kind, type Value } from "../sql/dialect.js";
import { isFaultOfRow } from "../sql/faults.js";
import { join, raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import type { StoredTable } from "./catalogue.js";

type Row = Record<string, Value>;

const ROWS_PER_BATCH = 2_000;
/** Less than other batches, as two are in hand at once, and one of them again as a statement. */
const BYTES_PER_BATCH = 2 * MiB;

export interface RowRoute {
  source: HeldConnection;
  target: HeldConnection;
  /** From SQLite, which lets plain SQL put anything in a column, to PostgreSQL, which does not. */
  intoStricter: boolean;
  onCopied(count: number): void;
}

export async function copyRows(table: StoredTable, route: RowRoute): Promise<void> {
  const { source, target } = route;
  const read = (last?: Row) => source.run(() => readBatch(table, last));
  const write = async (rows: Row[]) => {
    if (route.intoStricter) refuseMisfits(table, rows);
    await target
      .run(() => insertRows(table.name, table.columns, rows))
      .catch(async (error) => {
        throw isFaultOfRow(error) ? await findBadValue(table, rows, target, error) : error;
      });
    route.onCopied(rows.length);
  };
  for (let batch: Batch<Row> | undefined = await read(); batch; ) {
    const { rows, full }: Batch<Row> = batch;
    // PostgreSQL works on one batch while this process works on the other. Both must end before
    // either's error is thrown, as the connections are rolled back then.
    const reading: Promise<Batch<Row>> | undefined = full ? read(rows.at(-1)) : undefined;
    const writing = nextTurn().then(() => write(rows));
    await Promise.allSettled([reading, writing]);
    await writing;
    batch = await reading;
  }
}

function* readBatch({ name, columns, key }: StoredTable, last: Row | undefined): Work<Batch<Row>> {
  const dialect = yield* currentDialect();
  const order = raw(key.map((column) => `t.${columnName(column)}`).join(", "));
  const values = key.map((column) => dialect.value(columns[column] as Kind, last?.[column]));
  const after = last ? sql`(${order}) > (${join(values)})` : sql`true`;
  // Nothing is known here of which texts can be long, so all count as payloads.
  const weighed = Object.fromEntries(
    Object.entries(columns).map(([column, kind]) => [column, kind === "text" ? "json" : kind]),
  );
  return yield* selectBatch<Row>(
    columns,
    { rows: ROWS_PER_BATCH, bytes: BYTES_PER_BATCH, weighed },
    (limit) => sql`FROM ${raw(name)} AS t WHERE ${after} ORDER BY ${order} LIMIT ${limit}`,
  );
}

/** PostgreSQL would read "tomorrow" as a time and "yes" as true, and so change what a row means. */
const FITS: Partial<Record<Kind, [fits: (value: Value) => boolean, expected: string]>> = {
  integer: [Number.isInteger, "a whole number"],
  number: [(value) => typeof value === "number", "a number"],
  boolean: [(value) => typeof value === "boolean", "true or false"],
  iso: [(value) => /^\d{4}-\d\d-\d\dT.*Z$/.test(value as string), "a time in ISO 8601"],
};

function refuseMisfits(table: StoredTable, rows: readonly Row[]): void {
  for (const [column, kind] of Object.entries(table.columns)) {
    const [fits, expected] = FITS[kind] ?? [];
    const misfit = fits && rows.find((row) => row[column] !== null && !fits(row[column]));
    if (misfit) throw badValue(table, misfit, column, `it is not ${expected}`);
  }
}

/** The copy has failed, so this gives up the transaction, and tries the batch's values by themselves. */
async function findBadValue(
  table: StoredTable,
  rows: readonly Row[],
  target: HeldConnection,
  error: unknown,
): Promise<TidebeatError> {
  await target.script("ROLLBACK");
  const problemWith = (some: readonly Row[], column: string, kind: Kind) =>
    target
      .run(function* () {
        const values = some.map((row) => row[column]);
        yield* query(
          sql`SELECT count(c0) FROM ${(yield* currentDialect()).rows([{ kind, values }])} AS v`,
        );
      })
      .then(() => undefined, messageOf);
  for (const [column, kind] of Object.entries(table.columns)) {
    if (!(await problemWith(rows, column, kind))) continue;
    for (const row of rows) {
      const problem = await problemWith([row], column, kind);
      if (problem) return badValue(table, row, column, problem);
    }
  }
  const message = `the target refused a row of ${table.name}: ${messageOf(error)}. Nothing was copied`;
  return new TidebeatError("conflict", message, { cause: error });
}

function badValue({ name, key }: StoredTable, row: Row, column: string, problem: string) {
  const known = new Set([...key, "tenant", "name"].filter((one) => row[one] != null));
  const which = [...known].map((one) => `${one} ${quote(row[one])}`).join(", ");
  return new TidebeatError(
    "conflict",
    `${column}: the target cannot store ${quote(row[column])} of ${name} (${which}): ${problem}; ` +
      "correct or remove it in the source, and copy again. Nothing was copied",
    { field: column },
  );
}
