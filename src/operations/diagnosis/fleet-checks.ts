// What is wrong on the side of the fleets, by what the nodes that send to them have noted.
import { quote } from "../../core/errors/tidebeat-error.js";
import { FLEET_NAMES, FLEETS } from "../../core/model/fleets.js";
import type { NodeInfo } from "../../core/model/node.js";
import { counted } from "../../core/model/text.js";
import { readUnreadQueues } from "../../core/store/queries/dispatch.js";
import type { Work } from "../../core/store/sql/work.js";
import { type CheckResult, fine, someOf, warning } from "./doctor-report.js";

/** Gives no check unless a live node sends to a fleet, as only such a node looks. */
export function* checkFleetQueues(live: readonly NodeInfo[]): Work<{ queues?: CheckResult }> {
  const fleets = FLEET_NAMES.filter((fleet) => live.some(({ roles }) => roles.includes(fleet)));
  if (fleets.length === 0) return {};
  const clauses: string[] = [];
  for (const fleet of fleets) {
    for (const { queue, waiting } of yield* readUnreadQueues(fleet)) {
      const has = counted(waiting, "message");
      clauses.push(
        `no ${FLEETS[fleet].label} worker reads the queue ${quote(queue)}, which has ${has}`,
      );
    }
  }
  if (clauses.length === 0) return { queues: fine("no queue that we fill lacks a worker") };
  return { queues: warning(`${someOf(clauses)}; start a worker on it, or correct the route`) };
}
