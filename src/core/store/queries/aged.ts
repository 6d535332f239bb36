// The rows that retention looks at, oldest first, a stretch at a time. No payload is read.
import type { AlertKind } from "../../model/alert.js";
import type { ScheduleRecord } from "../../model/schedule.js";
import { ALL_TENANTS } from "../../model/schedule-spec.js";
import type { Instant } from "../../timing/instant.js";
import { type Columns, columnName, keysOf, pickColumns, select } from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { PRUNABLE, type Prunable } from "./prune.js";
import { SCHEDULE_COLUMNS } from "./schedules.js";

/** A place in the order of age. The id tells apart the rows of one instant. */
export interface Position {
  since: Instant;
  id: string;
}

export interface Aged extends Position {
  tenant: string;
}

/** The rows after a position and up to an instant; `limit` of them, once `skip` are passed over. */
export interface Stretch {
  after: Position;
  until: Instant;
  limit: number;
  skip?: number;
}

const AGED: Columns<Aged> = { since: "instant", id: "id", tenant: "text" };

/** `rows` is a query that has the columns `since` and `id`, and can walk an index in their order. */
function* readStretch<Row extends Aged>(
  columns: Columns<Row>,
  rows: Sql,
  stretch: Stretch,
): Work<Row[]> {
  const dialect = yield* currentDialect();
  const { after, until, limit, skip = 0 } = stretch;
  const from = dialect.value("instant", after.since);
  return yield* select(
    columns,
    sql`FROM (${rows}) AS t WHERE t.since >= ${from} AND t.since <= ${dialect.value("instant", until)}
      AND (t.since > ${from} OR t.id > ${dialect.value(columns.id, after.id)})
      ORDER BY t.since, t.id ${dialect.firstOnly(limit)} OFFSET ${skip}`,
  );
}

const namesOf = <Row>(columns: Columns<Row>) => raw(keysOf(columns).map(columnName).join(", "));

const AGED_RUN: Columns<Prunable & Aged> = { ...PRUNABLE, ...AGED };

export function readOldRuns(stretch: Stretch) {
  const rows = sql`SELECT finished_at AS since, ${namesOf(PRUNABLE)} FROM tidebeat_finished_runs`;
  return readStretch(AGED_RUN, rows, stretch);
}

/** A change, and the one that its schedule had before it. All calendars have the schedule id 0. */
export interface AgedChange extends Aged {
  previous: string | null;
}

const AGED_CHANGE: Columns<AgedChange> = { ...AGED, previous: "id" };

export function readOldChanges(stretch: Stretch) {
  const rows = sql`SELECT c.at AS since, c.id, c.tenant, (SELECT p.id FROM tidebeat_changes AS p
      WHERE p.schedule_id = c.schedule_id AND p.id < c.id
        AND (c.schedule_id <> 0 OR (p.tenant = c.tenant AND p.name = c.name))
      ORDER BY p.id DESC LIMIT 1) AS previous
    FROM tidebeat_changes AS c`;
  return readStretch(AGED_CHANGE, rows, stretch);
}

/** The changes of removed schedules, by the time of the removal, which comes last among them. */
export function readChangesOfRemoved(stretch: Stretch) {
  const rows = sql`SELECT r.at AS since, c.id, r.tenant FROM tidebeat_changes AS r
    CROSS JOIN tidebeat_changes AS c WHERE r.action = 'removed' AND c.schedule_id = r.schedule_id`;
  return readStretch(AGED, rows, stretch);
}

export function* deleteChanges(ids: readonly string[]): Work<void> {
  const chosen = (yield* currentDialect()).anyOf(sql`id`, "id", ids);
  yield* query(sql`DELETE FROM tidebeat_changes WHERE ${chosen}`);
}

/** Its id is its subject: that of its schedule, if it has one. */
export interface AgedIncident extends Aged {
  schedule: string | null;
  /**
   * When its schedule, which has ended or is gone, was last at work. Null while that may fire.
   * For a task's incident, the last failure.
   */
  idleSince: Instant | null;
}

const AGED_INCIDENT: Columns<AgedIncident> = {
  ...AGED,
  id: "text",
  schedule: "text",
  idleSince: "instant",
};

export function* readOldIncidents(kinds: readonly AlertKind[], stretch: Stretch) {
  const ofKind = (yield* currentDialect()).anyOf(sql`i.kind`, "text", kinds);
  // Only the CASE keeps PostgreSQL from reading another incident's subject as a number.
  const rows = sql`SELECT i.opened_at AS since, i.subject AS id, i.schedule,
      coalesce(i.tenant, ${ALL_TENANTS}) AS tenant,
      CASE WHEN s.id IS NULL THEN i.last_at
        WHEN s.status = 'ended' THEN coalesce(s.last_run_at, s.updated_at) END AS idle_since
    FROM tidebeat_incidents AS i LEFT JOIN tidebeat_schedules AS s
      ON s.id = CASE WHEN ${ofKind} AND i.schedule IS NOT NULL THEN CAST(i.subject AS bigint) END
    WHERE ${ofKind}`;
  return yield* readStretch(AGED_INCIDENT, rows, stretch);
}

const OF_ONE_OFF = [
  "id",
  "tenant",
  "name",
  "task",
  "at",
  "timing",
  "sourceId",
  "lastOccurrence",
  "updatedAt",
  "version",
] as const;

export type OneOff = Pick<ScheduleRecord, (typeof OF_ONE_OFF)[number]>;

const ONE_OFF: Columns<OneOff> = pickColumns(SCHEDULE_COLUMNS, OF_ONE_OFF);
const AGED_ONE_OFF: Columns<OneOff & Aged> = { ...ONE_OFF, ...AGED };

const UNOWNED_ONE_OFF = sql`s.at IS NOT NULL AND s.managed_by IS NULL`;
const OVER = {
  schedules: sql`${UNOWNED_ONE_OFF} AND s.status = 'ended' AND s.overrides IS NULL
    AND NOT EXISTS (SELECT 1 FROM tidebeat_active_runs AS r WHERE r.schedule_id = s.id)`,
  sources: sql`${UNOWNED_ONE_OFF} AND s.tenant = ${ALL_TENANTS}
    AND NOT EXISTS (SELECT 1 FROM tidebeat_schedules AS c WHERE c.source_id = s.id)`,
};

/** One-offs that have ended and have no unfinished run, or sources of one-offs that have no copy. */
export type OneOffKind = keyof typeof OVER;

export function readOldOneOffs(kind: OneOffKind, stretch: Stretch) {
  const rows = sql`SELECT coalesce(last_run_at, updated_at) AS since, ${namesOf(ONE_OFF)}
    FROM tidebeat_schedules AS s WHERE ${OVER[kind]}`;
  return readStretch(AGED_ONE_OFF, rows, stretch);
}

/** Locks those that are still over, and that nobody is editing. */
export function* lockOldOneOffs(kind: OneOffKind, ids: readonly string[]): Work<OneOff[]> {
  const dialect = yield* currentDialect();
  return yield* select(
    ONE_OFF,
    sql`FROM tidebeat_schedules AS s WHERE ${dialect.anyOf(sql`s.id`, "id", ids)}
      AND ${OVER[kind]} AND s.review_at IS NULL ${dialect.skipLocked}`,
  );
}

/** The bytes that these columns take on disk, which both databases know without reading them. */
function stored({ name }: Dialect, ...columns: string[]): Sql {
  const measure = name === "postgres" ? "pg_column_size" : "octet_length";
  return raw(columns.map((column) => `coalesce(${measure}("${column}"), 0)`).join(" + "));
}

const SIZES = {
  tidebeat_finished_runs: (dialect: Dialect) =>
    sql`${stored(dialect, "input", "args", "headers", "result", "error", "envelope")} + coalesce((
      SELECT sum(${stored(dialect, "error", "logs", "progress")})
      FROM tidebeat_attempts AS a WHERE a.run_id = t.id), 0)`,
  tidebeat_changes: (dialect: Dialect) => stored(dialect, "before", "after"),
  tidebeat_schedules: (dialect: Dialect) => stored(dialect, "input", "args", "headers"),
};

/** The bytes that deleting each of these rows would free, in their order. */
export function* readSizes(table: keyof typeof SIZES, ids: readonly string[]): Work<number[]> {
  const dialect = yield* currentDialect();
  const rows = yield* select<{ id: string; size: number }>(
    { id: "id", size: "number" },
    sql`FROM (SELECT t.id, ${SIZES[table](dialect)} AS size FROM ${raw(table)} AS t
      WHERE ${dialect.anyOf(sql`t.id`, "id", ids)}) AS t`,
  );
  const sizes = new Map(rows.map(({ id, size }) => [id, size]));
  return ids.map((id) => sizes.get(id) ?? 0);
}
