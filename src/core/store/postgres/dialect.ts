import { createHash } from "node:crypto";
import { toIso } from "../../timing/instant.js";
import type { Clock } from "../sql/database.js";
import type { Dialect, Kind, LockMode, Value } from "../sql/dialect.js";
import { join, raw, type Sql, sql } from "../sql/sql.js";
import { query } from "../sql/work.js";

const TYPES: Record<Kind, string> = {
  id: "bigint",
  text: "text",
  integer: "integer",
  number: "float8",
  boolean: "boolean",
  instant: "timestamptz",
  iso: "timestamptz",
  json: "json",
  labels: "jsonb",
};

// Parameters are only ever text and numbers, and results only text, numbers and booleans, so no
// setting of the application's own pool or ORM can change how either is read.
function encode(kind: Kind, value: string | number | boolean): string {
  return kind === "instant" ? toIso(value as number) : String(value);
}

function value(kind: Kind, given: Value): Sql {
  if (given == null) return raw(`NULL::${TYPES[kind]}`);
  if (typeof given === "boolean") return raw(String(given));
  const asText = kind === "json" || kind === "labels" ? "::text" : "";
  return sql`${encode(kind, given)}${raw(`${asText}::${TYPES[kind]}`)}`;
}

/** No valid JSON holds this character unescaped. */
const BETWEEN_JSONS = "\x1e";

/** An array's own syntax would have every quote in the JSON escaped here, and unescaped there. */
function jsonArray(values: readonly Value[]): Sql {
  // Text that is not JSON must still be refused, and not be taken for a null or for two values.
  const items = values.map((item) =>
    item == null ? "" : (item as string).replaceAll(BETWEEN_JSONS, "\x1f") || " ",
  );
  return sql`string_to_array(${items.join(BETWEEN_JSONS)}::text COLLATE "C", chr(30), '')::json[]`;
}

function array(kind: Kind, values: readonly Value[]): Sql {
  if (kind === "json" && values.some((item) => item != null)) return jsonArray(values);
  const quoted = kind === "text" || kind === "labels" || kind === "iso";
  const items = values.map((item) => {
    if (item == null) return "NULL";
    return quoted ? `"${(item as string).replace(/["\\]/g, "\\$&")}"` : encode(kind, item);
  });
  return sql`${`{${items.join(",")}}`}::${raw(TYPES[kind])}[]`;
}

const LOCK_FUNCTIONS: Record<LockMode, string> = {
  shared: "pg_advisory_xact_lock_shared",
  wait: "pg_advisory_xact_lock",
  try: "pg_try_advisory_xact_lock",
};

const firstOnly = (count: number) => sql`LIMIT (SELECT ${count}::integer)`;

const escapeLike = (text: string) => text.replace(/[\\%_]/g, "\\$&");

export function lockKey(schema: string | undefined, name: string): string {
  const digest = createHash("sha256")
    .update(`tidebeat\n${schema ?? ""}\n${name}`)
    .digest();
  return String(digest.readBigInt64BE());
}

export function postgresDialect(schema: string | undefined, clock: Clock | undefined): Dialect {
  return {
    name: "postgres",
    now: () =>
      clock
        ? value("instant", clock.now())
        : raw("date_trunc('milliseconds', statement_timestamp())"),
    read(kind, expression) {
      switch (kind) {
        case "id":
        case "json":
        case "labels":
          return `${expression}::text`;
        case "number":
          return `${expression}::float8`;
        case "instant":
          return `round(date_part('epoch', ${expression}) * 1000)`;
        case "iso":
          // Infinity has no such form, and is passed on for validation to name.
          return `coalesce(to_char(${expression} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'), ${expression}::text)`;
        default:
          return expression;
      }
    },
    value,
    anyOf: (expression, kind, values) => sql`${expression} = ANY (${array(kind, values)})`,
    // A queue's statistics are always out of date, and a plan that trusts them can compare every
    // row with every other. With its sizes hidden in subqueries the planner takes this for one row,
    // and so looks each up. In the select list, unlike in FROM, unnest streams without a copy.
    rows(columns) {
      const list = columns.map(
        ({ kind, values }, index) =>
          sql`unnest((SELECT ${array(kind, values)})) AS ${raw(`c${index}`)}`,
      );
      return sql`(SELECT ${join(list)} ${firstOnly(columns[0]?.values.length ?? 0)})`;
    },
    isKey: (column, key) => sql`${column} = ANY (ARRAY[${key}])`,
    among: (column, subquery) => sql`${column} = ANY (ARRAY (${subquery}))`,
    firstOnly,
    forUpdate: raw("FOR UPDATE"),
    forShare: raw("FOR SHARE"),
    skipLocked: raw("FOR UPDATE SKIP LOCKED"),
    *lock(name) {
      yield* query(sql`SELECT pg_advisory_xact_lock(${lockKey(schema, name)}::bigint)::text`);
    },
    *lockMany(names, mode) {
      const keys = array(
        "id",
        names.map((name) => lockKey(schema, name)),
      );
      const rows = yield* query<{ taken: string }>(
        sql`SELECT ${raw(LOCK_FUNCTIONS[mode])}(key)::text AS taken FROM unnest(${keys}) AS key`,
      );
      return names.filter((_, position) => rows[position]?.taken !== "false");
    },
    *limitLockWaits(ms) {
      yield* query(sql`SELECT set_config('lock_timeout', ${String(ms)}, true)`);
    },
    *reserveRunIds(count) {
      const rows = yield* query<{ id: string }>(
        sql`SELECT nextval('tidebeat_active_runs_id_seq')::text AS id FROM generate_series(1, ${count}::integer)`,
      );
      return rows.map(({ id }) => id);
    },
    hasLabel: (column, key, text) =>
      sql`${column} @> ${value("labels", JSON.stringify({ [key]: text }))}`,
    fits: (column, pattern) => sql`${column} LIKE ${escapeLike(pattern).replaceAll("*", "%")}`,
    contains: (column, text) =>
      sql`lower(${column} COLLATE "default") LIKE lower(${`%${escapeLike(text)}%`})`,
  };
}
