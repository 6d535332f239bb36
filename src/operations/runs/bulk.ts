// One action for all runs that match, in batches, from the newest down. New runs get higher ids,
// so a bulk retry never meets its own.

import {
  type BulkOptions,
  type BulkResult,
  bulkOptionsSchema,
  checkConditions,
} from "../../core/model/bulk.js";
import { check } from "../../core/model/check.js";
import { listText } from "../../core/model/fields.js";
import { toJsonText } from "../../core/model/json.js";
import { type Run, type RunRecord, toRun } from "../../core/model/run.js";
import type { RunMatch } from "../../core/model/run-input.js";
import { findRunFieldsBatch } from "../../core/store/queries/run-batches.js";
import {
  FACT_COLUMNS,
  findRuns,
  lockActiveRuns,
  RUN_COLUMNS,
  type RunFacts,
  type RunQuery,
} from "../../core/store/queries/runs.js";
import { lock } from "../../core/store/queries/shared-values.js";
import { howManyFit } from "../../core/store/sql/batches.js";
import type { Columns } from "../../core/store/sql/columns.js";
import type { Work } from "../../core/store/sql/work.js";
import { type BulkSample, extendSample, roomInSample } from "../scope/sample.js";
import type { Context, Scope } from "../scope/scope.js";
import { cancelLocked, cancelledBy } from "./cancel.js";
import { readMatch } from "./find.js";
import { withoutParentsInUse } from "./parents-in-use.js";
import { checkRunQuotas, type WaitingCounts } from "./quotas.js";
import { addRetries, draftRetries, type RetryOptions } from "./retry.js";
import { forgetRuns } from "./sweeps.js";

const BATCH = 500;

interface BulkAction<Row extends RunFacts> {
  finished: boolean;
  /** What it needs of each run. */
  columns: Columns<Row>;
  /** What it adds to each run, in bytes. */
  growth?(): number;
  /** Those of the matches that it applies to. Default: all. */
  narrow?(runs: Row[]): Work<Row[]>;
  /** Throws where the action would. With it, all matches are checked before any is touched. */
  rehearse?(context: Context, runs: Row[], earlier: WaitingCounts): Work<WaitingCounts>;
  /** Gives how many runs it touched, and the runs to report if any are `wanted`. */
  perform(context: Context, runs: Row[], wanted: number): Work<Touched>;
}

interface Touched {
  count: number;
  shown: RunRecord[];
}

interface Progress extends BulkSample<Run> {
  done: boolean;
  rehearsed: boolean;
  query: RunQuery | undefined;
  before: string | undefined;
  count: number;
  /** The runs that the rehearsal would have added so far. */
  added: WaitingCounts;
}

const START: Progress = {
  done: false,
  rehearsed: false,
  query: undefined,
  before: undefined,
  count: 0,
  added: new Map(),
  sample: [],
  sampleBytes: 0,
};

/** The sample holds the new runs, or in a dry run the originals. */
export function retryRuns(
  scope: Scope,
  match: RunMatch,
  { input, args, ...options }: BulkOptions & RetryOptions = {},
) {
  const draft = (context: Context, runs: RunRecord[]) =>
    draftRetries(context, runs, { input, args });
  return forAllMatches<RunRecord>(scope, match, options, {
    finished: true,
    columns: RUN_COLUMNS,
    growth: () =>
      (input === undefined ? 0 : toJsonText(input, "input").length) +
      (args === undefined ? 0 : listText(args, "args").length),
    *rehearse(context, runs, earlier) {
      return yield* checkRunQuotas(context, yield* draft(context, runs), earlier);
    },
    *perform(context, runs) {
      const shown = yield* addRetries(context, yield* draft(context, runs.toReversed()));
      return { count: shown.length, shown };
    },
  });
}

export function cancelRuns(scope: Scope, match: RunMatch, options: BulkOptions = {}) {
  return forAllMatches<RunFacts>(scope, match, options, {
    finished: false,
    columns: FACT_COLUMNS,
    *perform(context, runs, wanted) {
      // One that has moved on since it was read may no longer match.
      const locked = yield* lockActiveRuns({ ids: runs.map(({ id }) => id), state: match.state });
      yield* cancelLocked(context, locked, cancelledBy(context));
      return yield* touched(locked, wanted);
    },
  });
}

/** Deletes finished runs from the history, except those that an unfinished run waits or waited for. */
export function removeRuns(scope: Scope, match: RunMatch, options: BulkOptions = {}) {
  return forAllMatches<RunFacts>(scope, match, options, {
    finished: true,
    columns: FACT_COLUMNS,
    narrow: (runs) => withoutParentsInUse(runs, "removal"),
    *perform(_context, runs, wanted) {
      const removed = yield* touched(runs, wanted);
      yield* forgetRuns(runs);
      return removed;
    },
  });
}

/** Only the runs that are reported have their payloads read. */
function* touched(runs: readonly RunFacts[], wanted: number): Work<Touched> {
  const ids = runs.map(({ id }) => id);
  return { count: runs.length, shown: wanted > 0 ? yield* findRuns({ ids, limit: wanted }) : [] };
}

function forAllMatches<Row extends RunFacts>(
  scope: Scope,
  match: RunMatch,
  options: BulkOptions,
  action: BulkAction<Row>,
): Promise<BulkResult<Run>> {
  const finished = scope.inBatches(START, function* (context, progress): Work<Progress> {
    const { dryRun = false } = check(bulkOptionsSchema, options, "the options");
    checkConditions(match);
    // Read once, so that "since 1h" means the same in every batch.
    const query = progress.query ?? (yield* readMatch(context, match));
    if (query.finished === !action.finished) return { ...progress, done: true };
    const rehearsing = dryRun || (action.rehearse !== undefined && !progress.rehearsed);
    // The lock keeps two callers from both retrying the same unretried runs.
    if (query.retried === false && !rehearsing) yield* lock("unretried runs");
    const { rows, full } = yield* findRunFieldsBatch(action.columns, {
      ...query,
      finished: action.finished,
      before: progress.before,
      limit: howManyFit(action.growth?.() ?? 0, BATCH),
    });
    const runs = action.narrow ? yield* action.narrow(rows) : rows;
    let { added } = progress;
    if (rehearsing && action.rehearse) added = yield* action.rehearse(context, runs, added);
    if (!full && rehearsing && !dryRun) return { ...START, query, rehearsed: true };
    const wanted = rehearsing && !dryRun ? 0 : roomInSample(progress);
    const { count, shown } = yield* rehearsing
      ? touched(runs, wanted)
      : action.perform(context, runs, wanted);
    return {
      ...progress,
      ...extendSample(progress, shown, (run) => toRun(run, context.settings)),
      done: !full,
      query,
      before: rows.at(-1)?.id,
      count: progress.count + count,
      added,
    };
  });
  return finished.then(({ count, sample }) => ({ count, sample, dryRun: options.dryRun ?? false }));
}
