import { z } from "zod";
import { check } from "../../core/model/check.js";
import * as field from "../../core/model/fields.js";
import { LIMITS } from "../../core/model/limits.js";
import { type Run, toRun } from "../../core/model/run.js";
import { findRunsToHold } from "../../core/store/queries/run-batches.js";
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
  /** False leaves every run's input, args and headers unread. */
  inputs: z.boolean().optional(),
});

export type StaleFilter = z.input<typeof staleFilterSchema>;

export interface StaleRun extends Run {
  /** The likely cause, in words. */
  cause: string;
  causeKind: WaitReason["kind"];
  /** Its input, args and headers were not asked for, or did not fit; `runs.get` has them. */
  inputOmitted?: true;
}

const OMITTED = { input: "null", args: "[]", headers: null, result: null, envelope: null };

/** Runs that were due that long ago and have not finished, oldest first. */
export function staleRuns(scope: Scope, filter: StaleFilter = {}): Promise<StaleRun[]> {
  return scope.read(function* (context) {
    const {
      olderThan = "1h",
      scheduled = false,
      inputs = true,
      limit = LIMITS.pageSize,
      ...match
    } = check(staleFilterSchema, filter, "the filter");
    const dueBy = Math.max(MIN_INSTANT, context.now - durationMs(olderThan, "olderThan"));
    const runs = yield* findStaleRuns(
      confined(context, { ...match, dueBy, notHandedOn: scheduled, limit }),
    );
    const reasons = yield* findWaitReasons(context, runs);
    const { rows } = yield* findRunsToHold(inputs ? runs.map(({ id }) => id) : []);
    const whole = new Map(rows.map((record) => [record.id, record]));
    return runs.map((run, position) => {
      const { kind, cause } = reasons[position] as WaitReason;
      const record = whole.get(run.id);
      const shown = toRun({ ...OMITTED, ...record, ...run }, context.settings);
      const omitted = record ? {} : { inputOmitted: true as const };
      return Object.assign(shown, { cause, causeKind: kind }, omitted);
    });
  });
}
