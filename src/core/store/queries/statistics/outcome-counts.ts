// How the runs of a period ended. Nothing is counted as runs finish, which would slow them: a
// period is read whole where it is small, and sampled where it is not.
import { FINAL_STATES, type RunRecord } from "../../../model/run.js";
import type { Instant } from "../../../timing/instant.js";
import { pickColumns, select } from "../../sql/columns.js";
import { currentDialect, type Dialect } from "../../sql/dialect.js";
import { join, raw, type Sql, sql } from "../../sql/sql.js";
import { query, type Work } from "../../sql/work.js";
import { FINISHED, RUN_COLUMNS, runConditions } from "../runs.js";
import { spreadIds } from "./sample.js";

const MOST_READ = 5_000;
const SAMPLED = 3_000;
const PROBES = 48;

export const COUNTED_FIELDS = [
  "state",
  "origin",
  "scheduledFor",
  "createdAt",
  "dueAt",
  "sentAt",
  "startedAt",
  "finishedAt",
] as const;

const ENDING = pickColumns(RUN_COLUMNS, COUNTED_FIELDS);

export type CountedRun = Pick<RunRecord, (typeof COUNTED_FIELDS)[number]>;

interface Endings {
  runs: CountedRun[];
  /** How many runs each one stands for. */
  weight: number;
}

interface Period {
  since: Instant;
  until: Instant;
  tenant: string | undefined;
}

export function* findEndings(period: Period): Work<Endings[]> {
  const { since, until, tenant } = period;
  const dialect = yield* currentDialect();
  const byTime = sql`${runConditions(dialect, FINISHED, { since, until })} ORDER BY t.finished_at`;
  const inPeriod = yield* readWhole(byTime, period);
  if (inPeriod) return [inPeriod];
  const { oldest, first, last } = yield* idsOfPeriod(period);
  if (tenant !== undefined && tenant !== "public") {
    const own = yield* readWhole(along(dialect, "tenant", tenant, oldest), period);
    if (own) return [own];
  }
  // A few failures or expiries among a million successes must not be left to chance.
  const endings: Endings[] = [];
  const counted = new Set<string>();
  for (const state of FINAL_STATES.filter((each) => each !== "succeeded")) {
    const all = yield* readWhole(along(dialect, "state", state, oldest), period);
    if (!all) continue;
    endings.push(all);
    counted.add(state);
  }
  // Runs that were enqueued long before the period lie thinly, and get a sample of their own.
  const samples = [spreadIds(first, last, SAMPLED), spreadIds(oldest, first - 1n, SAMPLED / 3)];
  for (const { ids, weight } of samples) {
    const runs = yield* matching(
      sql`FROM tidebeat_finished_runs AS t WHERE ${dialect.anyOf(sql`t.id`, "id", ids)}`,
      period,
    );
    endings.push({ runs: runs.filter(({ state }) => !counted.has(state)), weight });
  }
  return endings;
}

/** The stretch of a partial index from an id on, in words that no other index can answer. */
function along(dialect: Dialect, name: "tenant" | "state", value: string, from: bigint): Sql {
  const [column, id] = [raw(`t.${name}`), dialect.value("id", String(from))];
  const partial = raw(name === "tenant" ? "t.tenant <> 'public'" : "t.state <> 'succeeded'");
  const range =
    dialect.name === "sqlite"
      ? sql`${column} = ${value} AND t.id >= ${id}`
      : sql`(${column}, t.id) >= (${value}, ${id}) AND ${column} <= ${value}`;
  return sql`${range} AND ${partial} ORDER BY ${column}, t.id`;
}

/** The period's runs within a stretch of an index, unless the stretch is too long. */
function* readWhole(stretch: Sql, period: Period): Work<Endings | undefined> {
  const rows = sql`FROM tidebeat_finished_runs AS t WHERE ${stretch}`;
  const first = (yield* currentDialect()).firstOnly(1);
  const more = yield* query(sql`SELECT 1 AS one ${rows} ${first} OFFSET ${MOST_READ}`);
  return more.length > 0 ? undefined : { runs: yield* matching(rows, period), weight: 1 };
}

/** The limit keeps the period's conditions from choosing another index. */
function* matching(rows: Sql, period: Period): Work<CountedRun[]> {
  const dialect = yield* currentDialect();
  return yield* select(
    ENDING,
    sql`FROM (SELECT t.* ${rows} ${dialect.firstOnly(MOST_READ)}) AS t
      WHERE ${runConditions(dialect, FINISHED, period)}`,
  );
}

/** Looks at the first few runs to finish after each of several instants. */
function* idsOfPeriod({ since, until }: Period) {
  const dialect = yield* currentDialect();
  const probes = Array.from({ length: PROBES }, (_, index) => {
    const at = dialect.value("instant", since + Math.floor(((until - since) * index) / PROBES));
    return sql`SELECT ${index === 0 ? sql`max(id)` : sql`min(id)`} AS id FROM (SELECT id
      FROM tidebeat_finished_runs WHERE finished_at >= ${at} ORDER BY finished_at LIMIT 20) AS probe`;
  });
  const [ids] = yield* select<Record<"oldest" | "first" | "last", string>>(
    { oldest: "id", first: "id", last: "id" },
    sql`FROM (SELECT
      (SELECT min(id) FROM (${join(probes, " UNION ALL ")}) AS probes) AS oldest,
      (${probes[0] as Sql}) AS first, (SELECT max(id) FROM tidebeat_finished_runs) AS last) AS t`,
  );
  const { oldest, first, last } = ids as NonNullable<typeof ids>;
  // Runs finish a little out of order, so some of the period's lie just below the first one seen.
  const lowest = BigInt(oldest) - 100n;
  return { oldest: lowest > 0n ? lowest : 0n, first: BigInt(first), last: BigInt(last) };
}

const RECENT_FIELDS = [
  "id",
  "scheduleId",
  "state",
  "scheduledFor",
  "startedAt",
  "finishedAt",
] as const;
const RECENT = pickColumns(RUN_COLUMNS, RECENT_FIELDS);

/** The last finished runs of each schedule, oldest first. */
export function* findRecentRuns(ids: readonly string[], each: number, tenant: string | undefined) {
  if (ids.length === 0) return [];
  const dialect = yield* currentDialect();
  const parts = ids.map(
    (id) => sql`SELECT * FROM (SELECT id, tenant, schedule_id, state, scheduled_for, started_at,
      finished_at FROM tidebeat_finished_runs WHERE schedule_id = ${dialect.value("id", id)}
      ORDER BY scheduled_for DESC LIMIT ${each}) AS recent`,
  );
  return yield* select(
    RECENT,
    sql`FROM (${join(parts, " UNION ALL ")}) AS t
      WHERE ${runConditions(dialect, FINISHED, { tenant })} ORDER BY t.scheduled_for, t.id`,
  );
}
