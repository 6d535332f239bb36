import { readSharedValue } from "../../core/store/queries/shared-values.js";
import type { Serves } from "../../engine/dispatch/dispatcher.js";
import { FleetPart } from "../../engine/dispatch/fleet-part.js";
import type { Node, Part } from "../../engine/node/node.js";
import { CeleryTarget } from "./celery-target.js";
import { forwardDiscards } from "./discards.js";
import { cancelRevoked, storeRevokes } from "./intake/python-revokes.js";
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
  const surroundings = {
    eventQueue: `tidebeat.events.${database}`,
    warn: (problem: string) => node.logger.warn({ to: "celery" }, problem),
  };
  const target = screen
    ? new ScreenedTarget(given, surroundings, screen)
    : new CeleryTarget(given, surroundings);
  await target.load();
  const part = new FleetPart(node, target, serves);
  part.deliver("discards", () => forwardDiscards(node, target));
  if (target.intake) {
    part.consume("intake", target.intake.tasks, (messages) => storeIntakeMessages(node, messages));
    part.consume("commands", target.intake.commands, (bodies) => storeRevokes(node, bodies));
    part.deliver("revoked tasks", () => cancelRevoked(node));
  }
  return part;
}
