import { z } from "zod";
import { TidebeatError } from "../../core/errors/tidebeat-error.js";
import { currentTrace } from "../../core/model/ambient.js";
import { check } from "../../core/model/check.js";
import { listText } from "../../core/model/fields.js";
import { toJsonText } from "../../core/model/json.js";
import { unmaskInput } from "../../core/model/mask.js";
import { ownRoutingOf } from "../../core/model/route.js";
import { newRun, type Run, type RunRecord, toRun, waitingUntil } from "../../core/model/run.js";
import { checkTaskInput } from "../../core/model/task.js";
import type { Work } from "../../core/store/sql/work.js";
import { checkMayStart } from "../schedules/authorize-edit.js";
import type { Context, Scope } from "../scope/scope.js";
import { mustFindRun } from "./find.js";
import { addRunsInTurn } from "./in-turn.js";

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
    const [run] = yield* addRunsInTurn(context, yield* draftRetries(context, [original], options));
    return toRun(run as RunRecord, context.settings);
  });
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
  if (context.restricted)
    yield* checkMayStart(
      context,
      originals.map(({ task }) => task),
    );
  return originals.map((original) => {
    const { tenant, task, headers, scheduleId, schedule, timezone, envelope } = original;
    let { input } = original;
    if (editedInput !== undefined) {
      input = unmaskInput(editedInput, input, settings.task(task)?.mask);
      checkTaskInput(settings.own.tasks.get(task), input);
    }
    return newRun({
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
    });
  });
}
