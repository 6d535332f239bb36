// Publishing in kombu's form, to a list or to every worker that listens.
import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { unlessRefused } from "../../../engine/dispatch/redis-connection.js";
import { packEnvelope } from "../intake/envelope.js";
import type { Message, Publication } from "../message.js";
import { pidboxOf } from "../remote-control.js";
import type { RedisKeys } from "./redis-keys.js";

export function envelopeOf(publication: Omit<Publication, "id">): string {
  const { message, exchange, routingKey, priority, timeToLive } = publication;
  const properties: [string, string][] = [
    ["delivery_mode", "2"],
    ["delivery_info", JSON.stringify({ exchange, routing_key: routingKey })],
    ["priority", String(priority ?? 0)],
    // Workers keep unacknowledged messages under this, so each copy needs its own.
    ["delivery_tag", `"${randomUUID()}"`],
  ];
  if (timeToLive !== null) properties.push(["expiration", `"${timeToLive}"`]);
  return packEnvelope(message, properties);
}

/** Tells whether any worker was listening. */
export async function fanOut(
  redis: Redis,
  keys: RedisKeys,
  publication: Omit<Publication, "id">,
): Promise<boolean> {
  const text = envelopeOf(publication);
  for (const channel of keys.channels(publication.exchange, publication.routingKey)) {
    // Workers subscribe by pattern and our nodes by name, and NUMSUB counts only the latter.
    const [[, nodes = 0] = [], listeners] = await Promise.all([
      unlessRefused(redis.pubsub("NUMSUB", channel)),
      redis.publish(channel, text),
    ]);
    if (listeners > Number(nodes)) return true;
  }
  return false;
}

export function sendCommand(redis: Redis, keys: RedisKeys, exchange: string, message: Message) {
  const routing = { exchange: pidboxOf(exchange), routingKey: "" };
  return fanOut(redis, keys, { message, ...routing, priority: 0, timeToLive: null });
}
