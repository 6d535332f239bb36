// The nodes that can be counted on: the live ones, and calls of `runDue` that keep coming.
import { type NodeInfo, toNode } from "../../core/model/node.js";
import { findLastGoneNodes, findNodes } from "../../core/store/queries/nodes.js";
import type { Work } from "../../core/store/sql/work.js";
import { DAY, MINUTE } from "../../core/timing/gregorian.js";
import type { Instant } from "../../core/timing/instant.js";

const CALLS_LOOKED_AT = 10;
const LEAST_PATIENCE_MS = 5 * MINUTE;

export interface ServingNodes {
  nodes: NodeInfo[];
  /** Set if `runDue` has been called: when last, and how long the next call may take to come. */
  calls?: { lastAt: Instant; patience: number };
}

export function* findServingNodes(now: Instant): Work<ServingNodes> {
  const live = (yield* findNodes(now)).map((record) => toNode(record, now));
  const gone = (yield* findLastGoneNodes(now, CALLS_LOOKED_AT)).map((one) => toNode(one, now));
  const calls = gone.filter(({ once }) => once);
  const starts = calls.map(({ startedAt }) => +startedAt);
  const [lastAt] = starts;
  if (lastAt === undefined) return { nodes: live };
  // Nobody tells us how often the calls are meant to come, so we go by how often they have.
  const gaps = starts.slice(1).map((start, index) => (starts[index] as Instant) - start);
  const usualGap = gaps.sort((a, b) => a - b)[gaps.length >> 1] ?? 0;
  const patience = Math.max(LEAST_PATIENCE_MS, 2.5 * Math.min(usualGap, DAY));
  const recent = calls.filter(({ startedAt }) => now - +startedAt <= patience);
  return { nodes: [...live, ...recent], calls: { lastAt, patience } };
}
