// Reads a run's parents and children, and the retries of runs.
import type { FamilyMember, LinkOutcome } from "../../model/link.js";
import type { RunState } from "../../model/run.js";
import { equalities, pickColumns, select } from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { allOf, raw, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { findRunFields, RUN_COLUMNS, type RunQuery } from "./runs.js";

const RELATIVE = pickColumns(RUN_COLUMNS, ["id", "state", "finishedAt", "retryOf"]);

/** Each run with its retries at any remove, oldest first. Retries of a success are left out. */
export function* findFamilies(ids: readonly string[]): Work<Map<string, FamilyMember[]>> {
  const runs = new Map<string, FamilyMember>();
  const retries = new Map<string, FamilyMember[]>();
  if (ids.length > 0)
    for (const run of yield* findRunFields(RELATIVE, { ids })) runs.set(run.id, run);
  const mayHaveRetries = (run?: FamilyMember) =>
    !run || (run.finishedAt !== null && run.state !== "succeeded");
  for (let open = ids.filter((id) => mayHaveRetries(runs.get(id))); open.length > 0; ) {
    for (const id of open) retries.set(id, []);
    const found = yield* findRunFields(RELATIVE, { retryOf: open });
    for (const run of found) retries.get(run.retryOf as string)?.push(run);
    open = found.filter((run) => mayHaveRetries(run) && !retries.has(run.id)).map(({ id }) => id);
  }
  return new Map(
    ids.map((id) => {
      const family = [runs.get(id) ?? [], retries.get(id) ?? []].flat();
      for (const member of family)
        if (member.id !== id) family.push(...(retries.get(member.id) ?? []));
      return [id, family.sort((a, b) => Number(BigInt(a.id) - BigInt(b.id)))];
    }),
  );
}

/** For each of these runs that is a retry, and each retry that it descends from, its `retryOf`. */
export function* findOriginals(ids: readonly string[]): Work<Map<string, string>> {
  const originals = new Map<string, string>();
  for (let open = ids; open.length > 0; ) {
    const found = yield* findRunFields(RELATIVE, { ids: open });
    for (const { id, retryOf } of found) if (retryOf !== null) originals.set(id, retryOf);
    open = found.flatMap(({ retryOf }) =>
      retryOf === null || originals.has(retryOf) ? [] : retryOf,
    );
  }
  return originals;
}

/** These runs and all that they are retries of: whatever waits for any of them may wait for these. */
export function* withOriginals(ids: readonly string[]): Work<string[]> {
  return [...new Set([...ids, ...(yield* findOriginals(ids)).values()])];
}

export interface RelativeQuery extends Pick<RunQuery, "tenant" | "state"> {
  /** The parents of this run, or the children of these. */
  of: { childId: string } | { parentId: readonly string[] };
}

function linksOf(dialect: Dialect, { of, tenant, state }: RelativeQuery) {
  const id = raw("childId" in of ? "t.run_id" : "t.child_id");
  const conditions = allOf(equalities(dialect, RUN_COLUMNS, { tenant, state }));
  return {
    id,
    from: sql`FROM tidebeat_links AS t
      WHERE ${allOf(equalities<Record<"childId" | "parentId", string>>(dialect, { childId: "id", parentId: "id" }, of))}`,
    /** Null if the run at the other end of link `l` is gone, or does not match. */
    state: sql`(SELECT t.state FROM tidebeat_runs AS t WHERE t.id = l.id AND ${conditions} LIMIT 1)`,
  };
}

/** Lowest first, from the one after `after`. */
export function* findRelativeIds(
  find: RelativeQuery,
  after: string,
  limit: number,
): Work<string[]> {
  const dialect = yield* currentDialect();
  const { id, from, state } = linksOf(dialect, find);
  const rows = yield* select<{ id: string }>(
    { id: "id" },
    sql`FROM (SELECT ${id} AS id ${from} AND ${id} > ${dialect.value("id", after)}) AS l
      WHERE ${state} IS NOT NULL ORDER BY l.id ${dialect.firstOnly(limit)}`,
  );
  return rows.map((row) => row.id);
}

export type StateCounts = Partial<Record<RunState, number>>;

export function* countRelatives(find: RelativeQuery): Work<StateCounts> {
  const { id, from, state } = linksOf(yield* currentDialect(), find);
  const rows = yield* query<{ state: RunState | null; count: number }>(
    sql`SELECT state, CAST(count(*) AS integer) AS count
      FROM (SELECT ${state} AS state FROM (SELECT DISTINCT ${id} AS id ${from}) AS l) AS found
      GROUP BY state ORDER BY state`,
  );
  return Object.fromEntries(rows.flatMap(({ state, count }) => (state ? [[state, count]] : [])));
}

/** The runs at the other ends of the first links, whatever their state. */
export function* findLinkedIds(of: RelativeQuery["of"], limit: number): Work<string[]> {
  const dialect = yield* currentDialect();
  const { id, from } = linksOf(dialect, { of });
  const rows = yield* select<{ id: string }>(
    { id: "id" },
    sql`FROM (SELECT ${id} AS id ${from} ${dialect.firstOnly(limit)}) AS t`,
  );
  return rows.map((row) => row.id);
}

/** The first links, by the outcome that their child has counted. It reads no run. */
export function* countLinks(of: RelativeQuery["of"], atMost: number) {
  const dialect = yield* currentDialect();
  return yield* query<{ outcome: LinkOutcome; count: number }>(
    sql`SELECT outcome, CAST(count(*) AS integer) AS count
      FROM (SELECT t.outcome ${linksOf(dialect, { of }).from} ${dialect.firstOnly(atMost)}) AS links
      GROUP BY outcome`,
  );
}

/** The first parents that the child has counted as ended without success. */
export function* findUnsuccessfulParents(childId: string, limit: number): Work<string[]> {
  const dialect = yield* currentDialect();
  const rows = yield* select<{ runId: string }>(
    { runId: "id" },
    sql`${linksOf(dialect, { of: { childId } }).from} AND t.outcome <> 'succeeded'
      ORDER BY t.child_id, t.id ${dialect.firstOnly(limit)}`,
  );
  return rows.map(({ runId }) => runId);
}
