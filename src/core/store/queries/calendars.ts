// Calendars, the schedules and tenants that use them, and their part of the change history.
import type { CalendarRecord } from "../../model/calendar.js";
import type { ChangeRecord } from "../../model/change.js";
import type { ScheduleRecord } from "../../model/schedule.js";
import { ALL_TENANTS } from "../../model/schedule-spec.js";
import { selectBatch } from "../sql/batches.js";
import {
  type Columns,
  equalities,
  insertRows,
  overwriting,
  pickColumns,
  select,
} from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { allOf, NOTHING, type Sql, sql } from "../sql/sql.js";
import { notify, query, type Work } from "../sql/work.js";
import { SCHEDULE_COLUMNS } from "./schedules.js";

const COLUMNS: Columns<CalendarRecord> = {
  tenant: "text",
  name: "text",
  weekend: "text",
  holidays: "text",
  workdays: "text",
  region: "text",
  regionHolidays: "text",
  regionUntil: "integer",
  days: "text",
  declared: "text",
  version: "integer",
  createdAt: "instant",
  updatedAt: "instant",
  actor: "text",
  door: "text",
};

const FOR_PLANS = pickColumns(COLUMNS, ["tenant", "name", "days", "updatedAt", "actor", "door"]);

export type CalendarPlace = Pick<CalendarRecord, "tenant" | "name">;

interface CalendarQuery {
  tenant?: string | readonly string[] | undefined;
  name?: string | readonly string[] | undefined;
  /** Those whose region's dates end before this year. */
  regionEndsBefore?: number;
  after?: CalendarPlace | undefined;
  limit?: number;
  /** With "share", none of them can be changed or removed until the transaction ends. */
  lock?: "update" | "share" | undefined;
}

function* find<Row>(columns: Columns<Row>, asked: CalendarQuery): Work<Row[]> {
  const dialect = yield* currentDialect();
  const { tenant, name, regionEndsBefore, after, limit, lock } = asked;
  const where = allOf([
    ...equalities(dialect, COLUMNS, { tenant, name }),
    regionEndsBefore !== undefined && sql`t.region_until < ${regionEndsBefore}`,
    after && sql`(t.tenant, t.name) > (${after.tenant}, ${after.name})`,
  ]);
  const locks = { update: dialect.forUpdate, share: dialect.forShare };
  return yield* select(
    columns,
    sql`FROM tidebeat_calendars AS t WHERE ${where} ORDER BY t.tenant, t.name
      ${limit === undefined ? NOTHING : sql`LIMIT ${limit}`} ${lock ? locks[lock] : NOTHING}`,
  );
}

/** In the order of tenant and name. */
export const findCalendars = (asked: CalendarQuery) => find(COLUMNS, asked);

/** Only what planning needs. */
export const findCalendarDays = (asked: CalendarQuery) => find(FOR_PLANS, asked);

export function* writeCalendar(record: CalendarRecord): Work<void> {
  const onConflict = overwriting(COLUMNS, "tenant", "name");
  yield* insertRows("tidebeat_calendars", COLUMNS, [record], { onConflict });
}

export function* deleteCalendar({ tenant, name }: CalendarPlace): Work<void> {
  yield* query(sql`DELETE FROM tidebeat_calendars WHERE tenant = ${tenant} AND name = ${name}`);
}

/** The schedules `t` that name the calendar, themselves or through their tenant. */
function naming({ tenant, name }: CalendarPlace): Sql {
  return allOf([
    sql`t.calendar IN (${name}, 'tenant') AND t.status <> 'retired'`,
    sql`(t.calendar <> 'tenant' OR EXISTS (
      SELECT 1 FROM tidebeat_tenants AS o WHERE o.id = t.tenant AND o.calendar = ${name}))`,
    tenant !== ALL_TENANTS && sql`t.tenant = ${tenant}`,
  ]);
}

/** A marked row does not fire, so none fires by the old days once the transaction is committed. */
export function* markSchedulesOn(calendar: CalendarPlace): Work<void> {
  const atOnce = (yield* currentDialect()).value("instant", 0);
  yield* query(
    sql`UPDATE tidebeat_schedules AS t SET review_at = ${atOnce} WHERE ${naming(calendar)}`,
  );
  yield* notify("schedules");
}

/** Passes over the rows that a scheduler is planning already. */
export function* lockMarkedSchedulesOn(calendar: CalendarPlace, rows: number) {
  const dialect = yield* currentDialect();
  return yield* selectBatch<ScheduleRecord>(
    SCHEDULE_COLUMNS,
    { rows },
    (limit) => sql`FROM tidebeat_schedules AS t
      WHERE t.review_at <= ${dialect.value("instant", 0)} AND ${naming(calendar)}
      ORDER BY t.review_at LIMIT ${limit} ${dialect.skipLocked}`,
  );
}

const hasOwn = (owner: Sql, name: string) =>
  sql`EXISTS (SELECT 1 FROM tidebeat_calendars AS c WHERE c.tenant = ${owner} AND c.name = ${name}
    AND c.tenant <> ${ALL_TENANTS})`;

/** The schedules `t` that use the calendar. It must agree with `CalendarLookup`, which says what a name means. */
function using(calendar: CalendarPlace): Sql {
  const namedBySource = sql`(t.source_id IS NOT NULL AND t.calendar <> 'tenant'
    AND ',' || coalesce(t.overrides, '') || ',' NOT LIKE '%,calendar,%')`;
  return calendar.tenant === ALL_TENANTS
    ? sql`${naming(calendar)} AND (${namedBySource} OR NOT ${hasOwn(sql`t.tenant`, calendar.name)})`
    : sql`${naming(calendar)} AND NOT ${namedBySource}`;
}

/** Some of what uses the calendar. */
export function* findCalendarUsers(calendar: CalendarPlace, limit: number) {
  const tenants = yield* findTenantsOn(calendar, limit);
  // Very many may follow their tenant's calendar, and none needs reading unless a tenant has this one.
  const ways = tenants.length > 0 ? sql`${calendar.name}, 'tenant'` : sql`${calendar.name}`;
  const schedules = yield* query<CalendarPlace>(sql`SELECT t.tenant, t.name
    FROM tidebeat_schedules AS t WHERE t.calendar IN (${ways}) AND ${using(calendar)} LIMIT ${limit}`);
  return { schedules, tenants };
}

/** The first tenants whose own calendar it is. With `only`, that one or none. */
export function* findTenantsOn({ tenant, name }: CalendarPlace, limit: number, only?: string) {
  const where = allOf([
    sql`t.calendar = ${name}`,
    tenant === ALL_TENANTS ? sql`NOT ${hasOwn(sql`t.id`, name)}` : sql`t.id = ${tenant}`,
    only !== undefined && sql`t.id = ${only}`,
  ]);
  const tenants = yield* query<{ id: string }>(
    sql`SELECT t.id FROM tidebeat_tenants AS t WHERE ${where} ORDER BY t.id LIMIT ${limit}`,
  );
  return tenants.map(({ id }) => id);
}

const USER_FIELDS = ["id", "tenant", "name", "status", "problem", "nextRunAt"] as const;

/** A schedule's place in the index by calendar. */
export type UserKey = CalendarPlace & { calendar: string };

export type CalendarUser = UserKey & Pick<ScheduleRecord, (typeof USER_FIELDS)[number]>;

interface UserWindow {
  /** What the schedules have as their `calendar`: its name, or "tenant". */
  way: string;
  tenant: string | undefined;
  after: CalendarPlace | undefined;
  examine: number;
  limit: number;
}

/** Its users within a bounded stretch of the index. `reached` is the stretch's end, if more follows. */
export function* scanSchedulesOn(calendar: CalendarPlace, window: UserWindow) {
  const { way, tenant, after, examine, limit } = window;
  const dialect = yield* currentDialect();
  const stretch = sql`FROM tidebeat_schedules AS t WHERE ${allOf([
    sql`t.calendar = ${way}`,
    tenant !== undefined && sql`t.tenant = ${tenant}`,
    after && sql`(t.tenant, t.name) > (${after.tenant}, ${after.name})`,
  ])} ORDER BY t.calendar, t.tenant, t.name`;
  const found = yield* select<CalendarUser>(
    { ...pickColumns(SCHEDULE_COLUMNS, USER_FIELDS), calendar: "text" },
    sql`FROM (SELECT t.id, t.tenant, t.name, t.calendar, t.status, t.problem, t.next_run_at,
        t.source_id, t.overrides ${stretch} ${dialect.firstOnly(examine)}) AS t
      WHERE ${using(calendar)} ORDER BY t.tenant, t.name LIMIT ${limit}`,
  );
  const [last, beyond] = yield* query<UserKey>(
    sql`SELECT t.calendar, t.tenant, t.name ${stretch} ${dialect.firstOnly(2)} OFFSET ${examine - 1}`,
  );
  return { found, reached: beyond && last };
}

/**
 * A calendar's changes are kept with those of schedules, under an id that no schedule has. The
 * action is "calendar created" and so on, and `after` lists what each field gained and lost.
 */
type CalendarChangeRecord = Omit<ChangeRecord, "action" | "before" | "scheduleId"> & {
  action: string;
};

const NO_SCHEDULE = "0";

const NEW_CHANGE: Columns<Omit<CalendarChangeRecord, "id">> = {
  ...pickColumns(COLUMNS, ["tenant", "name", "version", "actor", "door"]),
  action: "text",
  at: "instant",
  note: "text",
  after: "text",
};

export function* insertCalendarChange(change: Omit<CalendarChangeRecord, "id">): Work<void> {
  const row = { ...change, scheduleId: NO_SCHEDULE };
  yield* insertRows<typeof row>("tidebeat_changes", { ...NEW_CHANGE, scheduleId: "id" }, [row]);
}

/** Newest first. `before` is an id. */
export function* findCalendarChanges(calendar: CalendarPlace, rows: number, before?: string) {
  const dialect = yield* currentDialect();
  const where = allOf([
    sql`t.schedule_id = 0 AND t.tenant = ${calendar.tenant} AND t.name = ${calendar.name}`,
    before !== undefined && sql`t.id < ${dialect.value("id", before)}`,
  ]);
  return yield* select<CalendarChangeRecord>(
    { ...NEW_CHANGE, id: "id" },
    sql`FROM tidebeat_changes AS t WHERE ${where} ORDER BY t.id DESC LIMIT ${rows}`,
  );
}
