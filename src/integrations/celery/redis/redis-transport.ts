import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { messageOf, quote } from "../../../core/errors/tidebeat-error.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { isReplyError, loadRedis, redisLink } from "../../../engine/dispatch/redis-link.js";
import { type Delivery, type Feed, SENT, type SentRun } from "../../../engine/dispatch/target.js";
import { packEnvelope } from "../intake/envelope.js";
import type { IntakeMessage, Message, Publication, Transport } from "../message.js";
import type { CelerySettings } from "../options.js";
import { RedisEvents, RedisIntake } from "./redis-feeds.js";
import { RedisKeys } from "./redis-keys.js";
import { withdrawFromList } from "./withdraw.js";

export class RedisTransport implements Transport {
  readonly #settings: CelerySettings;
  readonly #keys: RedisKeys;
  readonly #link: Link<Redis>;

  constructor(settings: CelerySettings) {
    this.#settings = settings;
    this.#keys = new RedisKeys(settings.transportOptions, settings.broker.path);
    this.#link = redisLink(settings.broker, settings.timeout, (redis) => redis);
  }

  load = loadRedis;

  connect(): Promise<void> {
    return this.#link.use(() => {});
  }

  async publish(publications: Publication[]): Promise<Delivery[]> {
    let lists: string[][];
    try {
      lists = await this.#link.use((redis) => this.#route(redis, publications));
    } catch (error) {
      return publications.map(() => ({ status: "unsent", problem: messageOf(error) }));
    }
    const contents = new Map<string, string[]>();
    publications.forEach((publication, index) => {
      for (const list of lists[index] ?? []) {
        if (!contents.has(list)) contents.set(list, []);
        contents.get(list)?.push(envelopeOf(publication));
      }
    });
    const pushes = new Map(
      await Promise.all(
        [...contents].map(async ([list, texts]) => [list, await this.#push(list, texts)] as const),
      ),
    );
    return publications.map(({ exchange, routingKey }, index): Delivery => {
      const [first, ...others] = (lists[index] ?? []).flatMap((list) => pushes.get(list) ?? []);
      if (!first) {
        const problem = `no queue is bound to the exchange ${quote(exchange)} for the routing key ${quote(routingKey)}`;
        return { status: "refused", problem };
      }
      if (others.every(({ status }) => status === first.status)) return first;
      return { status: "unknown", problem: "only some of the bound queues took the message" };
    });
  }

  /** The lists that each publication belongs in. */
  async #route(redis: Redis, publications: Publication[]): Promise<string[][]> {
    // Finding a dead connection now, rather than with the messages, leaves nothing in doubt.
    await redis.ping();
    const bindings = new Map<string, string[]>();
    for (const { exchange } of publications) {
      if (exchange === "" || bindings.has(exchange)) continue;
      bindings.set(exchange, await redis.smembers(this.#keys.bindings(exchange)));
    }
    return publications.map(({ exchange, routingKey, priority }) => {
      const bound = bindings.get(exchange);
      const queues = bound ? this.#keys.boundQueues(bound, routingKey) : [routingKey];
      return queues.map((queue) => this.#keys.list(queue, priority));
    });
  }

  async #push(list: string, envelopes: string[]): Promise<Delivery> {
    let written = false;
    try {
      return await this.#link.use(async (redis): Promise<Delivery> => {
        written = true;
        try {
          await redis.call("lpush", [list, ...envelopes]);
          return SENT;
        } catch (error) {
          if (!isReplyError(error)) throw error;
          // After a failover, only a new connection can lead to the new primary.
          if (error.message.startsWith("READONLY")) setImmediate(() => redis.disconnect());
          const status = error.message.startsWith("WRONGTYPE") ? "refused" : "unsent";
          return { status, problem: `Redis refused the list ${quote(list)}: ${error.message}` };
        }
      });
    } catch (error) {
      return { status: written ? "unknown" : "unsent", problem: messageOf(error) };
    }
  }

  broadcast(message: Message): Promise<boolean> {
    const exchange = `${this.#settings.controlExchange}.pidbox`;
    const text = envelopeOf({ message, exchange, routingKey: "", priority: 0, timeToLive: null });
    const channels = new Set([
      this.#keys.channel(exchange),
      this.#keys.channel(exchange, { prefixed: false }),
    ]);
    return this.#link.use(async (redis) => {
      for (const channel of channels) if ((await redis.publish(channel, text)) > 0) return true;
      return false;
    });
  }

  async withdraw(runs: (SentRun & { queue: string })[]): Promise<string[]> {
    const idsByList = new Map<string, Set<string>>();
    for (const { externalId, queue, priority } of runs) {
      const list = this.#keys.list(queue, priority);
      idsByList.set(list, (idsByList.get(list) ?? new Set<string>()).add(externalId));
    }
    const withdrawn: string[] = [];
    for (const [list, ids] of idsByList) {
      withdrawn.push(...(await withdrawFromList(this.#link, list, ids)));
    }
    return withdrawn;
  }

  events(): Feed<Buffer> {
    return new RedisEvents(this.#settings, this.#keys.taskEvents(this.#settings.eventExchange));
  }

  intake(queue: string): Feed<IntakeMessage> {
    return new RedisIntake(this.#settings, this.#keys.lists(queue));
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}

function envelopeOf(publication: Omit<Publication, "id">): string {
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
