// Clears up after nodes that died while they were sending, and closes incidents that are over.

import { isSteady } from "../../core/model/node.js";
import { findOrphanedSends, returnUnsent } from "../../core/store/queries/dispatch.js";
import { findNodes } from "../../core/store/queries/nodes.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { resolveIncidents } from "../../operations/alerts/incidents.js";
import type { Context } from "../../operations/scope/scope.js";
import type { Node } from "../node/node.js";
import type { Target } from "./target.js";
import { findResolvedDoubts, noteUncertain } from "./uncertain.js";

const LONGEST_PAUSE_MS = 2_000;

/** One round; gives the milliseconds until the next. */
export async function recoverSends({ id, scope, timers }: Node, target: Target): Promise<number> {
  const { hasOrphans, resolved } = await scope.read(function* ({ now }) {
    const [me] = yield* findNodes(now, id);
    return {
      hasOrphans:
        isSteady(me, now, timers.lease) &&
        (yield* findOrphanedSends(target.name, false)).length > 0,
      resolved: yield* findResolvedDoubts(),
    };
  });
  if (hasOrphans) await scope.write((context) => adoptOrphans(context, target));
  if (resolved.length > 0)
    await scope.write((context) => resolveIncidents(context, ["uncertain"], resolved));
  return Math.min(LONGEST_PAUSE_MS, timers.lease / 4);
}

function* adoptOrphans(context: Context, target: Target): Work<void> {
  const orphans = yield* findOrphanedSends(target.name, true);
  const unsent = orphans.filter(({ sentAt }) => sentAt === null).map(({ id }) => id);
  yield* returnUnsent(unsent, null);
  const doubtful = orphans.filter(({ sentAt }) => sentAt !== null);
  yield* noteUncertain(context, target, doubtful, "the node died while it was sending");
  yield* notify("runs");
}
