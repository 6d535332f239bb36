// What became of past instants: the runs that schedules made for them, and schedules that are gone.
import type { Instant } from "../../timing/instant.js";
import { type Columns, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { join, raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { OCCURRENCE_RUN, type RunOfOccurrence } from "./diagnosis.js";
import { ACTIVE, FINISHED } from "./runs.js";
import type { ScheduleKey } from "./schedules.js";

interface FiredOccurrence {
  scheduleId: string;
  tenant: string;
  schedule: string;
  scheduledFor: Instant;
}

const FIRED: Columns<FiredOccurrence> = {
  scheduleId: "id",
  tenant: "text",
  schedule: "text",
  scheduledFor: "instant",
};

/** The runs for any of these instants, of the schedules that have these ids or had these names. */
export function* findFiredOccurrences(
  of: { ids: readonly string[] } | { names: readonly string[] },
  instants: readonly Instant[],
): Work<FiredOccurrence[]> {
  if (instants.length === 0) return [];
  const dialect = yield* currentDialect();
  const chosen =
    "ids" in of
      ? dialect.anyOf(sql`schedule_id`, "id", of.ids)
      : dialect.anyOf(sql`schedule`, "text", [...new Set(of.names)]);
  // The unary plus keeps SQLite from probing its index for every pair of an id and an instant.
  const time =
    dialect.name === "sqlite" && instants.length > 1 ? sql`+scheduled_for` : sql`scheduled_for`;
  const parts = [ACTIVE, FINISHED].map(
    (table) => sql`SELECT schedule_id, tenant, schedule, scheduled_for FROM ${raw(table)}
      WHERE ${chosen} AND ${dialect.anyOf(time, "instant", [...new Set(instants)])}
        AND schedule_id IS NOT NULL AND origin IN ('schedule', 'backfill') AND state <> 'skipped'`,
  );
  return yield* select(FIRED, sql`FROM (${join(parts, " UNION ALL ")}) AS t`);
}

/**
 * The runs that the schedule's earlier rows made in its tenant, in a range with both ends included.
 * Such a row is its source, before that was fanned out, or one of its name removed after `since`.
 */
export function* findRunsOfEarlierRows(
  { tenant, name, sourceId }: ScheduleKey & { sourceId: string | null },
  range: { since: Instant; from: Instant; to: Instant },
): Work<RunOfOccurrence[]> {
  const dialect = yield* currentDialect();
  const instant = (at: Instant) => dialect.value("instant", at);
  const ids = sql`SELECT schedule_id FROM tidebeat_changes
    WHERE action = 'removed' AND tenant = ${tenant} AND name = ${name} AND at >= ${instant(range.since)}
    UNION ALL SELECT ${dialect.value("id", sourceId)}`;
  const parts = [ACTIVE, FINISHED].map(
    (table) => sql`SELECT id, scheduled_for, state, attempt, target FROM ${raw(table)}
      WHERE ${dialect.among(sql`schedule_id`, ids)} AND tenant = ${tenant} AND origin <> 'trigger'
        AND state <> 'skipped' AND scheduled_for BETWEEN ${instant(range.from)} AND ${instant(range.to)}`,
  );
  return yield* select(OCCURRENCE_RUN, sql`FROM (${join(parts, " UNION ALL ")}) AS t`);
}

export interface Removal extends ScheduleKey {
  scheduleId: string;
  at: Instant;
}

/** The schedules that have been removed under these names. */
export function* findRemovals(keys: readonly ScheduleKey[]): Work<Removal[]> {
  if (keys.length === 0) return [];
  const rows = (yield* currentDialect()).rows([
    { kind: "text", values: keys.map(({ tenant }) => tenant) },
    { kind: "text", values: keys.map(({ name }) => name) },
  ]);
  return yield* select<Removal>(
    { tenant: "text", name: "text", scheduleId: "id", at: "instant" },
    sql`FROM ${rows} AS v CROSS JOIN tidebeat_changes AS c
      WHERE c.action = 'removed' AND c.tenant = v.c0 AND c.name = v.c1`,
  );
}

/** The schedule's last occurrence before this instant that made a run, as far as that is kept. */
export function* findLastFired(scheduleId: string, before: Instant): Work<Instant | null> {
  const dialect = yield* currentDialect();
  const [id, limit] = [dialect.value("id", scheduleId), dialect.value("instant", before)];
  const inRuns = [ACTIVE, FINISHED].map(
    (table) => sql`(SELECT scheduled_for FROM ${raw(table)}
      WHERE schedule_id = ${id} AND scheduled_for < ${limit}
        AND origin IN ('schedule', 'backfill') AND state <> 'skipped'
      ORDER BY scheduled_for DESC LIMIT 1)`,
  );
  const noted = sql`(SELECT last_fired FROM tidebeat_schedules WHERE id = ${id} AND last_fired < ${limit})`;
  const candidates = [noted, ...inRuns].map((one) => sql`SELECT ${one} AS at`);
  const [found] = yield* select<{ at: Instant | null }>(
    { at: "instant" },
    sql`FROM (SELECT max(c.at) AS at FROM (${join(candidates, " UNION ALL ")}) AS c) AS t`,
  );
  return found?.at ?? null;
}

export function* raiseLastFired(scheduleId: string, occurrence: Instant): Work<void> {
  const dialect = yield* currentDialect();
  const at = dialect.value("instant", occurrence);
  yield* query(sql`UPDATE tidebeat_schedules SET last_fired = ${at}
    WHERE id = ${dialect.value("id", scheduleId)} AND (last_fired IS NULL OR last_fired < ${at})`);
}
