// The schedules behind the timeline: all of them, or a fair sample.
import type { ScheduleRecord } from "../../../model/schedule.js";
import { pickColumns, select } from "../../sql/columns.js";
import { currentDialect } from "../../sql/dialect.js";
import { sql } from "../../sql/sql.js";
import { query, type Work } from "../../sql/work.js";
import { SCHEDULE_COLUMNS, scheduleConditions } from "../schedules.js";
import { type Sample, spreadIds, thinIds } from "./sample.js";

const MOST_LISTED = 10_000;
const MOST_READ = 1_000;

const FIELDS = [
  "name",
  "tenant",
  "status",
  "timing",
  "anchorAt",
  "nextRunAt",
  "held",
  "maxRuns",
  "runCount",
] as const;
const PLAN = pickColumns(SCHEDULE_COLUMNS, FIELDS);

export type Plan = Pick<ScheduleRecord, (typeof FIELDS)[number]>;

export function* samplePlans(tenant: string | undefined): Work<{ plans: Plan[]; weight: number }> {
  const dialect = yield* currentDialect();
  const { ids, weight } = yield* chooseSchedules(tenant);
  const plans = yield* select(
    PLAN,
    sql`FROM (SELECT t.* FROM tidebeat_schedules AS t WHERE ${dialect.anyOf(sql`t.id`, "id", ids)}
      LIMIT ${2 * MOST_READ}) AS t WHERE ${scheduleConditions(dialect, { tenant })}`,
  );
  return { plans, weight };
}

function* chooseSchedules(tenant: string | undefined): Work<Sample> {
  const dialect = yield* currentDialect();
  const all = sql`FROM tidebeat_schedules AS t WHERE ${scheduleConditions(dialect, { tenant })}
    ORDER BY t.tenant, t.name`;
  const more = yield* query(sql`SELECT 1 AS one ${all} LIMIT 1 OFFSET ${MOST_LISTED}`);
  if (more.length === 0) {
    const listed = yield* select<{ id: string }>({ id: "id" }, all);
    return thinIds(
      listed.map(({ id }) => id),
      MOST_READ,
    );
  }
  const [ends] = yield* select<{ low: string; high: string }>(
    { low: "id", high: "id" },
    sql`FROM (SELECT (SELECT min(id) FROM tidebeat_schedules) AS low,
      (SELECT max(id) FROM tidebeat_schedules) AS high) AS t`,
  );
  return spreadIds(BigInt(ends?.low ?? 0), BigInt(ends?.high ?? 0), MOST_READ);
}
