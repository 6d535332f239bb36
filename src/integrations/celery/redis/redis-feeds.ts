import { isUtf8 } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { LIMITS } from "../../../core/model/limits.js";
import { Inbox } from "../../../engine/dispatch/inbox.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { preparedRedisLink, redisLink } from "../../../engine/dispatch/redis-link.js";
import type { Feed } from "../../../engine/dispatch/target.js";
import { tryUnpackEnvelope } from "../intake/envelope.js";
import type { IntakeMessage } from "../message.js";
import type { CelerySettings } from "../options.js";
import { ListReader } from "./list-reader.js";

/**
 * The bodies of what is published on some channels. Redis drops it while nobody listens, and we do
 * when the inbox is full. Only a result backend can recover outcomes that are lost so.
 */
export class RedisSubscription implements Feed<Buffer> {
  readonly #inbox = new Inbox<string>((text) => text.length);
  readonly #link: Link<{ redis: Redis; channels: string[] }>;
  readonly #channelsOf: () => string[];

  constructor(
    current: () => CelerySettings,
    command: "subscribe" | "psubscribe",
    channelsOf: () => string[],
  ) {
    this.#channelsOf = channelsOf;
    this.#link = preparedRedisLink(
      () => current().broker,
      current().timeout,
      async (redis) => {
        redis.on("message", (_channel, text) => this.#inbox.add(text));
        redis.on("pmessage", (_pattern, _channel, text) => this.#inbox.add(text));
        const channels = channelsOf();
        await redis[command](...channels);
        return { redis, channels };
      },
    );
  }

  async open(): Promise<void> {
    const { channels } = await this.#link.use((subscribed) => subscribed);
    if (channels.join() === this.#channelsOf().join()) return;
    await this.#link.disconnect();
    await this.#link.use(() => {});
  }

  async take(store: (bodies: Buffer[]) => Promise<void>): Promise<void> {
    await this.open();
    const texts = await this.#inbox.peek(500);
    if (texts.length === 0) {
      // A silent connection may have died without an error.
      await this.#link.use(({ redis }) => redis.ping());
      return;
    }
    await store(texts.flatMap((text) => tryUnpackEnvelope(text)?.body ?? []));
    this.#inbox.remove(texts.length);
  }

  async close(): Promise<void> {
    await this.#link.close();
    this.#inbox.wake();
  }
}

const BATCH = 200;
const IDLE_POLL = 100;

/**
 * Reads the oldest messages where they lie, and removes them once they are stored. No message is
 * ever in a node's memory alone, and one that two nodes both read is stored once, by its key.
 */
export class RedisIntake implements Feed<IntakeMessage> {
  readonly #link: Link<Redis>;
  readonly #listsOf: () => string[];
  readonly #reader = new ListReader();

  constructor(current: () => CelerySettings, listsOf: () => string[]) {
    this.#link = redisLink(() => current().broker, current().timeout);
    this.#listsOf = listsOf;
  }

  open(): Promise<void> {
    return this.#link.use(() => {});
  }

  async take(store: (messages: IntakeMessage[]) => Promise<void>): Promise<void> {
    const lists = this.#listsOf();
    const bytes = Math.ceil(LIMITS.batchBytes / lists.length);
    const oldest = { start: -1, step: -1, count: BATCH, bytes } as const;
    const pages = await this.#link.use((redis) =>
      Promise.all(lists.map((list) => this.#reader.read(redis, list, oldest))),
    );
    if (pages.every((page) => page.length === 0)) return sleep(IDLE_POLL);
    await store(
      pages.flat().map((raw) => ({
        raw,
        message: isUtf8(raw) ? tryUnpackEnvelope(raw.toString()) : undefined,
        mayBeRepeat: true,
      })),
    );
    await this.#link.use((redis) =>
      Promise.all(lists.map((list, at) => this.#reader.removeOldest(redis, list, pages[at] ?? []))),
    );
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}
