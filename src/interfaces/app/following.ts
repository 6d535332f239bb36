import type { Node, Part } from "../../engine/node/node.js";
import { checkFollowOptions } from "../../integrations/celery-beat/follow/options.js";
import type { Config } from "./config.js";

/** The part that follows Django's database. */
export async function followingParts(node: Node, config: Config): Promise<Part[]> {
  if (config.follow === undefined) return [];
  const settings = checkFollowOptions(config.follow);
  if (config.celery === undefined && !settings.shadow) {
    node.logger.warn({}, "following without --celery: Django's tasks wait for a node that has it");
  }
  const { Follower } = await import("../../integrations/celery-beat/follow/follower.js");
  return [new Follower({ ...node, scope: node.patientScope }, settings)];
}
