import { toIso } from "../../timing/instant.js";
import type { Clock } from "../sql/database.js";
import type { BulkColumn, Dialect, Kind, Value } from "../sql/dialect.js";
import { join, NOTHING, type Parameter, raw, type Sql, sql } from "../sql/sql.js";
import { query } from "../sql/work.js";

/** Instants are stored as ISO 8601 text in UTC, which sorts, and which people can read. */
const ISO_FORMAT = "'%Y-%m-%dT%H:%M:%fZ'";

function encode(kind: Kind, value: Value): Parameter {
  if (value == null) return null;
  if (typeof value === "boolean") return value ? 1 : 0;
  return kind === "instant" ? toIso(value as number) : value;
}

function value(kind: Kind, given: Value): Sql {
  if (given == null) return raw("NULL");
  const parameter = encode(kind, given);
  return kind === "id" ? sql`CAST(${parameter} AS INTEGER)` : sql`${parameter}`;
}

const typed = (kind: Kind, expression: string) =>
  kind === "id" ? `CAST(${expression} AS INTEGER)` : expression;

const list = (kind: Kind, values: readonly Value[]) =>
  JSON.stringify(values.map((item) => encode(kind, item)));

/** From this many characters in a row, packing rows into JSON costs more than compiling a statement. */
const LONG_ROW = 1_000;
/** Each number of rows makes a statement of its own, which is kept, so none may be large. */
const MOST_PARAMETERS = 900;

function holdLongTexts(columns: readonly BulkColumn[]): boolean {
  const count = columns[0]?.values.length ?? 0;
  if (count === 0 || count * columns.length > MOST_PARAMETERS) return false;
  let length = 0;
  for (const { kind, values } of columns) {
    if (kind === "json") for (const text of values) length += (text as string | null)?.length ?? 0;
  }
  return length >= count * LONG_ROW;
}

function rowsOfParameters(columns: readonly BulkColumn[]): Sql {
  const rows = (columns[0] as BulkColumn).values.map(
    (_, row) =>
      sql`(${join(columns.map(({ kind, values }) => sql`${encode(kind, values[row])}`))})`,
  );
  const picks = columns.map(({ kind }, at) => `${typed(kind, `column${at + 1}`)} AS c${at}`);
  return sql`(SELECT ${raw(picks.join(", "))} FROM (VALUES ${join(rows)}))`;
}

export function sqliteDialect(clock: Clock | undefined): Dialect {
  return {
    name: "sqlite",
    now: () => (clock ? value("instant", clock.now()) : raw(`strftime(${ISO_FORMAT}, 'now')`)),
    read(kind, expression) {
      switch (kind) {
        case "instant":
          return `round((julianday(${expression}) - 2440587.5) * 86400000)`;
        case "iso":
          // Text that SQLite cannot read as a time is passed on for validation to judge.
          return `coalesce(CASE WHEN ${expression} LIKE '____-__-__%' THEN strftime(${ISO_FORMAT}, ${expression}) END, CAST(${expression} AS TEXT))`;
        case "integer":
        case "number":
        case "boolean":
          return expression;
        default:
          // Plain SQL can put a blob in any column.
          return `CAST(${expression} AS TEXT)`;
      }
    },
    value,
    anyOf: (expression, kind, values) =>
      sql`${expression} IN (SELECT ${raw(typed(kind, "value"))} FROM json_each(${list(kind, values)}))`,
    rows(columns) {
      if (holdLongTexts(columns)) return rowsOfParameters(columns);
      const [first] = columns;
      if (first && columns.length === 1) {
        const only = raw(typed(first.kind, "value"));
        return sql`(SELECT ${only} AS c0 FROM json_each(${list(first.kind, first.values)}))`;
      }
      const rows = first?.values.map((_, row) =>
        columns.map(({ kind, values }) => encode(kind, values[row])),
      );
      const picks = columns.map(({ kind }, at) => `${typed(kind, `value ->> ${at}`)} AS c${at}`);
      return sql`(SELECT ${raw(picks.join(", "))} FROM json_each(${JSON.stringify(rows)}))`;
    },
    isKey: (column, key) => sql`${column} = ${key}`,
    among: (column, subquery) => sql`${column} IN (${subquery})`,
    firstOnly: (count) => sql`LIMIT ${count}`,
    forUpdate: NOTHING,
    forShare: NOTHING,
    skipLocked: NOTHING,
    *lock() {},
    // biome-ignore lint/correctness/useYield: the one writer has every lock
    *lockMany(names) {
      return names;
    },
    *limitLockWaits() {},
    *reserveRunIds(count) {
      const [last] = yield* query<{ id: string }>(sql`UPDATE sqlite_sequence
        SET seq = seq + CAST(${count} AS INTEGER) WHERE name = 'tidebeat_active_runs'
        RETURNING CAST(seq AS TEXT) AS id`);
      const first = BigInt(last?.id ?? 0) - BigInt(count - 1);
      return Array.from({ length: count }, (_, index) => String(first + BigInt(index)));
    },
    hasLabel: (column, key, text) => sql`CASE WHEN json_valid(${column}) THEN EXISTS (
      SELECT 1 FROM json_each(${column}) AS label WHERE label.key = ${key} AND label.value = ${text}
    ) ELSE 0 END`,
    fits: (column, pattern) => sql`${column} GLOB ${pattern.replace(/[[?]/g, "[$&]")}`,
    contains: (column, text) =>
      sql`${column} LIKE ${`%${text.replace(/[\\%_]/g, "\\$&")}%`} ESCAPE '\\'`,
  };
}
