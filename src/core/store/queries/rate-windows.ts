// When runs have started under each rate limit.
import type { Instant } from "../../timing/instant.js";
import { type Columns, insertRows, overwriting, pickColumns, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export interface StoredWindow {
  name: string;
  starts: string;
  /** When its last start no longer counts. */
  endsAt: Instant;
}

const COLUMNS: Columns<StoredWindow> = { name: "text", starts: "text", endsAt: "instant" };
const STARTS = pickColumns(COLUMNS, ["name", "starts"]);

export function* readRateWindows(names: readonly string[]): Work<Map<string, string>> {
  if (names.length === 0) return new Map();
  const chosen = (yield* currentDialect()).anyOf(sql`name`, "text", names);
  const rows = yield* select(STARTS, sql`FROM tidebeat_rate_windows WHERE ${chosen}`);
  return new Map(rows.map(({ name, starts }) => [name, starts]));
}

/** Also deletes windows that have ended, faster than new ones can come. */
export function* writeRateWindows(windows: readonly StoredWindow[]): Work<void> {
  if (windows.length === 0) return;
  const dialect = yield* currentDialect();
  const onConflict = overwriting(COLUMNS, "name");
  yield* insertRows("tidebeat_rate_windows", COLUMNS, windows, { onConflict });
  const ended = sql`SELECT name FROM tidebeat_rate_windows WHERE ends_at < ${dialect.now()}
    ORDER BY ends_at ${dialect.firstOnly(windows.length + 100)}`;
  yield* query(sql`DELETE FROM tidebeat_rate_windows WHERE ${dialect.among(sql`name`, ended)}`);
}
