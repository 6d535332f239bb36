import { readSharedValue } from "../../core/store/queries/shared-values.js";
import type { Serves } from "../../engine/dispatch/dispatcher.js";
import { FleetPart } from "../../engine/dispatch/fleet-part.js";
import type { Node, Part } from "../../engine/node/node.js";
import { CeleryTarget } from "./celery-target.js";
import { storeIntakeMessages } from "./intake/store-messages.js";
import type { CelerySettings } from "./options.js";
import { ScreenedTarget, type TenantScreen } from "./screened-target.js";

/** Sends the runs that `serves` allows, and takes in what Python sends. */
export async function celeryPart(
  node: Node,
  given: CelerySettings,
  serves: Serves,
  screen?: TenantScreen,
): Promise<Part> {
  // Two databases that shared a queue would take each other's events.
  const database = await node.database.read(() => readSharedValue("database"));
  const eventQueue = given.eventQueue ?? `tidebeat.events.${database}`;
  const settings = { ...given, eventQueue };
  const target = screen ? new ScreenedTarget(settings, screen) : new CeleryTarget(settings);
  await target.load();
  const part = new FleetPart(node, target, serves);
  if (target.intake) {
    part.consume("intake", target.intake, (messages) => storeIntakeMessages(node, messages));
  }
  return part;
}
