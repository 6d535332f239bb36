// How much waits in each queue. Every count stops at a bound, and says when it did.
import type { Instant } from "../../../timing/instant.js";
import { bulk, select } from "../../sql/columns.js";
import { currentDialect } from "../../sql/dialect.js";
import { sql } from "../../sql/sql.js";
import { query, type Work } from "../../sql/work.js";
import { beforeTenant, findLanes, pendingBranches } from "../lanes.js";

const MOST_LANES = 500;
const MOST_PENDING = 100_000;
const MOST_OTHERS = 10_000;

export interface Tally {
  queue: string;
  count: number;
  /** There may be more. */
  capped: boolean;
}

type PendingTally = Tally & { dueAt: Instant };

/** A queue may have several tallies, each with the time since which its next run has been due. */
export function* tallyPending(tenant: string | undefined): Work<PendingTally[]> {
  return [...(yield* tallyLanes(tenant)), ...(yield* tallyAside(tenant))];
}

function* tallyAside(tenant: string | undefined): Work<PendingTally[]> {
  const [, aside] = pendingBranches(tenant);
  const rows = yield* select<Omit<PendingTally, "capped">>(
    { queue: "text", count: "number", dueAt: "instant" },
    sql`FROM (SELECT queue, count(*) AS count, min(due_at) AS due_at
      FROM (SELECT t.queue, t.due_at FROM tidebeat_active_runs AS t WHERE ${aside}
        ORDER BY t.line ${(yield* currentDialect()).firstOnly(MOST_PENDING)}) AS counted
      GROUP BY queue) AS t`,
  );
  const capped = rows.reduce((sum, { count }) => sum + count, 0) === MOST_PENDING;
  return rows.map((row) => ({ ...row, capped }));
}

function* tallyLanes(tenant: string | undefined): Work<PendingTally[]> {
  const found = yield* findLanes(tenant === undefined ? "" : beforeTenant(tenant), MOST_LANES);
  const lanes = found.filter((lane) => tenant === undefined || lane.tenant === tenant);
  if (lanes.length === 0) return [];
  const dialect = yield* currentDialect();
  const most = Math.floor(MOST_PENDING / lanes.length);
  const heads = bulk(
    dialect,
    { id: "id", lane: "text" },
    lanes.map(({ id, lane }) => ({ id, lane })),
  );
  const counted = yield* select<{ lane: string; count: number; dueAt: Instant }>(
    { lane: "text", count: "number", dueAt: "instant" },
    sql`FROM (SELECT ${heads.column("lane")} AS lane,
        (SELECT due_at FROM tidebeat_active_runs WHERE id = ${heads.column("id")}) AS due_at,
        (SELECT count(*) FROM (SELECT 1 FROM tidebeat_active_runs AS t
          WHERE t.state = 'pending' AND t.aside_until IS NULL AND t.lane = ${heads.column("lane")}
          ORDER BY -t.priority, t.id ${dialect.firstOnly(most)}) AS counted) AS count
      FROM ${heads.table}) AS t`,
  );
  const queues = new Map(lanes.map(({ lane, queue }) => [lane, queue]));
  return counted.map(({ lane, count, dueAt }) => {
    const capped = count === most || lanes.length === MOST_LANES;
    return { queue: queues.get(lane) as string, dueAt, count, capped };
  });
}

const STRETCHES = {
  running: sql`node IS NOT NULL ORDER BY node`,
  sent: sql`external_id IS NOT NULL ORDER BY external_id`,
  scheduled: sql`state = 'scheduled' ORDER BY due_at`,
};

const STATES = {
  running: sql`state = 'running' AND target IS NULL`,
  sent: sql`state IN ('sending', 'sent', 'running')`,
  scheduled: sql`true`,
};

/** `sent` is all that Celery or BullMQ has been handed and has not finished. */
export function* tallyOthers(kind: keyof typeof STRETCHES, tenant: string | undefined) {
  const own = tenant === undefined ? sql`true` : sql`tenant = ${tenant}`;
  const rows = yield* query<{ queue: string; read: number; count: number }>(sql`SELECT queue,
      CAST(count(*) AS integer) AS read,
      CAST(count(*) FILTER (WHERE ${STATES[kind]} AND ${own}) AS integer) AS count
    FROM (SELECT queue, tenant, state, target FROM tidebeat_active_runs WHERE ${STRETCHES[kind]}
      ${(yield* currentDialect()).firstOnly(MOST_OTHERS)}) AS t GROUP BY queue`);
  const capped = rows.reduce((sum, { read }) => sum + read, 0) === MOST_OTHERS;
  return rows.flatMap(({ queue, count }): Tally[] => (count > 0 ? [{ queue, count, capped }] : []));
}
