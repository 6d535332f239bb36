import type { Instant } from "../../timing/instant.js";
import { select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { join, NOTHING, sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import { UNKNOWN_NODE } from "./dispatch.js";
import { pendingBranches } from "./lanes.js";
import { ACTIVE, FACT_COLUMNS, type RunFacts, type RunQuery, runConditions } from "./runs.js";
import { WAITS_FOR_ANOTHER_RUN } from "./waiting.js";

/** The most rows read to find the oldest of a backlog. */
const MOST_SORTED = 20_000;

interface StaleQuery extends Pick<RunQuery, "tenant" | "task" | "queue"> {
  dueBy: Instant;
  /** Only those that had a time to wait for, or whose sending is in doubt. */
  notHandedOn: boolean;
  limit: number;
}

/** Oldest first. There is one branch for each partial index, so no future run is ever read. */
export function* findStaleRuns(find: StaleQuery): Work<RunFacts[]> {
  const dialect = yield* currentDialect();
  const { tenant, task, queue, limit } = find;
  const dueBy = dialect.value("instant", find.dueBy);
  const due = sql`t.due_at <= ${dueBy}`;
  const notHandedOn = sql`AND (t.state = 'sending' OR t.state = 'scheduled'
    OR (t.state = 'pending' AND (t.origin <> 'enqueue' OR t.due_at <> t.created_at OR t.scheduled_for <> t.created_at)))`;
  const branches = [
    sql`t.state = 'scheduled' AND ${due}`,
    // No index has these by time, as it would slow every enqueue: a fresh backlog is read through.
    ...pendingBranches(tenant).map((pending) => sql`${pending} AND ${due}`),
    sql`t.node IS NOT NULL AND ${due}`,
    sql`t.external_id IS NOT NULL AND ${due}`,
    // A send that is in doubt will not get better with time.
    sql`t.node = ${UNKNOWN_NODE} AND t.state = 'sending'`,
    sql`${WAITS_FOR_ANOTHER_RUN} AND t.created_at <= ${dueBy}
      AND (t.origin <> 'enqueue' OR t.scheduled_for <= ${dueBy})`,
  ].map(
    (
      branch,
    ) => sql`SELECT id FROM (SELECT id FROM (SELECT t.id, t.due_at FROM tidebeat_active_runs AS t
      WHERE ${branch} AND ${runConditions(dialect, ACTIVE, { tenant, task, queue })}
        ${find.notHandedOn ? notHandedOn : NOTHING} LIMIT ${MOST_SORTED}) AS found
      ORDER BY due_at, id LIMIT ${limit}) AS branch`,
  );
  return yield* select(
    FACT_COLUMNS,
    sql`FROM tidebeat_active_runs AS t WHERE ${dialect.among(sql`t.id`, join(branches, " UNION ALL "))}
      ORDER BY coalesce(t.due_at, t.created_at), t.id LIMIT ${limit}`,
  );
}
