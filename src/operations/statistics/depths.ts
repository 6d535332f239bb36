import { z } from "zod";
import { check } from "../../core/model/check.js";
import { tenantId } from "../../core/model/fields.js";
import {
  type Tally,
  tallyOthers,
  tallyPending,
} from "../../core/store/queries/statistics/depths.js";
import { confined } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";

export const statisticsFilterSchema = z.strictObject({ tenant: tenantId.optional() });

export type StatisticsFilter = z.input<typeof statisticsFilterSchema>;

export const DEPTH_KINDS = ["pending", "running", "sent", "scheduled"] as const;

export type DepthKind = (typeof DEPTH_KINDS)[number];

/** `sent` is all that Celery or BullMQ has been handed and has not finished. */
export interface QueueDepth extends Record<DepthKind, number> {
  queue: string;
  /** The counts that stopped at a bound, and so are "at least". */
  capped: DepthKind[];
  /** The earliest due time among the runs that are next in line. */
  waitingSince: Date | null;
}

export function emptyQueue(queue: string): QueueDepth {
  return { queue, pending: 0, running: 0, sent: 0, scheduled: 0, capped: [], waitingSince: null };
}

/** The queues that hold unfinished runs, by name. */
export function queueDepths(scope: Scope, filter: StatisticsFilter = {}): Promise<QueueDepth[]> {
  return scope.read(function* (context) {
    const { tenant } = confined(context, check(statisticsFilterSchema, filter, "the filter"));
    const depths = new Map<string, QueueDepth>();
    for (const kind of DEPTH_KINDS) {
      const tallies: (Tally & { dueAt?: number })[] =
        kind === "pending" ? yield* tallyPending(tenant) : yield* tallyOthers(kind, tenant);
      for (const { queue, count, capped, dueAt } of tallies) {
        const depth = depths.get(queue) ?? emptyQueue(queue);
        depths.set(queue, depth);
        depth[kind] += count;
        if (capped && !depth.capped.includes(kind)) depth.capped.push(kind);
        if (dueAt != null && dueAt < Number(depth.waitingSince ?? Infinity)) {
          depth.waitingSince = new Date(dueAt);
        }
      }
    }
    return [...depths.values()].sort((a, b) => (a.queue < b.queue ? -1 : 1));
  });
}
