// Clears up after nodes that died while they were sending, and closes incidents that are over.

import { findOrphanedSends, returnUnsent } from "../../core/store/queries/dispatch.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import { resolveIncidents } from "../../operations/alerts/incidents.js";
import type { Context } from "../../operations/scope/scope.js";
import { deadIfLapsedBy } from "../node/deaths.js";
import type { Node } from "../node/node.js";
import type { Target } from "./target.js";
import { findResolvedDoubts, noteUncertain } from "./uncertain.js";

const LONGEST_PAUSE_MS = 2_000;

/** One round; gives the milliseconds until the next. */
export async function recoverSends(node: Node, target: Target): Promise<number> {
  const { scope, timers } = node;
  const { lapsedBy, resolved } = await scope.read(function* ({ now }) {
    const hasOrphans = (yield* findOrphanedSends(target.name, now, false)).length > 0;
    return {
      lapsedBy: hasOrphans ? yield* deadIfLapsedBy(node, now) : null,
      resolved: yield* findResolvedDoubts(),
    };
  });
  if (lapsedBy !== null) await scope.write((context) => adoptOrphans(context, target, lapsedBy));
  if (resolved.length > 0)
    await scope.write((context) => resolveIncidents(context, ["uncertain"], resolved));
  return Math.min(LONGEST_PAUSE_MS, timers.lease / 4);
}

function* adoptOrphans(context: Context, target: Target, lapsedBy: Instant): Work<void> {
  const orphans = yield* findOrphanedSends(target.name, lapsedBy, true);
  if (orphans.length === 0) return;
  const unsent = orphans.filter(({ sentAt }) => sentAt === null).map(({ id }) => id);
  yield* returnUnsent(unsent, null);
  const doubtful = orphans.filter(({ sentAt }) => sentAt !== null);
  yield* noteUncertain(context, target, doubtful, "the node died while it was sending");
  yield* notify("runs");
}
