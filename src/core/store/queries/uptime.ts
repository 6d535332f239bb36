// The stretches of time in which each scheduler worked without a break.
import type { Instant } from "../../timing/instant.js";
import { type Columns, insertRows, overwriting, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export interface Uptime {
  id: string;
  node: string;
  /** The labels that it was confined to, as JSON. */
  labels: string | null;
  startedAt: Instant;
  seenAt: Instant;
  /** Set while it is behind: when it last had nothing left to fire. */
  backlogSince: Instant | null;
}

export const UPTIME_COLUMNS: Columns<Uptime> = {
  id: "text",
  node: "text",
  labels: "text",
  startedAt: "instant",
  seenAt: "instant",
  backlogSince: "instant",
};

export function* writeUptime(uptime: Uptime): Work<void> {
  const onConflict = overwriting(UPTIME_COLUMNS, "id");
  yield* insertRows("tidebeat_uptime", UPTIME_COLUMNS, [uptime], { onConflict });
}

/** Those that lasted until this instant or later, newest first. */
export function* findUptime(seenSince: Instant): Work<Uptime[]> {
  const since = (yield* currentDialect()).value("instant", seenSince);
  return yield* select(
    UPTIME_COLUMNS,
    sql`FROM tidebeat_uptime AS t WHERE t.seen_at >= ${since} ORDER BY t.seen_at DESC LIMIT 1000`,
  );
}

export function* deleteUptimeAfter(instant: Instant): Work<void> {
  const limit = (yield* currentDialect()).value("instant", instant);
  yield* query(sql`DELETE FROM tidebeat_uptime WHERE seen_at > ${limit}`);
}
