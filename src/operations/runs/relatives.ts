// A run's parents and children.
import { z } from "zod";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, type Page, paging } from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { type Run, type RunState, toRun } from "../../core/model/run.js";
import { runMatchSchema } from "../../core/model/run-input.js";
import {
  countRelatives,
  findRelativeIds,
  type RelativeQuery,
  type StateCounts,
  withOriginals,
} from "../../core/store/queries/relatives.js";
import { findRunBatch } from "../../core/store/queries/run-batches.js";
import { FACT_COLUMNS, findRunFields } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import { confined } from "../scope/confinement.js";
import type { Context, Scope } from "../scope/scope.js";
import { checkRunCursor, mustFindRunFacts } from "./find.js";

export const relativeFilterSchema = z.strictObject({
  state: runMatchSchema.shape.state,
  ...paging,
});

export type RelativeFilter = z.input<typeof relativeFilterSchema>;

/** Oldest first. Where a parent has been retried, the retry is listed in its place. */
export function listParents(
  scope: Scope,
  id: string,
  filter: RelativeFilter = {},
): Promise<Page<Run>> {
  return scope.read(function* (context) {
    const run = yield* mustFindRunFacts(context, id);
    return yield* readPage(context, { childId: run.id }, filter);
  });
}

/** Oldest first. The children of a retry include those of its original. */
export function listChildren(
  scope: Scope,
  id: string,
  filter: RelativeFilter = {},
): Promise<Page<Run>> {
  return scope.read(function* (context) {
    const run = yield* mustFindRunFacts(context, id);
    return yield* readPage(context, { parentId: yield* withOriginals([run.id]) }, filter);
  });
}

/** All the parents, a page at a time. */
export async function* eachParent(scope: Scope, id: string): AsyncGenerator<Run> {
  for (let cursor: string | null = null; ; ) {
    const page: Page<Run> = await listParents(scope, id, { cursor, limit: LIMITS.pageSize });
    yield* page.items;
    if (page.cursor === null) return;
    cursor = page.cursor;
  }
}

function* readPage(
  context: Context,
  of: RelativeQuery["of"],
  filter: RelativeFilter,
): Work<Page<Run>> {
  const {
    limit = DEFAULT_PAGE_SIZE,
    cursor,
    state,
  } = check(relativeFilterSchema, filter, "the filter");
  const after = checkRunCursor(cursor) ?? "0";
  const found = yield* findRelativeIds(confined(context, { of, state }), after, limit + 1);
  const ids = found.slice(0, limit);
  const { rows, full } = yield* findRunBatch({ ids, limit: limit + 1, oldestFirst: true });
  const last = full ? rows.at(-1)?.id : found.length > limit ? ids.at(-1) : undefined;
  return { items: rows.map((record) => toRun(record, context.settings)), cursor: last ?? null };
}

export interface RunRelations {
  /** How many are in each state, of those that `runs.parents` and `runs.children` list. */
  parents: StateCounts;
  children: StateCounts;
  /** Its latest retry, if it has been retried. */
  retry: { id: string; state: RunState } | null;
}

export function runRelations(scope: Scope, id: string): Promise<RunRelations> {
  return scope.read(function* (context) {
    const run = yield* mustFindRunFacts(context, id);
    const count = (of: RelativeQuery["of"]) => countRelatives(confined(context, { of }));
    const [retry] = yield* findRunFields(
      FACT_COLUMNS,
      confined(context, { retryOf: run.id, limit: 1 }),
    );
    return {
      parents: yield* count({ childId: run.id }),
      children: yield* count({ parentId: yield* withOriginals([run.id]) }),
      retry: retry ? { id: retry.id, state: retry.state } : null,
    };
  });
}
