// Tells a fleet about cancelled runs.
import { hasDueMessages } from "../../core/store/queries/outbox.js";
import type { Revocation } from "../../operations/runs/cancel.js";
import type { Node } from "../node/node.js";
import { deliverOutboxBatch, OUTBOX_RETRY_MS } from "./outbox-batch.js";
import type { SentRun, Target } from "./target.js";

/** Delivers one batch; gives the milliseconds until the next. */
export async function deliverRevokes(node: Node, target: Target): Promise<number> {
  const kind = `revoke:${target.name}` as const;
  if (!(await node.database.read(() => hasDueMessages(kind)))) return OUTBOX_RETRY_MS;
  return deliverOutboxBatch<Revocation>(node, kind, async (runs) => {
    // A run that has no id in the fleet was cancelled before it could be published.
    const published = runs.filter((run): run is Revocation & SentRun => run.externalId !== null);
    const revoked = new Set(published.length > 0 ? await target.revoke(published) : []);
    return published.filter(({ externalId }) => !revoked.has(externalId));
  });
}
