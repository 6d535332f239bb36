// Reads the rows of a large batch, most of whose fields are alike. Much of a claim's cost in this
// process is decoding text and setting fields, so a field that has its usual value comes back as
// null, and is filled in from a pattern. Draining no-ops on PostgreSQL, the worker's thread
// takes about a quarter less CPU with this.
import { type Columns, columnName, decode, keysOf } from "./columns.js";
import { currentDialect, type Value } from "./dialect.js";
import { AS_LISTS, join, raw, type Sql, sql } from "./sql.js";
import { query, type Work } from "./work.js";

/** Like `returning`. Only a text or integer column that is never null may have a usual value. */
export function* returningWithUsual<Row>(
  columns: Columns<Row>,
  statement: Sql,
  usual: Record<string, Value>,
): Work<Row[]> {
  const dialect = yield* currentDialect();
  const keys = keysOf(columns);
  const fields = keys.map((key) => {
    const read = raw(dialect.read(columns[key], columnName(key)));
    const kind = columns[key] === "integer" ? "integer" : "text";
    return key in usual ? sql`nullif(${read}, ${dialect.value(kind, usual[key])})` : read;
  });
  const lists = yield* query<unknown[]>(sql`${AS_LISTS}${statement} RETURNING ${join(fields)}`);
  const pattern = Object.fromEntries<unknown>(keys.map((key) => [key, usual[key] ?? null]));
  const rows = lists.map((values) => {
    const row = { ...pattern };
    for (let at = 0; at < keys.length; at++) {
      if (values[at] !== null) row[keys[at] as string] = values[at];
    }
    return row;
  });
  return decode(columns, rows);
}
