// A page of runs that reads a bounded stretch of one index in each table, whatever the filter. Of
// the indexes that could serve, it takes the one that reaches furthest back within that bound.

import type { RunRecord } from "../../model/run.js";
import { MINUTE } from "../../timing/gregorian.js";
import type { Instant } from "../../timing/instant.js";
import type { Batch } from "../sql/batches.js";
import { select } from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { join, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { findRunBatch } from "./run-batches.js";
import { FINISHED, type RunQuery, runConditions, tablesFor } from "./runs.js";

const ID = { id: "id" } as const;
const ABOVE_ALL_IDS = "9223372036854775807";

interface RunWindow {
  found: Batch<RunRecord>;
  /** The last id looked at, if the search stopped short of the end. */
  reached?: string | undefined;
}

interface Stretch {
  /** FROM … WHERE …, for a table named `t`. */
  rows: Sql;
  /** Newest first, in the words of its index. Without it, the stretch is read whole. */
  order?: Sql;
  reached?: string | undefined;
}

export function* scanRuns(
  given: RunQuery & { limit: number },
  examine: number | undefined,
): Work<RunWindow> {
  if (examine === undefined || given.ids || given.key || given.parentOf)
    return { found: yield* findRunBatch(given) };
  const dialect = yield* currentDialect();
  const parts: Sql[] = [];
  let reached: string | undefined;
  for (const table of tablesFor(given)) {
    const whole = yield* smallStretch(table, given, examine);
    const stretch = whole ?? (yield* longestStretch(table, given, examine));
    const { rows, order = sql`t.id DESC` } = stretch;
    if (BigInt(stretch.reached ?? 0) > BigInt(reached ?? 0)) reached = stretch.reached;
    const read = stretch.order ? sql`${rows} ORDER BY ${order}` : rows;
    parts.push(sql`SELECT id FROM (SELECT t.id FROM (SELECT t.* ${read} ${dialect.firstOnly(examine)}) AS t
      WHERE ${runConditions(dialect, table, given)} ORDER BY ${order} LIMIT ${given.limit}) AS part`);
  }
  if (parts.length === 0) return { found: { rows: [], full: false } };
  const matches = yield* select(
    ID,
    sql`FROM (${join(parts, " UNION ALL ")}) AS t
      WHERE t.id >= ${dialect.value("id", reached ?? "0")} ORDER BY t.id DESC LIMIT ${given.limit}`,
  );
  const ids = matches.map(({ id }) => String(id));
  return { found: yield* findRunBatch({ ids, limit: given.limit }), reached };
}

/** An index that is not in the order of ids is of use only if all its matches can be read. */
function* smallStretch(table: string, find: RunQuery, examine: number): Work<Stretch | undefined> {
  const dialect = yield* currentDialect();
  const { scheduleId, retryOf, enqueuedBy, externalId, since, until, state } = find;
  const severalRare = Array.isArray(state) && state.length > 1 && !state.includes("succeeded");
  const candidates: RunQuery[] = [{ retryOf }, { enqueuedBy }, { externalId }, { scheduleId }];
  if (table === FINISHED) candidates.push({ since, until }, severalRare ? { state } : {});
  for (const part of candidates) {
    if (Object.values(part).every((value) => value === undefined)) continue;
    const order = raw("since" in part ? "ORDER BY t.finished_at" : "");
    const rows = sql`FROM ${raw(table)} AS t WHERE ${runConditions(dialect, table, part)} ${order}`;
    const more = yield* query(sql`SELECT 1 AS one ${rows} LIMIT 1 OFFSET ${examine}`);
    if (more.length === 0) return { rows };
  }
  return undefined;
}

function* longestStretch(table: string, find: RunQuery, examine: number): Work<Stretch> {
  const dialect = yield* currentDialect();
  let before = BigInt(find.before ?? ABOVE_ALL_IDS);
  if (table === FINISHED && find.until !== undefined) {
    const past = yield* idPast(find.until);
    if (past < before) before = past;
  }
  let best: Stretch | undefined;
  for (const stretch of orderedStretches(dialect, table, find, String(before))) {
    const [last, beyond] = yield* query<{ id: string }>(sql`SELECT CAST(t.id AS text) AS id
      ${stretch.rows} ORDER BY ${stretch.order} ${dialect.firstOnly(2)} OFFSET ${examine - 1}`);
    if (!last || !beyond) return stretch;
    if (!best?.reached || BigInt(last.id) < BigInt(best.reached))
      best = { ...stretch, reached: last.id };
  }
  return best as Stretch;
}

function orderedStretches(dialect: Dialect, table: string, find: RunQuery, before: string) {
  const from = sql`FROM ${raw(table)} AS t`;
  const bound = dialect.value("id", before);
  const [state, otherState] = [find.state].flat();
  // Each column, its value, and the value that its partial index leaves out.
  const indexed: [string, string | undefined, string?][] = [
    ["schedule", find.schedule],
    ["tenant", find.tenant, "public"],
    ["state", otherState ? undefined : state, "succeeded"],
    ["queue", find.queue, "default"],
    ["task", find.task],
  ];
  const stretches = (table === FINISHED ? indexed : []).flatMap(([name, value, common]) => {
    if (value === undefined || value === common) return [];
    const column = raw(`t.${name}`);
    const partial = raw(common ? `t.${name} <> '${common}'` : `t.${name} IS NOT NULL`);
    if (dialect.name === "sqlite") {
      const rows = sql`${from} WHERE ${column} = ${value} AND t.id < ${bound} AND ${partial}`;
      return [{ rows, order: sql`t.id DESC` }];
    }
    // Given an equality, PostgreSQL may walk the primary key instead and hope for early matches.
    const range = sql`${column} >= ${value} AND (${column}, t.id) < (${value}, ${bound})`;
    const rows = sql`${from} WHERE ${range} AND ${column} <= ${value} AND ${partial}`;
    return [{ rows, order: sql`${column} DESC, t.id DESC` }];
  });
  if (stretches.length > 0) return stretches;
  return [{ rows: sql`${from} WHERE t.id < ${bound}`, order: sql`t.id DESC` }];
}

/**
 * An id above those of all runs that finished before `until`. Ids follow the time of creation to
 * within the length of a write, so halving finds it; the last to finish cover a clock's step back.
 */
function* idPast(until: Instant): Work<bigint> {
  const dialect = yield* currentDialect();
  const [ends] = yield* select(
    { low: "id", high: "id" },
    sql`FROM (SELECT (SELECT max(id) FROM tidebeat_finished_runs) AS high,
      (SELECT max(id) FROM (SELECT id FROM tidebeat_finished_runs
        WHERE finished_at < ${dialect.value("instant", until)}
        ORDER BY finished_at DESC LIMIT 1000) AS latest) AS low) AS t`,
  );
  if (ends?.low == null) return 0n;
  let [low, high] = [BigInt(String(ends.low)), BigInt(String(ends.high)) + 1n];
  while (high - low > 1_000n) {
    const middle = (low + high) / 2n;
    const [run] = yield* select<{ createdAt: Instant }>(
      { createdAt: "instant" },
      sql`FROM tidebeat_finished_runs AS t WHERE t.id >= ${dialect.value("id", String(middle))}
        ORDER BY t.id LIMIT 1`,
    );
    if (run && run.createdAt < until + MINUTE) low = middle;
    else high = middle;
  }
  return high;
}
