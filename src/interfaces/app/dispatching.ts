import type { Node, Part } from "../../engine/node/node.js";
import { checkBullmqOptions } from "../../integrations/bullmq/options.js";
import { checkCeleryOptions } from "../../integrations/celery/options.js";
import { CLEANUP } from "./cleanup.js";
import type { Config } from "./config.js";

/** The parts that hand runs to Celery and BullMQ. Their code is loaded only where it is used. */
export async function dispatchingParts(node: Node, config: Config): Promise<Part[]> {
  const { celery, bullmq, queues } = config;
  // A route for "*" does not take pruning away from us.
  const serves = (task: string, queue: string) =>
    task !== CLEANUP && (queues?.includes(queue) ?? true);
  const parts: Part[] = [];
  if (celery !== undefined) {
    const { celeryPart } = await import("../../integrations/celery/celery-part.js");
    parts.push(await celeryPart(node, checkCeleryOptions(celery), serves));
  }
  if (bullmq !== undefined) {
    const { bullmqPart } = await import("../../integrations/bullmq/bullmq-part.js");
    parts.push(await bullmqPart(node, checkBullmqOptions(bullmq), serves));
  }
  return parts;
}
