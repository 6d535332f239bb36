// Tidebeat's tables, as a database itself describes them. A copy goes by this, and so needs no
// change when a migration adds a table or a column.
import { currentDialect, type Kind } from "../sql/dialect.js";
import { raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export interface StoredTable {
  name: string;
  /** By name. Generated columns are left out. */
  columns: Record<string, Kind>;
  /** The columns of the primary key, in its order. */
  key: string[];
  /** The column whose values the database counts out, if there is one. */
  serial: string | undefined;
}

interface ColumnRow {
  table: string;
  name: string;
  type: string;
  /** From 1, or 0 outside the key. */
  keyPlace: number;
  serial: boolean | number;
  parent: string | null;
}

/** A parameter, as PostgreSQL's driver would put the schema before this word in a statement. */
const PREFIX = "tidebeat_";

const OF_POSTGRES = sql`SELECT c.relname::text AS "table", a.attname::text AS name,
    format_type(a.atttypid, NULL) AS type, a.attidentity <> '' AS serial,
    coalesce((SELECT array_position(conkey, a.attnum) FROM pg_constraint
      WHERE conrelid = c.oid AND contype = 'p'), 0) AS "keyPlace",
    (SELECT p.relname::text FROM pg_constraint JOIN pg_class AS p ON p.oid = confrelid
      WHERE conrelid = c.oid AND contype = 'f' AND a.attnum = ANY (conkey) LIMIT 1) AS parent
  FROM pg_class AS c JOIN pg_attribute AS a ON a.attrelid = c.oid
  WHERE c.relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'tidebeat_marks'::regclass)
    AND c.relkind = 'r' AND starts_with(c.relname, ${PREFIX})
    AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
  ORDER BY c.relname, a.attnum`;

const OF_SQLITE = sql`SELECT m.name AS "table", c.name, c.pk AS "keyPlace",
    iif(c.pk > 0 AND lower(c.type) = 'integer', 'bigint', lower(c.type)) AS type,
    c.pk > 0 AND m.sql LIKE '%AUTOINCREMENT%' AS serial,
    (SELECT f."table" FROM pragma_foreign_key_list(m.name) AS f WHERE f."from" = c.name) AS parent
  FROM sqlite_master AS m, pragma_table_info(m.name) AS c
  WHERE m.type = 'table' AND m.name GLOB ${`${PREFIX}*`}
  ORDER BY m.name, c.cid`;

/** Any other type is copied as text. SQLite declares instants and JSON as text. */
const KINDS_BY_TYPE: Record<string, Kind> = {
  bigint: "id",
  integer: "integer",
  smallint: "integer",
  "double precision": "number",
  boolean: "boolean",
  "timestamp with time zone": "iso",
  json: "json",
  jsonb: "labels",
};

/** Each table comes after those that it refers to. */
export function* readCatalogue(): Work<StoredTable[]> {
  const { name: database } = yield* currentDialect();
  const rows = yield* query<ColumnRow>(database === "postgres" ? OF_POSTGRES : OF_SQLITE);
  const [seen, tables] = [new Set<string>(), [] as StoredTable[]];
  const add = (name: string) => {
    const own = rows.filter(({ table }) => table === name);
    if (seen.has(name) || own.length === 0) return;
    seen.add(name);
    for (const { parent } of own) if (parent !== null) add(parent);
    const keyed = own.filter(({ keyPlace }) => keyPlace > 0);
    tables.push({
      name,
      columns: Object.fromEntries(own.map((row) => [row.name, KINDS_BY_TYPE[row.type] ?? "text"])),
      key: keyed.sort((a, b) => a.keyPlace - b.keyPlace).map((row) => row.name),
      serial: own.find(({ serial }) => serial)?.name,
    });
  };
  for (const { table } of rows) add(table);
  return tables;
}

export function* countRows(table: string, where = sql`true`): Work<number> {
  const [row] = yield* query<{ count: string }>(
    sql`SELECT CAST(count(*) AS text) AS count FROM ${raw(table)} WHERE ${where}`,
  );
  return Number(row?.count);
}

/** The last id that a table with a serial column has given out. Its row may be long gone. */
export function* readLastId({ name, serial }: StoredTable): Work<bigint> {
  const [row] = yield* query<{ id: string }>(
    (yield* currentDialect()).name === "sqlite"
      ? sql`SELECT CAST(seq AS text) AS id FROM sqlite_sequence WHERE name = ${name}`
      : raw(
          `SELECT (last_value - (NOT is_called)::integer)::text AS id FROM ${name}_${serial}_seq`,
        ),
  );
  return BigInt(row?.id ?? 0);
}

/** So that no id is given out twice: history, changes and brokers still know the old ones. */
export function* writeLastId({ name, serial }: StoredTable, id: bigint): Work<void> {
  const [row] = yield* query<{ id: string }>(
    raw(`SELECT CAST(coalesce(max(${serial}), 0) AS text) AS id FROM ${name}`),
  );
  // Plain SQL may have chosen an id itself.
  const last = BigInt(row?.id ?? 0) > id ? BigInt(row?.id ?? 0) : id;
  if ((yield* currentDialect()).name === "postgres") {
    yield* query(raw(`ALTER TABLE ${name} ALTER COLUMN ${serial} RESTART WITH ${last + 1n}`));
    return;
  }
  yield* query(sql`DELETE FROM sqlite_sequence WHERE name = ${name}`);
  yield* query(sql`INSERT INTO sqlite_sequence (name, seq) VALUES (${name}, ${raw(String(last))})`);
}

interface StoredIndex {
  name: string;
  /** The statement that makes it. */
  definition: string;
}

/** A table's indexes, but for those of its constraints. */
export function* readIndexes({ name }: StoredTable): Work<StoredIndex[]> {
  if ((yield* currentDialect()).name === "sqlite") {
    return yield* query(sql`SELECT name, sql AS definition FROM sqlite_master
      WHERE type = 'index' AND tbl_name = ${name} AND sql IS NOT NULL`);
  }
  return yield* query(sql`SELECT indexrelid::regclass::text AS name, pg_get_indexdef(indexrelid) AS definition
    FROM pg_index WHERE indrelid = '${raw(name)}'::regclass AND NOT indisunique`);
}
