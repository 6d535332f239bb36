// Moves records in and out of tables, many to a statement.

import { LIMITS } from "../../model/limits.js";
import { labelsText } from "../../model/schedule-fields.js";
import { snakeCase } from "../../model/text.js";
import type { Dialect, Kind, Value } from "./dialect.js";
import { currentDialect } from "./dialect.js";
import { join, NOTHING, raw, type Sql, sql } from "./sql.js";
import { query, type Work } from "./work.js";

/** The kind of each field of a record. Its column is its name in snake case. */
export type Columns<Row> = { readonly [Key in keyof Row]-?: Kind };

const ROWS_PER_STATEMENT = 5_000;

const names = new Map<string, string>();

export function columnName(key: string): string {
  if (!names.has(key)) names.set(key, `"${snakeCase(key)}"`);
  return names.get(key) as string;
}

export function keysOf<Row>(columns: Columns<Row>): (keyof Row & string)[] {
  return Object.keys(columns) as (keyof Row & string)[];
}

/** Columns of text that can be as long as a payload, or long enough to add up. */
const LONG_TEXTS = new Set(
  "envelope before after declared overrides memo description except timing".split(" "),
);

/** The fields that count toward a budget of bytes. */
export function payloadKeys<Row>(columns: Columns<Row>): (keyof Row & string)[] {
  return keysOf(columns).filter(
    (key) => columns[key] === "json" || columns[key] === "labels" || LONG_TEXTS.has(key),
  );
}

export function omitColumns<Row, Key extends keyof Row>(
  columns: Columns<Row>,
  keys: readonly Key[],
) {
  const kept = keysOf(columns).filter((key) => !keys.includes(key as Key));
  return pickColumns(columns, kept) as unknown as Columns<Omit<Row, Key>>;
}

export function pickColumns<Row, Key extends keyof Row>(
  columns: Columns<Row>,
  keys: readonly Key[],
) {
  return Object.fromEntries(keys.map((key) => [key, columns[key]])) as Columns<Pick<Row, Key>>;
}

const selectLists = { postgres: new WeakMap<object, Sql>(), sqlite: new WeakMap<object, Sql>() };

/** An output column can hide the stored one of its name, so ORDER BY must name the table too. */
export function selectList<Row>(dialect: Dialect, columns: Columns<Row>): Sql {
  let list = selectLists[dialect.name].get(columns);
  if (!list) {
    const read = (key: keyof Row & string) => dialect.read(columns[key], columnName(key));
    list = raw(
      keysOf(columns)
        .map((key) => `${read(key)} AS "${key}"`)
        .join(", "),
    );
    selectLists[dialect.name].set(columns, list);
  }
  return list;
}

/** `rest` is what follows the select list: FROM and so on. */
export function* select<Row>(columns: Columns<Row>, rest: Sql): Work<Row[]> {
  const list = selectList(yield* currentDialect(), columns);
  return decode(columns, yield* query(sql`SELECT ${list} ${rest}`));
}

export function* returning<Row>(columns: Columns<Row>, statement: Sql): Work<Row[]> {
  const list = selectList(yield* currentDialect(), columns);
  return decode(columns, yield* query(sql`${statement} RETURNING ${list}`));
}

// What else plain SQL put in an SQLite column is passed on as it is, for validation to name.
const TRUTHS = new Map<unknown, boolean>([
  ...[1, "true", "TRUE", "t"].map((word) => [word, true] as const),
  ...[0, "false", "FALSE", "f"].map((word) => [word, false] as const),
]);

export function decode<Row>(columns: Columns<Row>, rows: Record<string, unknown>[]): Row[] {
  for (const key of rows.length > 0 ? keysOf(columns) : []) {
    if (columns[key] === "boolean") {
      for (const row of rows) row[key] = TRUTHS.get(row[key]) ?? row[key];
    } else if (columns[key] === "labels") {
      for (const row of rows) if (row[key] !== null) row[key] = inKeyOrder(row[key] as string);
    }
  }
  return rows as Row[];
}

function inKeyOrder(text: string): string | null {
  try {
    return text.trimStart().startsWith("{") ? labelsText(JSON.parse(text)) : text;
  } catch {
    return text;
  }
}

export interface Bulk<Row> {
  /** A table named `v`, with a row for each record. */
  table: Sql;
  column(key: keyof Row): Sql;
  /** The clause that brings `table` in to find stored rows by the first field, if `finds` needs it. */
  joined(word: "FROM" | "USING"): Sql;
  finds(key: Sql): Sql;
}

/** Records as a table. A field that is the same in all of them is sent once. */
export function bulk<Row>(
  dialect: Dialect,
  columns: Columns<Row>,
  records: readonly Row[],
): Bulk<Row> {
  const [first] = records as [Row];
  const varying: (keyof Row)[] = keysOf(columns).filter(
    (key, index) => index === 0 || records.some((record) => record[key] !== first[key]),
  );
  const { toStored } = dialect;
  const storedIn = (record: Row, key: keyof Row) =>
    toStored ? toStored(key as string, record[key] as Value) : (record[key] as Value);
  const rows = dialect.rows(
    varying.map((key) => ({
      kind: columns[key],
      values: records.map((record) => storedIn(record, key)),
    })),
  );
  const table = sql`${rows} AS v`;
  // Records that differ only in their key need no join, which costs a third of such a statement.
  const alike = varying.length === 1;
  return {
    table,
    joined: (word) => (alike ? NOTHING : sql`${raw(word)} ${table}`),
    finds: (key) =>
      alike ? dialect.among(key, sql`SELECT c0 FROM ${table}`) : dialect.isKey(key, sql`v.c0`),
    column: (key) =>
      varying.includes(key)
        ? raw(`v.c${varying.indexOf(key)}`)
        : dialect.value(columns[key], storedIn(first, key)),
  };
}

const size = (text: string | null | undefined) => text?.length ?? 0;

/** The characters in those fields of a record that can be long. */
export function lengthOf(record: object): number {
  const { input, args, headers, envelope, declared, result, error, logs, before, after, data } =
    record as Record<string, string | null>;
  const given = size(input) + size(args) + size(headers) + size(envelope) + size(declared);
  return given + size(result) + size(error) + size(logs) + size(before) + size(after) + size(data);
}

/** Splits records so that no statement grows beyond what a driver can carry. */
export function* inStatements<Row>(records: readonly Row[]): Generator<readonly Row[]> {
  let [start, characters] = [0, 0];
  for (let end = 1; end <= records.length; end++) {
    characters += lengthOf(records[end - 1] as object);
    const full = end - start === ROWS_PER_STATEMENT || characters > LIMITS.batchBytes;
    if (!full && end < records.length) continue;
    yield records.slice(start, end);
    [start, characters] = [end, 0];
  }
}

/** Gives the `returned` fields of the rows that were inserted. */
export function* insertRows<Row, Returned = never>(
  table: string,
  columns: Columns<Row>,
  records: readonly NoInfer<Row>[],
  { onConflict = NOTHING, returned }: { onConflict?: Sql; returned?: Columns<Returned> } = {},
): Work<Returned[]> {
  const dialect = yield* currentDialect();
  const keys = keysOf(columns);
  const target = raw(`${table} (${keys.map(columnName).join(", ")})`);
  const inserted: Returned[] = [];
  for (const some of inStatements(records)) {
    const rows = bulk(dialect, columns, some);
    // SQLite needs the WHERE to tell ON CONFLICT from a join's ON.
    const statement = sql`INSERT INTO ${target}
      SELECT ${join(keys.map(rows.column))} FROM ${rows.table} WHERE true ${onConflict}`;
    inserted.push(...(returned ? yield* returning(returned, statement) : yield* query(statement)));
  }
  return inserted;
}

/** `ON CONFLICT` on these fields, overwriting the others. */
export function overwriting<Row>(columns: Columns<Row>, ...unique: (keyof Row & string)[]): Sql {
  const others = keysOf(columns).filter((key) => !unique.includes(key));
  const sets = others.map(columnName).map((column) => `${column} = excluded.${column}`);
  return raw(`ON CONFLICT (${unique.map(columnName).join(", ")}) DO UPDATE SET ${sets.join(", ")}`);
}

/** Finds each row by the first of `columns`, and sets the others. */
export function* updateRows<Row>(
  table: string,
  columns: Columns<Row>,
  records: readonly NoInfer<Row>[],
): Work<void> {
  const dialect = yield* currentDialect();
  const [key, ...others] = keysOf(columns) as [keyof Row & string, ...(keyof Row & string)[]];
  for (const some of inStatements(records)) {
    const rows = bulk(dialect, columns, some);
    const sets = others.map((other) => sql`${raw(columnName(other))} = ${rows.column(other)}`);
    yield* query(sql`UPDATE ${raw(table)} AS t SET ${join(sets)}
      ${rows.joined("FROM")} WHERE ${rows.finds(raw(`t.${columnName(key)}`))}`);
  }
}

/** A condition for each of the match's fields that is given: one value, or any of a list. */
export function equalities<Row>(
  dialect: Dialect,
  columns: Columns<Row>,
  match: { [Key in keyof Row]?: Value | readonly Value[] },
): Sql[] {
  return (Object.keys(match) as (keyof Row & string)[])
    .filter((key) => match[key] !== undefined)
    .map((key) => {
      const [column, values] = [raw(`t.${columnName(key)}`), [match[key]].flat() as Value[]];
      if (values.length !== 1) return dialect.anyOf(column, columns[key], values);
      return values[0] === null
        ? sql`${column} IS NULL`
        : sql`${column} = ${dialect.value(columns[key], values[0])}`;
    });
}
