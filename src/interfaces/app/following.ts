import type { Node, Part } from "../../engine/node/node.js";
import { checkCeleryOptions } from "../../integrations/celery/options.js";
import type { TenantScreen } from "../../integrations/celery/screened-target.js";
import { checkFollowOptions } from "../../integrations/celery-beat/follow/options.js";

/** The part that follows Django's database. */
export async function followingParts(
  node: Node,
  config: { follow?: unknown; celery?: unknown },
): Promise<Part[]> {
  if (config.follow === undefined) return [];
  const settings = checkFollowOptions(config.follow);
  if (config.celery === undefined && !settings.shadow) {
    node.logger.warn({}, "following without --celery: Django's tasks wait for a node that has it");
  }
  const { Follower } = await import("../../integrations/celery-beat/follow/follower.js");
  const hasIntake = config.celery !== undefined && !!checkCeleryOptions(config.celery).intake;
  return [new Follower({ ...node, scope: node.patientScope }, settings, { hasIntake })];
}

/** While Django is followed, it says which tenants exist. */
export async function tenantScreen(node: Node, follow: unknown): Promise<TenantScreen | undefined> {
  if (follow === undefined) return undefined;
  const { SchemaCheck } = await import("../../integrations/celery-beat/follow/schema-check.js");
  return new SchemaCheck(node, checkFollowOptions(follow).database);
}
