import { z } from "zod";
import { check } from "../../core/model/check.js";
import * as field from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { type Run, toRun } from "../../core/model/run.js";
import { findStaleRuns } from "../../core/store/queries/stale.js";
import { durationMs } from "../../core/timing/duration.js";
import { MIN_INSTANT } from "../../core/timing/instant.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { findWaitReasons, type WaitReason } from "./wait-reason.js";

export const staleFilterSchema = z.strictObject({
  /** Default "1h". */
  olderThan: field.duration.optional(),
  /** Only runs whose ETA passed and that were not, or not certainly, handed on. */
  scheduled: z.boolean().optional(),
  tenant: field.tenantId.optional(),
  task: field.name.optional(),
  queue: field.name.optional(),
  limit: field.paging.limit,
});

export type StaleFilter = z.input<typeof staleFilterSchema>;

export interface StaleRun extends Run {
  /** The likely cause, in words. */
  cause: string;
  causeKind: WaitReason["kind"];
}

/** Runs that were due that long ago and have not finished, oldest first. */
export function staleRuns(scope: Scope, filter: StaleFilter = {}): Promise<StaleRun[]> {
  return scope.read(function* (context) {
    const {
      olderThan = "1h",
      scheduled = false,
      limit = LIMITS.pageSize,
      ...match
    } = check(staleFilterSchema, filter, "the filter");
    const dueBy = Math.max(MIN_INSTANT, context.now - durationMs(olderThan, "olderThan"));
    const runs = yield* findStaleRuns(
      confined(context, { ...match, dueBy, notHandedOn: scheduled, limit }),
    );
    const reasons = yield* findWaitReasons(context, runs);
    return runs.map((run, position) => {
      const { kind, cause } = reasons[position] as WaitReason;
      return Object.assign(toRun(run, context.settings), { cause, causeKind: kind });
    });
  });
}
