import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { pickColumns } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { RUN_COLUMNS } from "./runs.js";

const KEYS = [
  "id",
  "tenant",
  "state",
  "finishedAt",
  "scheduleId",
  "scheduledFor",
  "skippedUntil",
  "retryOf",
] as const;

export const PRUNABLE = pickColumns(RUN_COLUMNS, KEYS);

export type Prunable = Pick<RunRecord, (typeof KEYS)[number]>;

export interface HistoryPosition {
  finishedAt: Instant;
  id: string;
}

/** The distinct quotas of those tenants that have a retention of their own. */
export function* readDistinctQuotas(): Work<string[]> {
  const rows = yield* query<{ quotas: string }>(
    sql`SELECT DISTINCT CAST(quotas AS text) AS quotas FROM tidebeat_tenants
      WHERE CAST(quotas AS text) LIKE '%retention%'`,
  );
  return rows.map(({ quotas }) => quotas);
}

interface Horizons {
  records: Instant;
  messages: Instant;
}

/** Deletes a batch of each kind of record that has outlived its use; gives whether any is left. */
export function* pruneRecords({ records, messages }: Horizons, limit: number): Work<boolean> {
  const dialect = yield* currentDialect();
  const [old, oldMessage] = [dialect.value("instant", records), dialect.value("instant", messages)];
  const gone = sql`NOT EXISTS (SELECT 1 FROM tidebeat_schedules AS s WHERE s.id = t.schedule_id)`;
  const sweeps = [
    ["tidebeat_uptime", "id", sql`t.seen_at < ${old}`],
    ["tidebeat_outbox", "id", sql`t.created_at < ${oldMessage}`],
    [
      "tidebeat_nodes",
      "id",
      sql`t.lease_until < ${old}
        AND NOT EXISTS (SELECT 1 FROM tidebeat_active_runs AS r WHERE r.node = t.id)`,
    ],
    ["tidebeat_schedule_health", "schedule_id", gone],
  ] as const;
  let more = false;
  for (const [table, key, where] of sweeps) {
    const deleted = yield* query(sql`DELETE FROM ${raw(table)} WHERE ${raw(key)} IN (
      SELECT t.${raw(key)} FROM ${raw(table)} AS t WHERE ${where} LIMIT ${limit}) RETURNING 1 AS one`);
    more ||= deleted.length >= limit;
  }
  return more;
}
