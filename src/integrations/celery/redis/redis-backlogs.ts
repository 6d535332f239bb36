// Redis does not know who reads a list. So where a queue's oldest message has not moved since the
// last look, the workers are asked which queues they read, as by `celery inspect active_queues`.
import { createHash, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { isRecord, parseOrUndefined } from "../../../core/model/json-parts.js";
import type { Link } from "../../../engine/dispatch/link.js";
import { unlessRefused } from "../../../engine/dispatch/redis-connection.js";
import type { Backlog } from "../../../engine/dispatch/target.js";
import { tryUnpackEnvelope } from "../intake/envelope.js";
import { commandMessage, pidboxOf } from "../remote-control.js";
import { sendCommand } from "./redis-fanout.js";
import type { RedisKeys } from "./redis-keys.js";

const REPLY_MS = 1_000;
const ANSWER_HOLDS_MS = 30_000;

export class RedisBacklogs {
  readonly #link: Link<Redis>;
  /** A digest of each queue's oldest messages, at the last look. */
  #oldest = new Map<string, string>();
  #answer = { queues: new Set<unknown>(), until: 0 };

  constructor(link: Link<Redis>) {
    this.#link = link;
  }

  async find(queues: string[], keys: RedisKeys, controlExchange: string): Promise<Backlog[]> {
    const looks = [];
    for (const queue of queues) looks.push({ queue, ...(await this.#look(keys.lists(queue))) });
    const filled = looks.filter(({ waiting }) => waiting > 0);
    const before = this.#oldest;
    this.#oldest = new Map(filled.map(({ queue, oldest }) => [queue, oldest]));
    const stuck = filled.filter(({ queue, oldest }) => before.get(queue) === oldest);
    if (stuck.length > 0 && performance.now() >= this.#answer.until) {
      const read = await this.#askWorkers(keys, controlExchange);
      this.#answer = { queues: read, until: performance.now() + ANSWER_HOLDS_MS };
    }
    return filled.map((look) => ({
      queue: look.queue,
      waiting: look.waiting,
      isUnread: before.has(look.queue)
        ? stuck.includes(look) && !this.#answer.queues.has(look.queue)
        : undefined,
    }));
  }

  #look(lists: string[]): Promise<{ waiting: number; oldest: string }> {
    return this.#link.use(async (redis) => {
      const lengths = await Promise.all(lists.map((list) => unlessRefused(redis.llen(list))));
      const digest = createHash("sha1");
      for (const list of lists.filter((_, index) => lengths[index])) {
        digest.update((await redis.lindexBuffer(list, -1)) ?? "");
      }
      const waiting = lengths.reduce((sum: number, length = 0) => sum + length, 0);
      return { waiting, oldest: digest.digest("hex") };
    });
  }

  async #askWorkers(keys: RedisKeys, controlExchange: string): Promise<Set<unknown>> {
    const [id, exchange] = [randomUUID(), `reply.${pidboxOf(controlExchange)}`];
    const [queue, bindings] = [`${id}.${exchange}`, keys.bindings(exchange)];
    const [list, binding] = [keys.list(queue, 0), keys.binding(queue, id, "direct")];
    const reply = { ticket: id, reply_to: { exchange, routing_key: id } };
    const isHeard = await this.#link.use(async (redis) => {
      await redis.sadd(bindings, binding);
      return sendCommand(redis, keys, controlExchange, commandMessage("active_queues", {}, reply));
    });
    if (isHeard) await sleep(REPLY_MS);
    const [, texts] = await this.#link.use((redis) =>
      Promise.all([redis.srem(bindings, binding), redis.lrange(list, 0, -1), redis.del(list)]),
    );
    // Each reply is { "worker@host": [{ "name": "celery", … }] }.
    const replies = texts.map((text) => parseOrUndefined(tryUnpackEnvelope(text)?.body.toString()));
    const read = replies.filter(isRecord).flatMap((each) => Object.values(each).flat());
    return new Set(read.filter(isRecord).map(({ name }) => name));
  }
}
