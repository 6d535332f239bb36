// Runs of both tables, newest first, as many as fit a budget of bytes.
import type { RunRecord } from "../../model/run.js";
import { type Batch, bytesOf, cutOf, inBatches, joinBatches, selectBatch } from "../sql/batches.js";
import { type Columns, select } from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import type { Work } from "../sql/work.js";
import {
  findRunFields,
  newestRuns,
  RUN_COLUMNS,
  type RunQuery,
  storedList,
  tablesFor,
} from "./runs.js";

type Limited = RunQuery & { limit: number };

const SIZED: Columns<{ id: string; size: number }> = { id: "id", size: "number" };
const ROWS_PER_BATCH = 2_000;

function findSizes(dialect: Dialect, find: RunQuery) {
  const list = sql`id, ${bytesOf(dialect, RUN_COLUMNS)} AS size`;
  return select(SIZED, newestRuns(dialect, list, find));
}

export function findRunBatch(find: Limited): Work<Batch<RunRecord>> {
  return findRunFieldsBatch(RUN_COLUMNS, find);
}

/** All of a run's payloads count, whichever fields are read, as ending or deleting it moves them all. */
export function* findRunFieldsBatch<Row>(columns: Columns<Row>, find: Limited): Work<Batch<Row>> {
  if (tablesFor(find).length === 0) return { rows: [], full: false };
  const dialect = yield* currentDialect();
  if (dialect.name === "postgres") {
    return yield* selectBatch(columns, { rows: find.limit, weighed: RUN_COLUMNS }, (limit) =>
      newestRuns(dialect, storedList(RUN_COLUMNS), { ...find, limit }),
    );
  }
  // SQLite would copy every payload that the two tables' subqueries select, so they select sizes.
  const found = yield* findSizes(dialect, find);
  const fitting = found.slice(0, cutOf(found.map(({ size }) => size)) ?? undefined);
  const rows = yield* findRunFields(columns, {
    ids: fitting.map(({ id }) => id),
    oldestFirst: find.oldestFirst,
  });
  return { rows, full: fitting.length < found.length || found.length === find.limit };
}

/** All of these runs, unless they are more than the process can hold: then it is `full`. */
export function findRunsToHold(ids: readonly string[]): Work<Batch<RunRecord>> {
  return joinBatches<RunRecord>((last) =>
    findRunBatch({ ids, before: last?.id, limit: ROWS_PER_BATCH }),
  );
}

/** The ids of these runs, oldest first, in groups that each make a batch. */
export function* splitRunsBySize(ids: readonly string[]): Work<string[][]> {
  if (ids.length === 1) return [[...ids]];
  const found = yield* findSizes(yield* currentDialect(), { ids });
  const batches = inBatches(found.reverse(), ({ size }) => size, { rows: ROWS_PER_BATCH });
  return [...batches].map((batch) => batch.map(({ id }) => id));
}
