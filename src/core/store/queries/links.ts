// The links between runs and their parents. The table fills and empties faster than its statistics
// follow, so each look-up in a join is a scalar subquery, which a planner can only make by index.
import type { ParentLink, ParentStanding } from "../../model/link.js";
import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import {
  type Columns,
  insertRows,
  omitColumns,
  pickColumns,
  returning,
  select,
  updateRows,
} from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { NOTHING, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { RUN_COLUMNS } from "./runs.js";

const LINK: Columns<ParentLink> = {
  id: "id",
  childId: "id",
  parentId: "id",
  runId: "id",
  outcome: "text",
  checkAt: "instant",
};

const NEW_LINK = omitColumns(LINK, ["id"]);
const CHANGES = pickColumns(LINK, ["id", "runId", "outcome", "checkAt"]);
const ID = pickColumns(LINK, ["id"]);

export type NewLink = Omit<ParentLink, "id">;

const idRows = (dialect: Dialect, values: readonly string[]) =>
  sql`${dialect.rows([{ kind: "id", values }])} AS v`;

const amongIds = (dialect: Dialect, column: Sql, ids: readonly string[]) =>
  dialect.among(column, sql`SELECT c0 FROM ${idRows(dialect, ids)}`);

export function* insertLinks(links: readonly NewLink[]): Work<void> {
  yield* insertRows("tidebeat_links", NEW_LINK, links);
}

export function insertAndReadLinks(links: readonly NewLink[]): Work<ParentLink[]> {
  return insertRows("tidebeat_links", NEW_LINK, links, { returned: LINK });
}

export function updateLinks(links: readonly ParentLink[]): Work<void> {
  return updateRows("tidebeat_links", CHANGES, links);
}

export function* lockDueLinks(limit: number): Work<ParentLink[]> {
  const dialect = yield* currentDialect();
  return yield* select(
    LINK,
    sql`FROM tidebeat_links AS t WHERE t.check_at <= ${dialect.now()}
      ORDER BY t.check_at ${dialect.firstOnly(limit)} ${dialect.skipLocked}`,
  );
}

const unmetOf = (dialect: Dialect, parentIds: readonly string[]) =>
  sql`${amongIds(dialect, sql`t.parent_id`, parentIds)}
    AND coalesce(t.outcome, '') <> 'succeeded'`;

/** Locks `limit` of the links that these parents may yet change, and makes any others due. */
export function* lockLinksTo(parentIds: readonly string[], limit: number): Work<ParentLink[]> {
  const dialect = yield* currentDialect();
  const unmet = unmetOf(dialect, parentIds);
  const links = yield* select(
    LINK,
    sql`FROM tidebeat_links AS t WHERE ${unmet} LIMIT ${limit} ${dialect.forUpdate}`,
  );
  if (links.length === limit)
    yield* query(sql`UPDATE tidebeat_links AS t SET check_at = ${dialect.now()} WHERE ${unmet}`);
  return links;
}

const CHILD = pickColumns(RUN_COLUMNS, [
  "id",
  "origin",
  "scheduledFor",
  "expiresIn",
  "ifFailed",
  "parentsLeft",
]);

export type WaitingChild = Pick<RunRecord, keyof typeof CHILD>;

/** Those of these runs that still wait for parents. With `lock`, those that nobody else has locked. */
export function* findWaitingChildren(ids: readonly string[], lock: boolean): Work<WaitingChild[]> {
  if (ids.length === 0) return [];
  const dialect = yield* currentDialect();
  return yield* select(
    CHILD,
    sql`FROM tidebeat_active_runs AS t
      WHERE ${amongIds(dialect, sql`t.id`, ids)}
        AND t.parents_left > 0 ${lock ? dialect.skipLocked : NOTHING}`,
  );
}

/** Marks unfinished runs as `awaited`, and gives their ids. It passes over those that are locked. */
export function* markAwaited(ids: readonly string[]): Work<Set<string>> {
  if (ids.length === 0) return new Set();
  const dialect = yield* currentDialect();
  const free = sql`SELECT id FROM tidebeat_active_runs
    WHERE ${amongIds(dialect, sql`id`, ids)} ${dialect.skipLocked}`;
  const marked = yield* returning(
    ID,
    sql`UPDATE tidebeat_active_runs SET awaited = true WHERE ${dialect.among(sql`id`, free)}`,
  );
  return new Set(marked.map(({ id }) => id));
}

/** For each of these children that has one, a link whose parent has `failed`, or is unfinished. */
export function* findUnmetLinks(
  childIds: readonly string[],
  kind: "failed" | "unfinished",
): Work<Map<string, ParentStanding>> {
  if (childIds.length === 0) return new Map();
  const dialect = yield* currentDialect();
  const unmet =
    kind === "failed"
      ? sql`l.outcome <> 'succeeded' ORDER BY l.id`
      : sql`l.outcome IS NULL ORDER BY l.run_id`;
  const first = sql`SELECT (SELECT l.id FROM tidebeat_links AS l
    WHERE l.child_id = v.c0 AND ${unmet} LIMIT 1) FROM ${idRows(dialect, childIds)}`;
  const links = yield* select(
    LINK,
    sql`FROM tidebeat_links AS t WHERE ${dialect.among(sql`t.id`, first)}`,
  );
  return new Map(links.map((link) => [link.childId, link]));
}

const isIn = (runs: Sql, id: Sql, condition = NOTHING) =>
  sql`(SELECT 1 FROM ${runs} AS r WHERE r.id = ${id} ${condition} LIMIT 1) IS NOT NULL`;

/** Those of these runs that are parents of an unfinished run or, with `orFailed`, of a failed one. */
export function* findParentsInUse(ids: readonly string[], orFailed: boolean): Work<Set<string>> {
  if (ids.length === 0) return new Set();
  const dialect = yield* currentDialect();
  const failed = isIn(
    sql`tidebeat_finished_runs`,
    sql`l.child_id`,
    sql`AND r.state || '' = 'failed'`,
  );
  const rows = yield* select(
    ID,
    sql`FROM (SELECT v.c0 AS id FROM ${idRows(dialect, ids)}
      WHERE (SELECT 1 FROM tidebeat_links AS l WHERE l.parent_id = v.c0
        AND (${isIn(sql`tidebeat_active_runs`, sql`l.child_id`)} ${orFailed ? sql`OR ${failed}` : NOTHING})
        LIMIT 1) IS NOT NULL) AS t`,
  );
  return new Set(rows.map(({ id }) => id));
}

interface LinkSummary {
  id: string;
  /** How many of its parents had not succeeded. */
  unmet: number;
  /** A parent that has been deleted since. */
  missing: string | null;
}

export function* summarizeLinks(childIds: readonly string[]): Work<LinkSummary[]> {
  const dialect = yield* currentDialect();
  const ofChild = sql`FROM tidebeat_links AS l WHERE l.child_id = v.c0`;
  return yield* select<LinkSummary>(
    { id: "id", unmet: "integer", missing: "id" },
    sql`FROM (SELECT v.c0 AS id,
        (SELECT CAST(count(*) AS integer) ${ofChild} AND coalesce(l.outcome, '') <> 'succeeded') AS unmet,
        (SELECT l.run_id ${ofChild} AND coalesce(l.outcome, '') <> 'removed'
          AND NOT ${isIn(sql`tidebeat_runs`, sql`l.run_id`)} LIMIT 1) AS missing
      FROM ${idRows(dialect, childIds)}) AS t`,
  );
}

/** Gives each retry the links of its original. Those that had not been met are due. */
export function* copyLinks(
  retries: readonly Pick<RunRecord, "id" | "retryOf">[],
  now: Instant,
): Work<void> {
  const dialect = yield* currentDialect();
  const pairs = dialect.rows([
    { kind: "id", values: retries.map(({ id }) => id) },
    { kind: "id", values: retries.map(({ retryOf }) => retryOf) },
  ]);
  const met = sql`coalesce(l.outcome, '') = 'succeeded'`;
  yield* query(sql`INSERT INTO tidebeat_links (child_id, parent_id, run_id, outcome, check_at)
    SELECT v.c0, l.parent_id, l.run_id, CASE WHEN ${met} THEN l.outcome END,
      CASE WHEN NOT (${met}) THEN ${dialect.value("instant", now)} END
    FROM ${pairs} AS v CROSS JOIN tidebeat_links AS l WHERE ${dialect.isKey(sql`l.child_id`, sql`v.c1`)}`);
}

/** One of these runs that is its own descendant, if any is. */
export function* findRunInCycle(ids: readonly string[]): Work<string | undefined> {
  const dialect = yield* currentDialect();
  const [found] = yield* select(
    ID,
    sql`FROM (WITH RECURSIVE below (top, id) AS (
        SELECT l.parent_id, l.child_id FROM tidebeat_links AS l
        WHERE ${dialect.anyOf(sql`l.parent_id`, "id", ids)}
        UNION
        SELECT b.top, l.child_id FROM below AS b CROSS JOIN tidebeat_links AS l
        WHERE ${dialect.isKey(sql`l.parent_id`, sql`b.id`)})
      SELECT id FROM below WHERE id = top LIMIT 1) AS t`,
  );
  return found?.id;
}
