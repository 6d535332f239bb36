import { endingOf } from "../../core/model/link.js";
import { mustFindRunFacts } from "../runs/find.js";
import type { Scope } from "../scope/scope.js";
import { findWaitReasons, type WaitReason } from "./wait-reason.js";
import { mendsFor } from "./why-run.js";

export interface RunExplanation {
  kind: WaitReason["kind"] | "finished";
  /** In words. */
  cause: string;
  /** The commands that would release it, or show more. */
  mends: string[];
}

/** What `schedules.why` says of an occurrence that waits, for any run. */
export function whyWaiting(scope: Scope, id: string): Promise<RunExplanation> {
  return scope.read(function* (context) {
    const run = yield* mustFindRunFacts(context, id);
    if (run.finishedAt !== null) {
      const cause = `it ${endingOf(run.state)}${run.reason ? ` (${run.reason})` : ""}`;
      return { kind: "finished", cause, mends: [] };
    }
    const [reason] = (yield* findWaitReasons(context, [run])) as [WaitReason];
    return { kind: reason.kind, cause: reason.cause, mends: mendsFor(context, run, reason) };
  });
}
