import { z } from "zod";
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { currentTrace } from "../../core/model/ambient.js";
import { check } from "../../core/model/check.js";
import { listText } from "../../core/model/fields.js";
import { toJsonText } from "../../core/model/json.js";
import { withParentsLeft } from "../../core/model/link.js";
import { unmaskInput } from "../../core/model/mask.js";
import { ownRoutingOf } from "../../core/model/route.js";
import { newRun, type Run, type RunRecord, toRun, waitingUntil } from "../../core/model/run.js";
import { checkTaskInput } from "../../core/model/task.js";
import { copyLinks, summarizeLinks } from "../../core/store/queries/links.js";
import type { Work } from "../../core/store/sql/work.js";
import { checkMayStart } from "../schedules/authorize-edit.js";
import type { Context, Scope } from "../scope/scope.js";
import { reviewDependants } from "./dependants.js";
import { endLockedRuns } from "./end.js";
import { mustFindRun } from "./find.js";
import { addRunsInTurn } from "./in-turn.js";
import { holdParents } from "./parents-in-use.js";

/** What is given replaces the original's. */
export const retryOptionsSchema = z.strictObject({
  input: z.unknown().optional(),
  args: z.unknown().optional(),
});

export type RetryOptions = z.input<typeof retryOptionsSchema>;

/** Gives a new run for the same occurrence. The original stays as it was. */
export function retryRun(scope: Scope, id: string, options: RetryOptions = {}): Promise<Run> {
  return scope.write(function* (context) {
    const original = yield* mustFindRun(context, id);
    if (original.finishedAt === null) {
      const message = `run ${id} is still ${original.state}; cancel it first, or wait for it to finish`;
      throw new TidebeatError("conflict", message);
    }
    const [run] = yield* addRetries(context, yield* draftRetries(context, [original], options));
    return toRun(run as RunRecord, context.settings);
  });
}

/** Stores what `draftRetries` gave. Each retry takes over its original's parents and children. */
export function* addRetries(context: Context, drafts: readonly RunRecord[]): Work<RunRecord[]> {
  const retries = yield* addRunsInTurn(context, drafts);
  const dependants = retries.filter(({ ifFailed }) => ifFailed !== null);
  yield* reviewDependants(
    context,
    retries.map(({ id }) => id),
    endLockedRuns,
  );
  if (dependants.length > 0) yield* copyLinks(dependants, context.now);
  return retries;
}

/** For each of these runs that has parents, how many of them had not succeeded. */
function* countUnmetParents(originals: readonly RunRecord[]): Work<Map<string, number>> {
  const ids = originals.filter(({ ifFailed }) => ifFailed !== null).map(({ id }) => id);
  if (ids.length === 0) return new Map();
  yield* holdParents("all");
  const summaries = yield* summarizeLinks(ids);
  const orphan = summaries.find(({ missing }) => missing !== null);
  if (!orphan) return new Map(summaries.map(({ id, unmet }) => [id, unmet]));
  throw new TidebeatError(
    "conflict",
    `run ${orphan.id} waited for run ${orphan.missing}, which has been deleted, so a retry would ` +
      "lack its result; enqueue the work again",
  );
}

export function* draftRetries(
  context: Context,
  originals: readonly RunRecord[],
  options: RetryOptions,
): Work<RunRecord[]> {
  const { now, settings } = context;
  const edits = check(retryOptionsSchema, options, "the options");
  const editedInput = edits.input === undefined ? undefined : toJsonText(edits.input, "input");
  const editedArgs = edits.args === undefined ? undefined : listText(edits.args, "args");
  yield* checkMayStart(
    context,
    originals.map(({ task }) => task),
  );
  const unmet = yield* countUnmetParents(originals);
  return originals.map((original) => {
    const { tenant, task, headers, scheduleId, schedule, timezone, envelope } = original;
    let { input } = original;
    if (editedInput !== undefined) {
      input = unmaskInput(editedInput, input, settings.task(task)?.mask);
      checkTaskInput(settings.own.tasks.get(task), input);
    }
    const retry = newRun({
      tenant,
      task,
      input,
      headers,
      scheduleId,
      schedule,
      timezone,
      envelope,
      ...settings.routing(task, ownRoutingOf(original)),
      ...waitingUntil(now, original.expiresIn, now),
      args: editedArgs ?? original.args,
      target: envelope === null ? null : original.target,
      origin: "retry",
      retryOf: original.id,
      scheduledFor: original.scheduledFor,
      previousOccurrence: original.previousOccurrence,
      previousFired: original.previousFired,
      createdAt: now,
      trace: currentTrace(),
      awaited: true,
    });
    const left = unmet.get(original.id);
    if (left === undefined) return retry;
    // The failure that cancelled the original would cancel its retry at once.
    retry.ifFailed = original.ifFailed === "cancel" ? "wait" : original.ifFailed;
    return Object.assign(retry, withParentsLeft(retry, left, now));
  });
}
