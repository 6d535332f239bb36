// What stands in the way of an action, found by the checks that the action itself makes.
import { didYouMean } from "../../core/errors/suggest.js";
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { isBuiltInTask } from "../../core/model/built-in-tasks.js";
import { destinationOf } from "../../core/model/serving.js";
import { FACT_COLUMNS, findRunFields } from "../../core/store/queries/runs.js";
import type { Work } from "../../core/store/sql/work.js";
import { mustBeRunnable } from "../runs/trigger.js";
import { checkMayRemove, checkMayStart } from "../schedules/authorize-edit.js";
import { checkRemovable, draftEdits } from "../schedules/edit.js";
import { mustLocate, type ScheduleRef } from "../schedules/find.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { findServingNodes } from "../scope/serving-nodes.js";
import { findWaitReasons, type WaitReason } from "./wait-reason.js";

/** Why each action would be refused to this caller, or undefined where it would not. */
export type Obstacles = Record<"run" | "edit" | "pause" | "reset" | "remove", string | undefined>;

export function scheduleObstacles(scope: Scope, ref: ScheduleRef): Promise<Obstacles> {
  return scope.read(function* (context) {
    const record = yield* mustLocate(context, ref);
    const { description, enabled, task } = record;
    const editing = (patch: object) => refusalOf(draftEdits(context, [record], { patch }));
    const removing = function* () {
      checkRemovable(context, record);
      yield* checkMayRemove(context, [record]);
    };
    return {
      run: yield* refusalOf(mustBeRunnable(context, record)),
      edit: yield* editing({ description: description ? null : "edited" }),
      pause: yield* editing({ enabled: !enabled }),
      reset: yield* refusalOf(checkMayStart(context, [task])),
      remove: yield* refusalOf(removing()),
    };
  });
}

function* refusalOf(check: Work<unknown>): Work<string | undefined> {
  try {
    yield* check;
    return undefined;
  } catch (error) {
    if (!(error instanceof TidebeatError)) throw error;
    return error.message.replace(`${error.field}: `, "");
  }
}

/** Why an unfinished run has not finished. */
export function waitReasonOf(scope: Scope, id: string): Promise<WaitReason | undefined> {
  return scope.read(function* (context) {
    const query = confined(context, { ids: [id], finished: false });
    return (yield* findWaitReasons(context, yield* findRunFields(FACT_COLUMNS, query)))[0];
  });
}

/** A warning if no node has announced the task, and no fleet would be sent it. */
export function unknownTaskWarning(scope: Scope, task: string): Promise<string | undefined> {
  return scope.read(function* ({ now, settings, restricted }) {
    if (settings.task(task) || isBuiltInTask(task)) return undefined;
    const roles = (yield* findServingNodes(now)).nodes.flatMap((node) => node.roles);
    if (destinationOf(task, settings, roles) !== "worker") return undefined;
    const mend = restricted ? "" : didYouMean(task, settings.taskNames());
    return `No node knows the task ${quote(task)}, so its runs will wait${mend || "."}`;
  });
}
