// Firing: lock the due schedules, insert their runs, advance them. The three share a transaction,
// which is why an occurrence becomes exactly one run however many schedulers there are.
import type { RunRecord } from "../../model/run.js";
import { COPIED_FROM_SCHEDULE } from "../../model/run-of-schedule.js";
import type { ScheduleRecord } from "../../model/schedule.js";
import type { Instant } from "../../timing/instant.js";
import {
  bulk,
  type Columns,
  columnName,
  inStatements,
  keysOf,
  pickColumns,
  select,
  updateRows,
} from "../sql/columns.js";
import type { Dialect } from "../sql/dialect.js";
import { currentDialect } from "../sql/dialect.js";
import { join, NOTHING, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { RUN_COLUMNS } from "./runs.js";
import { IS_BUILT_IN, SCHEDULE_COLUMNS, scheduleConditions } from "./schedules.js";

export interface DueSchedule
  extends Pick<ScheduleRecord, "id" | "tenant" | "name" | "task" | "runCount" | "missed"> {
  timing: string;
  policy: string;
  anchorAt: Instant;
  nextRunAt: Instant;
  lastOccurrence: Instant | null;
  /** Its latest occurrence that made a run. No edit touches it, so it is no part of the record. */
  lastFired: Instant | null;
  /** What the database copies for each run of it. */
  bytes: number;
}

const FIRING_COLUMNS: Columns<ScheduleRecord & Pick<DueSchedule, "lastFired">> = {
  ...SCHEDULE_COLUMNS,
  lastFired: "instant",
};

const DUE = pickColumns(FIRING_COLUMNS, [
  "id",
  "tenant",
  "name",
  "task",
  "runCount",
  "missed",
  "timing",
  "policy",
  "anchorAt",
  "nextRunAt",
  "lastOccurrence",
  "lastFired",
]) as Columns<Omit<DueSchedule, "bytes">>;

/** Neither function reads the payload. PostgreSQL copies it as it is stored, compressed or not. */
function payloadBytes({ name }: Dialect): Sql {
  const size = name === "postgres" ? "pg_column_size" : "octet_length";
  return raw(`${size}(t.input) + ${size}(t.args) + coalesce(${size}(t.headers), 0)`);
}

/** Null for a node that fires every schedule. */
export type Confinement = Record<string, string> | null;

/** The terms of the index of due schedules, and the node's labels. */
function firable(dialect: Dialect, frequent: boolean, labels: Confinement): Sql {
  const mine = labels
    ? sql`AND (${IS_BUILT_IN} OR ${scheduleConditions(dialect, { labels })})`
    : NOTHING;
  return sql`t.frequent = ${dialect.value("boolean", frequent)} AND t.next_run_at IS NOT NULL
    AND t.review_at IS NULL AND t.held IS NULL ${mine}`;
}

export interface DueQuery {
  now: Instant;
  frequent: boolean;
  labels: Confinement;
  newestFirst: boolean;
  /** Ids to leave out. */
  except: readonly string[];
  limit: number;
}

export function* lockDueSchedules(find: DueQuery): Work<DueSchedule[]> {
  const dialect = yield* currentDialect();
  const except =
    find.except.length > 0
      ? sql`AND NOT (${dialect.anyOf(sql`t.id`, "id", find.except)})`
      : NOTHING;
  const due = yield* select(
    DUE,
    sql`, ${payloadBytes(dialect)} AS bytes
      FROM tidebeat_schedules AS t WHERE ${firable(dialect, find.frequent, find.labels)} ${except}
      AND t.next_run_at <= ${dialect.value("instant", find.now)}
      ORDER BY t.next_run_at ${raw(find.newestFirst ? "DESC" : "")}
      ${dialect.firstOnly(find.limit)} ${dialect.skipLocked}`,
  );
  return due as DueSchedule[];
}

export interface NextDue {
  frequent: Instant | null;
  others: Instant | null;
  review: Instant | null;
}

const NEXT_DUE: Columns<NextDue> = { frequent: "instant", others: "instant", review: "instant" };

/** When each kind of work next falls due: at all, or only counting what is later than `after`. */
export function* readNextDue(labels: Confinement, after?: Instant): Work<NextDue> {
  const dialect = yield* currentDialect();
  const first = (column: Sql, where: Sql) => sql`(SELECT ${column} FROM tidebeat_schedules AS t
    WHERE ${where} ${after === undefined ? NOTHING : sql`AND ${column} > ${dialect.value("instant", after)}`}
    ORDER BY ${column} LIMIT 1)`;
  const [nextDue] = yield* select(
    NEXT_DUE,
    sql`FROM (SELECT ${first(sql`t.next_run_at`, firable(dialect, true, labels))} AS frequent,
      ${first(sql`t.next_run_at`, firable(dialect, false, labels))} AS others,
      ${first(sql`t.review_at`, sql`t.review_at IS NOT NULL`)} AS review) AS t`,
  );
  return nextDue as NextDue;
}

/** For how long the most overdue schedule has been due. A row that awaits review is not due yet. */
export function* readLag(now: Instant): Work<number> {
  const { frequent, others } = yield* readNextDue(null);
  return now - Math.min(now, frequent ?? now, others ?? now);
}

const OF_OCCURRENCE = [
  "scheduleId",
  "origin",
  "scheduledFor",
  "previousOccurrence",
  "previousFired",
  "timezone",
  "state",
  "reason",
  "dueAt",
  "expiresIn",
  "expiresAt",
  "createdAt",
  "queue",
  "priority",
  "exchange",
  "routingKey",
  "ownRouting",
] as const;

/** What a run of a schedule has beyond what it copies from the schedule's row. */
export type OccurrenceRun = Pick<RunRecord, (typeof OF_OCCURRENCE)[number]>;

export type SkipRun = OccurrenceRun &
  Pick<RunRecord, "id" | "skippedUntil" | "skippedCount" | "finishedAt">;

const OCCURRENCE_RUN: Columns<OccurrenceRun> = pickColumns(RUN_COLUMNS, OF_OCCURRENCE);
const SKIP_RUN: Columns<SkipRun> = {
  ...OCCURRENCE_RUN,
  ...pickColumns(RUN_COLUMNS, ["id", "skippedUntil", "skippedCount", "finishedAt"]),
};

/** Arguments are copied inside the database, and never pass through this process. */
function* insertFromSchedules<Row extends OccurrenceRun>(
  table: Sql,
  columns: Columns<Row>,
  runs: readonly Row[],
): Work<void> {
  const dialect = yield* currentDialect();
  const keys = keysOf(columns);
  const targets = [...Object.keys(COPIED_FROM_SCHEDULE), ...keys].map(columnName);
  const copied = Object.values(COPIED_FROM_SCHEDULE).map((key) => raw(`s.${columnName(key)}`));
  for (const some of inStatements(runs)) {
    const rows = bulk(dialect, columns, some);
    // A lateral look-up keeps the rows in order, so a schedule's runs get their ids in order.
    const joined =
      dialect.name === "postgres"
        ? sql`LATERAL (SELECT * FROM tidebeat_schedules WHERE id = ${rows.column("scheduleId")} OFFSET 0) AS s`
        : sql`tidebeat_schedules AS s WHERE s.id = ${rows.column("scheduleId")}`;
    yield* query(sql`INSERT INTO ${table} (${raw(targets.join(", "))})
      SELECT ${join([...copied, ...keys.map(rows.column)])}
      FROM ${rows.table} CROSS JOIN ${joined}`);
  }
}

export function insertOccurrenceRuns(runs: readonly OccurrenceRun[]): Work<void> {
  return insertFromSchedules(sql`tidebeat_active_runs`, OCCURRENCE_RUN, runs);
}

export function insertSkipRuns(runs: readonly SkipRun[]): Work<void> {
  return insertFromSchedules(sql`tidebeat_finished_runs`, SKIP_RUN, runs);
}

const OF_ADVANCE = ["id", "nextRunAt", "lastOccurrence", "runCount", "status", "missed"] as const;

export type Advance = Pick<ScheduleRecord, (typeof OF_ADVANCE)[number] | "lastRunAt"> &
  Pick<DueSchedule, "lastFired">;

const ADVANCE = pickColumns(SCHEDULE_COLUMNS, OF_ADVANCE);
const ADVANCE_WITH_RUN = pickColumns(FIRING_COLUMNS, [...OF_ADVANCE, "lastRunAt", "lastFired"]);

/** A null `lastRunAt` leaves the stored one, and `lastFired` too. */
export function* advanceSchedules(advances: readonly Advance[]): Work<void> {
  const ran = (advance: Advance) => advance.lastRunAt !== null;
  yield* updateRows("tidebeat_schedules", ADVANCE_WITH_RUN, advances.filter(ran));
  yield* updateRows(
    "tidebeat_schedules",
    ADVANCE,
    advances.filter((advance) => !ran(advance)),
  );
}

/** So that its next firing resolves its "missed" alert. */
export function markMissed(id: string): Work<void> {
  const columns = pickColumns(SCHEDULE_COLUMNS, ["id", "missed"]);
  return updateRows("tidebeat_schedules", columns, [{ id, missed: true }]);
}
