import type { ScheduleRecord } from "../../model/schedule.js";
import { pickColumns, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { NOTHING, sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import { SCHEDULE_COLUMNS } from "./schedules.js";

const POLICY = pickColumns(SCHEDULE_COLUMNS, ["id", "policy"]);

export function* findPolicies(
  ids: readonly string[],
  { lock = false } = {},
): Work<Pick<ScheduleRecord, "id" | "policy">[]> {
  if (ids.length === 0) return [];
  const dialect = yield* currentDialect();
  return yield* select(
    POLICY,
    sql`FROM tidebeat_schedules AS t WHERE ${dialect.anyOf(sql`t.id`, "id", ids)}
      ORDER BY t.tenant, t.name ${lock ? dialect.forUpdate : NOTHING}`,
  );
}
