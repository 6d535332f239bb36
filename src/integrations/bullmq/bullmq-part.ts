import type { Serves } from "../../engine/dispatch/dispatcher.js";
import { FleetPart } from "../../engine/dispatch/fleet-part.js";
import type { Node, Part } from "../../engine/node/node.js";
import { BullmqTarget } from "./bullmq-target.js";
import type { BullmqSettings } from "./options.js";

/** Sends the runs that `serves` allows. */
export async function bullmqPart(node: Node, given: BullmqSettings, serves: Serves): Promise<Part> {
  const target = new BullmqTarget(given);
  await target.load();
  return new FleetPart(node, target, serves);
}
