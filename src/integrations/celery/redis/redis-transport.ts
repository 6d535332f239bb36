import type { Redis } from "ioredis";
import { messageOf, quote } from "../../../core/errors/tidebeat-error.js";
import type { QueueDeclaration } from "../../../core/model/celery-app.js";
import type { Link } from "../../../engine/dispatch/link.js";
import {
  isReplyError,
  loadRedis,
  unlessRefused,
} from "../../../engine/dispatch/redis-connection.js";
import { redisLink } from "../../../engine/dispatch/redis-link.js";
import { type ConfirmWrites, ReplicaGuard } from "../../../engine/dispatch/redis-sentinel.js";
import {
  type Backlog,
  type Delivery,
  type Feed,
  SENT,
  type SentRun,
} from "../../../engine/dispatch/target.js";
import { bindingsOf, unroutable } from "../destination.js";
import type { IntakeMessage, Message, Publication, Transport } from "../message.js";
import type { CelerySettings } from "../options.js";
import { pidboxOf } from "../remote-control.js";
import { ListReader } from "./list-reader.js";
import { RedisBacklogs } from "./redis-backlogs.js";
import { envelopeOf, fanOut, sendCommand } from "./redis-fanout.js";
import { RedisIntake, RedisSubscription } from "./redis-feeds.js";
import { RedisKeys } from "./redis-keys.js";
import { withdrawFromList } from "./withdraw.js";

export class RedisTransport implements Transport {
  readonly #current: () => CelerySettings;
  readonly #link: Link<Redis>;
  /**
   * Used for everything but sending. A failure closes a connection, which would leave a send on it
   * in doubt.
   */
  readonly #control: Link<Redis>;
  readonly #guard: ReplicaGuard;
  readonly #backlogs: RedisBacklogs;
  readonly #reader = new ListReader();

  constructor(current: () => CelerySettings) {
    const [addressOf, { timeout }] = [() => current().broker, current()];
    this.#current = current;
    this.#link = redisLink(addressOf, timeout);
    this.#control = redisLink(addressOf, timeout);
    this.#guard = new ReplicaGuard(addressOf, timeout);
    this.#backlogs = new RedisBacklogs(this.#control);
  }

  get #keys(): RedisKeys {
    const { transportOptions, broker } = this.#current();
    return new RedisKeys(transportOptions, broker.path);
  }

  load = loadRedis;

  connect(): Promise<void> {
    return this.#link.use(() => {});
  }

  async publish(publications: Publication[]): Promise<Delivery[]> {
    const queued = publications.filter(({ isFanout }) => !isFanout);
    let lists: string[][];
    let confirm: ConfirmWrites;
    try {
      [confirm, lists] = await this.#link.use(
        async (redis) =>
          [
            await this.#guard.beforeWriting(
              redis,
              this.#current().transportOptions.global_keyprefix,
            ),
            await this.#route(redis, queued),
          ] as const,
      );
    } catch (error) {
      return publications.map(() => ({ status: "unsent", problem: messageOf(error) }));
    }
    const pushed = (await this.#pushAll(queued, lists, confirm)).values();
    return Promise.all(
      publications.map((each) =>
        each.isFanout ? this.#fanOut(each) : (pushed.next().value as Delivery),
      ),
    );
  }

  /** Declares the publications' queues, and gives the lists that each belongs in. */
  async #route(redis: Redis, publications: Publication[]): Promise<string[][]> {
    const keys = this.#keys;
    const declare = (queues: QueueDeclaration[]) =>
      Promise.all(
        [...new Map(queues.map((queue) => [queue.name, queue])).values()].flatMap((queue) =>
          bindingsOf(queue).map(({ exchange, routingKey }) => {
            const binding = keys.binding(queue.name, routingKey, exchange.type);
            return unlessRefused(redis.sadd(keys.bindings(exchange.name), binding));
          }),
        ),
      );
    await declare(publications.flatMap(({ declared }) => declared ?? []));
    const bindings = new Map<string, string[]>();
    for (const { exchange, bound = [] } of publications) {
      if (exchange === "" || bindings.has(exchange)) continue;
      if (bound.length > 0 && !(await redis.exists(keys.bindings(exchange)))) await declare(bound);
      bindings.set(exchange, await redis.smembers(keys.bindings(exchange)));
    }
    return publications.map(({ exchange, routingKey, priority }) => {
      const bound = bindings.get(exchange);
      const queues = bound ? keys.boundQueues(bound, routingKey) : [routingKey];
      return queues.map((queue) => keys.list(queue, priority));
    });
  }

  async #pushAll(publications: Publication[], lists: string[][], confirm: ConfirmWrites) {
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
    const taken = [...pushes.keys()].filter((list) => pushes.get(list) === SENT);
    if (taken.length > 0 && this.#current().broker.sentinel) {
      await this.#link.use(confirm).catch((error) => {
        for (const list of taken)
          pushes.set(list, { status: "unknown", problem: messageOf(error) });
      });
    }
    return publications.map((publication, index): Delivery => {
      const [first, ...others] = (lists[index] ?? []).flatMap((list) => pushes.get(list) ?? []);
      if (!first) return unroutable(publication);
      if (others.every(({ status }) => status === first.status)) return first;
      return { status: "unknown", problem: "only some of the bound queues took the message" };
    });
  }

  async #fanOut(publication: Publication): Promise<Delivery> {
    let written = false;
    try {
      const isHeard = await this.#link.use((redis) => {
        written = true;
        return fanOut(redis, this.#keys, publication);
      });
      return isHeard ? SENT : unroutable(publication);
    } catch (error) {
      return { status: written ? "unknown" : "unsent", problem: messageOf(error) };
    }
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
    const { controlExchange } = this.#current();
    return this.#control.use((redis) => sendCommand(redis, this.#keys, controlExchange, message));
  }

  async withdraw(runs: (SentRun & { queue: string })[]): Promise<string[]> {
    const idsByList = new Map<string, Set<string>>();
    for (const { externalId, queue, priority } of runs) {
      const list = this.#keys.list(queue, priority);
      idsByList.set(list, (idsByList.get(list) ?? new Set<string>()).add(externalId));
    }
    const withdrawn: string[] = [];
    for (const [list, ids] of idsByList) {
      withdrawn.push(...(await withdrawFromList(this.#control, this.#reader, list, ids)));
    }
    return withdrawn;
  }

  findBacklogs(queues: string[]): Promise<Backlog[]> {
    return this.#backlogs.find(queues, this.#keys, this.#current().controlExchange);
  }

  events(): Feed<Buffer> {
    const patterns = () => [this.#keys.taskEvents(this.#current().eventExchange)];
    return new RedisSubscription(this.#current, "psubscribe", patterns);
  }

  commands(): Feed<Buffer> {
    const channels = () => this.#keys.channels(pidboxOf(this.#current().controlExchange));
    return new RedisSubscription(this.#current, "subscribe", channels);
  }

  intake(queue: string): Feed<IntakeMessage> {
    return new RedisIntake(this.#current, () => this.#keys.lists(queue));
  }

  async close(): Promise<void> {
    await Promise.all([this.#link.close(), this.#control.close(), this.#guard.close()]);
  }
}
