// Schedules that wait to be planned again.

import type { ScheduleRecord } from "../../model/schedule.js";
import type { Instant } from "../../timing/instant.js";
import { selectBatch } from "../sql/batches.js";
import { currentDialect } from "../sql/dialect.js";
import { type Sql, sql } from "../sql/sql.js";
import { notify, query, type Work } from "../sql/work.js";
import { SCHEDULE_COLUMNS } from "./schedules.js";

export function* lockDueReviews(
  now: Instant,
  rows: number,
  except: readonly string[] = [],
): Work<ScheduleRecord[]> {
  const dialect = yield* currentDialect();
  const batch = yield* selectBatch(
    SCHEDULE_COLUMNS,
    { rows },
    (
      limit,
    ) => sql`FROM tidebeat_schedules AS t WHERE t.review_at <= ${dialect.value("instant", now)}
      AND NOT (${dialect.anyOf(sql`t.id`, "id", except)})
      ORDER BY t.review_at LIMIT ${limit} ${dialect.skipLocked}`,
  );
  return batch.rows;
}

function* markForReview(where: Sql): Work<number> {
  const atOnce = (yield* currentDialect()).value("instant", 0);
  const count = yield* query<{ count: number }>(
    sql`SELECT CAST(count(*) AS integer) AS count FROM tidebeat_schedules WHERE ${where}`,
  );
  yield* query(sql`UPDATE tidebeat_schedules SET review_at = ${atOnce} WHERE ${where}`);
  yield* notify("schedules");
  return count[0]?.count ?? 0;
}

/** After a change of the app's defaults. */
export function* markAllForReview(): Work<void> {
  yield* markForReview(sql`status <> 'retired'`);
}

/** After a clock has been put back: those that were planned or fired in what is now the future. */
export function* markPlannedAfter(instant: Instant): Work<number> {
  const limit = (yield* currentDialect()).value("instant", instant);
  return yield* markForReview(sql`last_occurrence > ${limit} OR updated_at > ${limit}`);
}
