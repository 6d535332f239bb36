// One action for all runs that match, in batches, from the newest down. New runs get higher ids,
// so a bulk retry never meets its own.
import {
  type BulkOptions,
  type BulkResult,
  bulkOptionsSchema,
  checkConditions,
  SAMPLE_SIZE,
} from "../../core/model/bulk.js";
import { check } from "../../core/model/check.js";
import { type Run, type RunRecord, toRun } from "../../core/model/run.js";
import type { RunMatch } from "../../core/model/run-input.js";
import { findRuns, lockActiveRuns, type RunQuery } from "../../core/store/queries/runs.js";
import { lock } from "../../core/store/queries/shared-values.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Context, Scope } from "../scope/scope.js";
import { cancelLocked, cancelledBy } from "./cancel.js";
import { readMatch } from "./find.js";
import { addRunsInTurn } from "./in-turn.js";
import { draftRetries, type RetryOptions } from "./retry.js";
import { forgetRuns } from "./sweeps.js";

const BATCH = 500;

interface BulkAction {
  finished: boolean;
  /** Throws where the action would. With it, all matches are checked before any is touched. */
  rehearse?(context: Context, runs: RunRecord[]): Work<unknown>;
  /** Gives the runs to report. */
  perform(context: Context, runs: RunRecord[]): Work<RunRecord[]>;
}

interface Progress {
  done: boolean;
  rehearsed: boolean;
  query: RunQuery | undefined;
  before: string | undefined;
  count: number;
  sample: Run[];
}

const START: Progress = {
  done: false,
  rehearsed: false,
  query: undefined,
  before: undefined,
  count: 0,
  sample: [],
};

/** The sample holds the new runs, or in a dry run the originals. */
export function retryRuns(
  scope: Scope,
  match: RunMatch,
  { input, args, ...options }: BulkOptions & RetryOptions = {},
) {
  const draft = (context: Context, runs: RunRecord[]) =>
    draftRetries(context, runs, { input, args });
  return forAllMatches(scope, match, options, {
    finished: true,
    rehearse: draft,
    *perform(context, runs) {
      return yield* addRunsInTurn(context, yield* draft(context, runs.toReversed()));
    },
  });
}

export function cancelRuns(scope: Scope, match: RunMatch, options: BulkOptions = {}) {
  return forAllMatches(scope, match, options, {
    finished: false,
    *perform(context, runs) {
      // One that has moved on since it was read may no longer match.
      const locked = yield* lockActiveRuns({ ids: runs.map(({ id }) => id), state: match.state });
      yield* cancelLocked(context, locked, cancelledBy(context));
      return yield* findRuns({ ids: locked.map(({ id }) => id) });
    },
  });
}

/** Deletes finished runs from the history. An unfinished run is never deleted: cancel it first. */
export function removeRuns(scope: Scope, match: RunMatch, options: BulkOptions = {}) {
  return forAllMatches(scope, match, options, {
    finished: true,
    *perform(_context, runs) {
      yield* forgetRuns(runs);
      return runs;
    },
  });
}

function forAllMatches(
  scope: Scope,
  match: RunMatch,
  options: BulkOptions,
  action: BulkAction,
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
    const runs = yield* findRuns({
      ...query,
      finished: action.finished,
      before: progress.before,
      limit: BATCH,
    });
    if (rehearsing && action.rehearse) yield* action.rehearse(context, runs);
    const touched = rehearsing ? runs : yield* action.perform(context, runs);
    const more = runs.length === BATCH;
    if (!more && rehearsing && !dryRun) return { ...START, query, rehearsed: true };
    const shown = touched.slice(0, SAMPLE_SIZE - progress.sample.length);
    return {
      ...progress,
      done: !more,
      query,
      before: runs.at(-1)?.id,
      count: progress.count + touched.length,
      sample: [...progress.sample, ...shown.map((run) => toRun(run, context.settings))],
    };
  });
  return finished.then(({ count, sample }) => ({ count, sample, dryRun: options.dryRun ?? false }));
}
