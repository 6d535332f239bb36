import { randomUUID } from "node:crypto";
import { CeleryTarget } from "../../../src/integrations/celery/celery-target.js";
import { checkCeleryOptions } from "../../../src/integrations/celery/options.js";
import { cleanUp } from "../../support/index.js";

export const outgoing = (fields = {}) => ({
  id: "1",
  externalId: randomUUID(),
  task: "demo.echo",
  input: "{}",
  args: "[]",
  headers: null,
  tenant: "public",
  schedule: null,
  scheduledFor: 0,
  queue: null,
  exchange: null,
  routingKey: null,
  priority: null,
  expiresAt: null,
  timeLimit: null,
  softTimeLimit: null,
  envelope: null,
  ...fields,
});

export function celeryTarget(options) {
  const target = new CeleryTarget(checkCeleryOptions(options));
  cleanUp(() => target.close());
  return target;
}

/** Sends one run, and gives what is known of the send. */
export async function sendOne(target, fields = {}) {
  const [delivery] = await target.send([outgoing(fields)], Date.now());
  return delivery;
}
