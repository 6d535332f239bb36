import { isUtf8 } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { Inbox } from "../../../engine/dispatch/inbox.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { redisLink } from "../../../engine/dispatch/redis-link.js";
import type { Feed } from "../../../engine/dispatch/target.js";
import { tryUnpackEnvelope } from "../intake/envelope.js";
import type { IntakeMessage } from "../message.js";
import type { CelerySettings } from "../options.js";

/** Redis drops events while nobody listens. Only a result backend can recover those outcomes. */
export class RedisEvents implements Feed<Buffer> {
  // Bounded, as events keep coming while the database is away.
  readonly #inbox = new Inbox<string>(50_000);
  readonly #link: Link<Redis>;

  constructor({ broker, timeout }: CelerySettings, pattern: string) {
    this.#link = redisLink(broker, timeout, async (redis) => {
      redis.on("pmessage", (_pattern, _channel, text) => this.#inbox.add(text));
      await redis.psubscribe(pattern);
      return redis;
    });
  }

  open(): Promise<void> {
    return this.#link.use(() => {});
  }

  async take(store: (bodies: Buffer[]) => Promise<void>): Promise<void> {
    await this.open();
    const texts = await this.#inbox.peek(500);
    if (texts.length === 0) {
      // A silent connection may have died without an error.
      await this.#link.use((redis) => redis.ping());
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
const POP_STORED = `
  local stored = {}
  for _, message in ipairs(ARGV) do stored[message] = true end
  while stored[redis.call('LINDEX', KEYS[1], -1)] do redis.call('RPOP', KEYS[1]) end`;

/**
 * Reads the oldest messages where they lie, and removes them once they are stored. No message is
 * ever in a node's memory alone, and one that two nodes both read is stored once, by its key.
 */
export class RedisIntake implements Feed<IntakeMessage> {
  readonly #link: Link<Redis>;
  readonly #lists: string[];

  constructor({ broker, timeout }: CelerySettings, lists: string[]) {
    this.#link = redisLink(broker, timeout, (redis) => redis);
    this.#lists = lists;
  }

  open(): Promise<void> {
    return this.#link.use(() => {});
  }

  async take(store: (messages: IntakeMessage[]) => Promise<void>): Promise<void> {
    const pages = await this.#link.use((redis) =>
      Promise.all(this.#lists.map((list) => redis.lrangeBuffer(list, -BATCH, -1))),
    );
    const oldestFirst = pages.flatMap((page) => page.toReversed());
    if (oldestFirst.length === 0) return sleep(IDLE_POLL);
    await store(
      oldestFirst.map((raw) => ({
        raw,
        message: isUtf8(raw) ? tryUnpackEnvelope(raw.toString()) : undefined,
        mayBeRepeat: true,
      })),
    );
    await this.#link.use((redis) =>
      Promise.all(
        this.#lists.map((list, index) => {
          const page = pages[index] ?? [];
          return page.length > 0 && redis.eval(POP_STORED, 1, list, ...page);
        }),
      ),
    );
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}
