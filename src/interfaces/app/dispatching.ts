// Joins each fleet's code to the configuration and to a node.
import { FLEET_NAMES, type Fleet } from "../../core/model/fleets.js";
import type { NodeProfile } from "../../core/model/node.js";
import { servedBy } from "../../core/model/serving.js";
import type { Serves } from "../../engine/dispatch/dispatcher.js";
import type { Node, Part } from "../../engine/node/node.js";
import { checkBullmqOptions } from "../../integrations/bullmq/options.js";
import { checkCeleryOptions } from "../../integrations/celery/options.js";
import { tenantScreen } from "./following.js";

interface FleetSetup {
  /** Refuses bad options, without loading the fleet's code. */
  check(options: unknown): unknown;
  /** Whether, with these options, we learn how its runs end. */
  hasOutcomes(options: unknown): boolean;
  /** Imports the fleet's code, so that only the nodes that use it pay for loading it. */
  createPart(node: Node, config: FleetOptions, serves: Serves): Promise<Part>;
}

const SETUPS: Record<Fleet, FleetSetup> = {
  celery: {
    check: checkCeleryOptions,
    hasOutcomes(options) {
      const { events, results } = checkCeleryOptions(options);
      return events || results !== undefined;
    },
    async createPart(node, config, serves) {
      const { celeryPart } = await import("../../integrations/celery/celery-part.js");
      return celeryPart(
        node,
        checkCeleryOptions(config.celery),
        serves,
        await tenantScreen(node, config.follow),
      );
    },
  },
  bullmq: {
    check: checkBullmqOptions,
    hasOutcomes: () => true,
    async createPart(node, config, serves) {
      const { bullmqPart } = await import("../../integrations/bullmq/bullmq-part.js");
      return bullmqPart(node, checkBullmqOptions(config.bullmq), serves);
    },
  },
};

type FleetOptions = Partial<Record<Fleet | "follow", unknown>>;

export function configuredFleets(config: FleetOptions): Fleet[] {
  return FLEET_NAMES.filter((fleet) => config[fleet] !== undefined);
}

export function fleetsWithoutOutcomes(fleets: readonly Fleet[], config: FleetOptions): Fleet[] {
  return fleets.filter((fleet) => !SETUPS[fleet].hasOutcomes(config[fleet]));
}

export function checkFleetOptions(config: FleetOptions): void {
  for (const fleet of configuredFleets(config)) SETUPS[fleet].check(config[fleet]);
}

/** One part for each fleet among the node's roles. */
export async function dispatchingParts(
  node: Node,
  profile: NodeProfile,
  config: FleetOptions,
): Promise<Part[]> {
  const parts: Part[] = [];
  for (const fleet of FLEET_NAMES.filter((name) => profile.roles.includes(name))) {
    const serves: Serves = (task, queue, settings) =>
      servedBy(profile, { task, queue }, settings) === fleet;
    parts.push(await SETUPS[fleet].createPart(node, config, serves));
  }
  return parts;
}
