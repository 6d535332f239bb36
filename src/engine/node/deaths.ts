// When a lapsed lease means that a node has died.
//
// After an outage of the database every lease has lapsed, so a node must first have had time to renew
// its own. We know that it had if this node has reached the database for a while without a break. A
// process that lives for seconds never has, so it goes by its forerunners: a lease that had lapsed before
// one of them started, and still has a whole lease later, was not renewed while it could have been.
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
