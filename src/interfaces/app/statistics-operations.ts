import type { Scope } from "../../operations/scope/scope.js";
import { queueDepths } from "../../operations/statistics/depths.js";
import { outcomeStatistics, recentRuns } from "../../operations/statistics/outcome-counts.js";
import { timeline } from "../../operations/statistics/timeline.js";
import { binder } from "./bind.js";

export { type QueueDepth, statisticsFilterSchema } from "../../operations/statistics/depths.js";
export {
  type OutcomeStatistics,
  outcomeFilterSchema,
  type RecentRun,
  recentFilterSchema,
} from "../../operations/statistics/outcome-counts.js";
export type { Timeline } from "../../operations/statistics/timeline.js";

export function statisticsOperations(scope: Scope) {
  const bound = binder(scope);
  return {
    statistics: {
      outcomes: bound(outcomeStatistics),
      recent: bound(recentRuns),
      queues: bound(queueDepths),
      timeline: bound(timeline),
    },
  };
}
