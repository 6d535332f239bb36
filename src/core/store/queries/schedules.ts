import { OWNERS } from "../../model/owner.js";
import type { ScheduleOwnership, ScheduleRecord, ScheduleState } from "../../model/schedule.js";
import { fieldParts } from "../../model/schedule-fields.js";
import type { ScheduleMatch } from "../../model/schedule-input.js";
import { ALL_TENANTS, type ScheduleSpec } from "../../model/schedule-spec.js";
import { type Batch, forEachBatch, joinBatches, selectBatch } from "../sql/batches.js";
import {
  type Columns,
  equalities,
  insertRows,
  omitColumns,
  pickColumns,
  select,
  updateRows,
} from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { allOf, NOTHING, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

export const SPEC_COLUMNS: Columns<ScheduleSpec> = fieldParts("column");

const STATE_COLUMNS: Columns<{ id: string } & ScheduleState & ScheduleOwnership> = {
  id: "id",
  status: "text",
  problem: "text",
  timing: "text",
  policy: "text",
  frequent: "boolean",
  anchorAt: "instant",
  nextRunAt: "instant",
  lastOccurrence: "instant",
  spentAt: "text",
  lastRunAt: "instant",
  runCount: "number",
  missed: "boolean",
  reviewAt: "instant",
  planFrom: "instant",
  managedBy: "text",
  declared: "text",
  sourceId: "id",
  overrides: "text",
  held: "text",
  memo: "text",
};

export const SCHEDULE_COLUMNS: Columns<ScheduleRecord> = {
  ...STATE_COLUMNS,
  ...SPEC_COLUMNS,
  version: "integer",
  revision: "integer",
  createdAt: "instant",
  updatedAt: "instant",
};

/** `isBuiltIn`, as a condition on a row of the schedules. */
export const IS_BUILT_IN = raw(`(coalesce(managed_by, '') = '${OWNERS.builtIn}')`);

export interface ScheduleKey {
  tenant: string;
  name: string;
}

export interface ScheduleQuery extends Omit<ScheduleMatch, "tenant"> {
  tenant?: string | readonly string[] | undefined;
  /** Exact names, where `name` is a pattern. */
  names?: readonly string[] | undefined;
  sourceId?: string | null | undefined;
  after?: ScheduleKey | undefined;
  limit?: number | undefined;
  /** "free" locks the rows that nobody else has locked, and passes over the others. */
  lock?: "all" | "free" | undefined;
}

/** For a table named `t`. */
export function scheduleConditions(dialect: Dialect, find: ScheduleQuery): Sql {
  const { ids, names, tenant, task, status, enabled, queue, managedBy, sourceId, after } = find;
  const { every, cron, solar, rrule, timezone, name, search, source } = find;
  const exact = { id: ids, name: names, tenant, task, status, enabled, queue, managedBy, sourceId };
  return allOf([
    ...equalities(dialect, SCHEDULE_COLUMNS, { ...exact, every, cron, solar, rrule, timezone }),
    // SQLite uses the partial index only if the query repeats that index's condition.
    status !== undefined && ![status].flat().includes("active") && sql`t.status <> 'active'`,
    name !== undefined && dialect.fits(sql`t.name`, name),
    search !== undefined &&
      sql`(${dialect.contains(sql`t.name`, search)} OR ${dialect.contains(sql`t.task`, search)})`,
    source !== undefined &&
      (source ? sql`t.tenant = ${ALL_TENANTS}` : sql`t.tenant <> ${ALL_TENANTS}`),
    ...Object.entries(find.labels ?? {}).map(([key, value]) =>
      dialect.hasLabel(sql`t.labels`, key, value),
    ),
    after &&
      (after.tenant === tenant
        ? sql`t.name > ${after.name}`
        : sql`(t.tenant, t.name) > (${after.tenant}, ${after.name})`),
  ]);
}

function matching(dialect: Dialect, find: ScheduleQuery): Sql {
  const locks = { all: dialect.forUpdate, free: dialect.skipLocked };
  return sql`FROM tidebeat_schedules AS t WHERE ${scheduleConditions(dialect, find)}
    ORDER BY t.tenant, t.name ${find.limit === undefined ? NOTHING : sql`LIMIT ${find.limit}`}
    ${find.lock ? locks[find.lock] : NOTHING}`;
}

/** In the order of tenant and name, and whole, so only for a few. */
export function* findSchedules(find: ScheduleQuery): Work<ScheduleRecord[]> {
  return yield* select(SCHEDULE_COLUMNS, matching(yield* currentDialect(), find));
}

/** The id, tenant and name of each, and these fields. */
export function* findScheduleFields<Key extends keyof ScheduleRecord = never>(
  find: ScheduleQuery,
  keys: readonly Key[] = [],
): Work<Pick<ScheduleRecord, Key | "id" | "tenant" | "name">[]> {
  const columns = pickColumns(SCHEDULE_COLUMNS, ["id", "tenant", "name", ...keys]);
  return yield* select(columns, matching(yield* currentDialect(), find));
}

const ROWS_PER_BATCH = 2_000;

/** As many of the first matches as fit a budget of bytes. */
export function* findScheduleBatch(
  find: ScheduleQuery,
  bytes?: number,
): Work<Batch<ScheduleRecord>> {
  const dialect = yield* currentDialect();
  return yield* selectBatch(
    SCHEDULE_COLUMNS,
    { rows: find.limit ?? ROWS_PER_BATCH, bytes },
    (limit) => matching(dialect, { ...find, limit }),
  );
}

/** Visits every match, a batch at a time. `limit` is the most rows of one batch. */
export function forEachScheduleBatch(
  find: ScheduleQuery,
  visit: (records: ScheduleRecord[]) => Work<unknown>,
): Work<void> {
  return forEachBatch((after) => findScheduleBatch({ ...find, after }), visit);
}

/** Every match, unless they pass `bytes`, by default what the process can hold: then it is `full`. */
export function findSchedulesToHold(
  find: ScheduleQuery,
  bytes?: number,
): Work<Batch<ScheduleRecord>> {
  return joinBatches<ScheduleRecord>((after) => findScheduleBatch({ ...find, after }), bytes);
}

/** Stops counting at `atMost`. */
export function* countSchedules(find: ScheduleQuery, atMost = 2 ** 31 - 1): Work<number> {
  const where = scheduleConditions(yield* currentDialect(), find);
  const [row] = yield* query<{ count: number }>(sql`SELECT CAST(count(*) AS integer) AS count
    FROM (SELECT 1 FROM tidebeat_schedules AS t WHERE ${where} LIMIT ${atMost}) AS counted`);
  return row?.count ?? 0;
}

/** The schedules that count toward a tenant's quota: its own that are valid and have not ended. */
export function* countOwnSchedules(tenant: string): Work<number> {
  const [row] = yield* query<{ count: number }>(sql`SELECT CAST(count(*) AS integer) AS count
    FROM tidebeat_schedules WHERE tenant = ${tenant} AND source_id IS NULL AND policy IS NOT NULL
      AND status NOT IN ('invalid', 'retired', 'ended') AND NOT ${IS_BUILT_IN}`);
  return row?.count ?? 0;
}

const NEW_COLUMNS = omitColumns(SCHEDULE_COLUMNS, ["id"]);
const KEY_COLUMNS = pickColumns(SCHEDULE_COLUMNS, ["id", "tenant", "name"]);

/** Gives each record's id, or none where its name is taken. */
export function* insertSchedules(records: readonly ScheduleRecord[]): Work<(string | undefined)[]> {
  const inserted = yield* insertRows<Omit<ScheduleRecord, "id">, { id: string }>(
    "tidebeat_schedules",
    NEW_COLUMNS,
    records,
    { onConflict: sql`ON CONFLICT (tenant, name) DO NOTHING`, returned: { id: "id" } },
  );
  // Ids rise in the order of the records, but SQLite promises no order for what it returns.
  const ids = inserted.map(({ id }) => id).sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  if (ids.length === records.length) return ids;
  const chosen = (yield* currentDialect()).anyOf(sql`t.id`, "id", ids);
  const rows = yield* select(
    KEY_COLUMNS,
    sql`FROM tidebeat_schedules AS t WHERE ${chosen} ORDER BY t.id`,
  );
  let next = 0;
  return records.map(({ tenant, name }) =>
    rows[next]?.tenant === tenant && rows[next]?.name === name ? rows[next++]?.id : undefined,
  );
}

/** Sets only these fields, so that the indexes and triggers of the others cost nothing. */
export function* writeScheduleFields(
  records: readonly ScheduleRecord[],
  fields: Iterable<keyof ScheduleRecord>,
): Work<void> {
  yield* updateRows(
    "tidebeat_schedules",
    pickColumns(SCHEDULE_COLUMNS, ["id", ...fields]),
    records,
  );
}

export function* deleteSchedules(ids: readonly string[]): Work<void> {
  const dialect = yield* currentDialect();
  const chosen = dialect.anyOf(sql`id`, "id", ids);
  // A negative revision tells the trigger that this removal is recorded already.
  yield* query(sql`UPDATE tidebeat_schedules SET revision = -1 WHERE ${chosen}`);
  yield* query(sql`DELETE FROM tidebeat_schedules WHERE ${chosen}`);
}
