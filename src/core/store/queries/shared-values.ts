// Small named values that nodes share: a broker's outage, how far history is pruned.
import { insertRows, overwriting, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

const COLUMNS = { name: "text", value: "text" } as const;

type SharedValue = { name: string; value: string };

export function* readSharedValues(names: readonly string[]): Work<Map<string, string>> {
  const dialect = yield* currentDialect();
  const rows = yield* select<SharedValue>(
    COLUMNS,
    sql`FROM tidebeat_marks WHERE ${dialect.anyOf(sql`name`, "text", names)}`,
  );
  return new Map(rows.map(({ name, value }) => [name, value]));
}

export function* readSharedValue(name: string): Work<string | undefined> {
  return (yield* readSharedValues([name])).get(name);
}

export function* writeSharedValues(
  values: Iterable<readonly [name: string, value: string]>,
): Work<void> {
  const rows = [...values].map(([name, value]) => ({ name, value }));
  const onConflict = overwriting<SharedValue>(COLUMNS, "name");
  yield* insertRows<SharedValue>("tidebeat_marks", COLUMNS, rows, { onConflict });
}

export function* deleteSharedValue(name: string): Work<void> {
  yield* query(sql`DELETE FROM tidebeat_marks WHERE name = ${name}`);
}

/** Holds a named lock until the transaction ends. */
export function* lock(name: string): Work<void> {
  yield* (yield* currentDialect()).lock(name);
}
