import { z } from "zod";
import { check } from "../../core/model/check.js";
import { type NodeInfo, toNode } from "../../core/model/node.js";
import { findNodes } from "../../core/store/queries/nodes.js";
import { DAY } from "../../core/timing/gregorian.js";
import { MIN_INSTANT } from "../../core/timing/instant.js";
import { requireOperator } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";

export const nodeFilterSchema = z.strictObject({
  /** Also those that have been gone for over a day. */
  all: z.boolean().optional(),
});

export type NodeFilter = z.input<typeof nodeFilterSchema>;

/** The live ones first, and within each kind the newest. */
export function listNodes(scope: Scope, filter: NodeFilter = {}): Promise<NodeInfo[]> {
  return scope.read(function* (context) {
    requireOperator(context, "see the nodes");
    const { now } = context;
    const { all } = check(nodeFilterSchema, filter, "the filter");
    // Live nodes are read separately, so that many restarts cannot push an old one off the list.
    const live = yield* findNodes(now);
    const recent = yield* findNodes(all ? MIN_INSTANT : now - DAY);
    const gone = recent.filter(({ id }) => !live.some((node) => node.id === id));
    return [...live, ...gone].map((record) => toNode(record, now));
  });
}
