// What `why`, `backfill` and `doctor` look up. Each is an index probe or a bounded range.
import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { type Columns, pickColumns, select } from "../sql/columns.js";
import { APPLIED_MIGRATIONS, type AppliedMigration } from "../sql/database.js";
import { currentDialect } from "../sql/dialect.js";
import { join, raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { ACTIVE, FINISHED, RUN_COLUMNS } from "./runs.js";
import { taskHops } from "./task-hops.js";
import { UPTIME_COLUMNS, type Uptime } from "./uptime.js";

const OF_OCCURRENCE = ["id", "scheduledFor", "state", "attempt", "target"] as const;

export type RunOfOccurrence = Pick<RunRecord, (typeof OF_OCCURRENCE)[number]>;

export const OCCURRENCE_RUN: Columns<RunOfOccurrence> = pickColumns(RUN_COLUMNS, OF_OCCURRENCE);

/**
 * The runs for a schedule's occurrences from one instant to another, both included; newest first.
 * One statement reads both tables, so a run that is just finishing is seen.
 */
export function* findOccurrenceRuns(scheduleId: string, from: Instant, to: Instant) {
  const dialect = yield* currentDialect();
  const parts = [ACTIVE, FINISHED].map(
    (table) => sql`SELECT id, scheduled_for, state, attempt, target FROM ${raw(table)}
      WHERE schedule_id = ${dialect.value("id", scheduleId)} AND origin <> 'trigger'
        AND state <> 'skipped' AND scheduled_for >= ${dialect.value("instant", from)}
        AND scheduled_for <= ${dialect.value("instant", to)}`,
  );
  return yield* select(
    OCCURRENCE_RUN,
    sql`FROM (${join(parts, " UNION ALL ")}) AS t ORDER BY t.id DESC`,
  );
}

/** The skipped run whose range holds this instant. Ranges never overlap the scheduler's runs. */
export function* findSkipOver(find: {
  scheduleId: string;
  at: Instant;
  tenant: string | undefined;
}): Work<RunRecord | undefined> {
  const { scheduleId, at: instant, tenant } = find;
  const dialect = yield* currentDialect();
  const [last] = yield* select(
    RUN_COLUMNS,
    sql`FROM tidebeat_finished_runs AS t WHERE t.schedule_id = ${dialect.value("id", scheduleId)}
      AND t.scheduled_for <= ${dialect.value("instant", instant)} AND t.origin = 'schedule'
      ORDER BY t.scheduled_for DESC LIMIT 1`,
  );
  const inView = tenant === undefined || last?.tenant === tenant;
  return inView && (last?.skippedUntil ?? -Infinity) >= instant ? last : undefined;
}

/** The uptime windows that ended nearest to this instant, on both sides of it. */
export function* findUptimeAround(instant: Instant): Work<Uptime[]> {
  const at = (yield* currentDialect()).value("instant", instant);
  const sides = [
    sql`t.seen_at < ${at} ORDER BY t.seen_at DESC`,
    sql`t.seen_at >= ${at} ORDER BY t.seen_at`,
  ];
  const windows: Uptime[] = [];
  for (const side of sides) {
    const rest = sql`FROM tidebeat_uptime AS t WHERE ${side} LIMIT 1000`;
    windows.push(...(yield* select(UPTIME_COLUMNS, rest)));
  }
  return windows;
}

interface TaskUse {
  task: string;
  queue: string | null;
}

/**
 * The tasks of active schedules, with their own queues. It hops from task to task in the index,
 * and reads at most `perTask` schedules of each.
 */
export function* findScheduledTasks(tasks: number, perTask: number): Work<TaskUse[]> {
  return yield* select<TaskUse>(
    { task: "text", queue: "text" },
    sql`FROM (${taskHops("tidebeat_schedules", tasks)}
      ${yield* sampleOfEach(perTask)}) AS t ORDER BY t.task, t.queue`,
  );
}

function* sampleOfEach(limit: number) {
  const sample = sql`FROM tidebeat_schedules AS n WHERE n.task = h.task AND n.status = 'active'
    ORDER BY n.tenant, n.name LIMIT ${limit}`;
  return (yield* currentDialect()).name === "postgres"
    ? sql`SELECT DISTINCT h.task, s.queue FROM hops AS h, LATERAL (SELECT n.queue ${sample}) AS s`
    : sql`SELECT DISTINCT h.task, s.queue FROM hops AS h
        CROSS JOIN tidebeat_schedules AS s WHERE s.id IN (SELECT n.id ${sample})`;
}

export function readAppliedMigrations(): Work<AppliedMigration[]> {
  return query(raw(APPLIED_MIGRATIONS));
}
