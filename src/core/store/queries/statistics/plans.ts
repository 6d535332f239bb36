// The schedules behind the timeline: all that are due, or a fair sample.
import type { ScheduleRecord } from "../../../model/schedule.js";
import type { Instant } from "../../../timing/instant.js";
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
const OUTLINE = pickColumns(SCHEDULE_COLUMNS, ["id", "status", "nextRunAt"]);

export type Plan = Pick<ScheduleRecord, (typeof FIELDS)[number]>;

const isActive = (plan: Pick<Plan, "status" | "nextRunAt">) =>
  plan.status === "active" && plan.nextRunAt !== null;

export function* samplePlans(
  tenant: string | undefined,
  until: Instant,
): Work<{ plans: Plan[]; weight: number; active: number }> {
  const dialect = yield* currentDialect();
  const { ids, weight, active } = yield* chooseSchedules(tenant, until);
  const plans = yield* select(
    PLAN,
    sql`FROM (SELECT t.* FROM tidebeat_schedules AS t WHERE ${dialect.anyOf(sql`t.id`, "id", ids)}
      LIMIT ${2 * MOST_READ}) AS t WHERE ${scheduleConditions(dialect, { tenant })}`,
  );
  return { plans, weight, active: active ?? weight * plans.filter(isActive).length };
}

/** Where all can be listed, only the due ones are sampled, so that idle ones do not crowd them out. */
function* chooseSchedules(
  tenant: string | undefined,
  until: Instant,
): Work<Sample & { active?: number }> {
  const dialect = yield* currentDialect();
  const all = sql`FROM tidebeat_schedules AS t WHERE ${scheduleConditions(dialect, { tenant })}
    ORDER BY t.tenant, t.name`;
  const more = yield* query(sql`SELECT 1 AS one ${all} LIMIT 1 OFFSET ${MOST_LISTED}`);
  if (more.length === 0) {
    const listed = yield* select(OUTLINE, all);
    const due = listed.filter(({ nextRunAt }) => nextRunAt !== null && nextRunAt < until);
    const ids = due.map(({ id }) => id);
    return { ...thinIds(ids, MOST_READ), active: listed.filter(isActive).length };
  }
  const [ends] = yield* select<{ low: string; high: string }>(
    { low: "id", high: "id" },
    sql`FROM (SELECT (SELECT min(id) FROM tidebeat_schedules) AS low,
      (SELECT max(id) FROM tidebeat_schedules) AS high) AS t`,
  );
  return spreadIds(BigInt(ends?.low ?? 0), BigInt(ends?.high ?? 0), MOST_READ);
}
