// When a lapsed lease means that a node has died.
//
// After an outage of the database every lease has lapsed, so a node counts as dead only once it has
// had the chance to renew. Either of two things shows that it had:
//
// - This node has reached the database without a break for a while.
// - Another node started after the lease lapsed, and a whole lease has passed since that start.
//   A process that lives only for seconds has to rely on this.
import { isSteady } from "../../core/model/node.js";
import { findNodes, lastNodeStartBy } from "../../core/store/queries/nodes.js";
import type { Work } from "../../core/store/sql/work.js";
import type { Instant } from "../../core/timing/instant.js";
import type { Node } from "./node.js";

/** The nodes whose leases had lapsed by this instant are dead. Null if none is known to be. */
export function* deadIfLapsedBy({ id, timers }: Node, now: Instant): Work<Instant | null> {
  const [me] = yield* findNodes(now, id);
  if (isSteady(me, now, timers)) return now;
  const lastStart = me ? yield* lastNodeStartBy(now - timers.lease, id) : null;
  return lastStart === null ? null : lastStart - 1;
}
