import type { Channel, ChannelModel, ConfirmChannel } from "amqplib";
import { loadAmqp } from "../../../core/loading/peers.js";
import type { ExchangeDeclaration, QueueDeclaration } from "../../../core/model/celery-app.js";
import { addressAt } from "../../../engine/dispatch/broker-url.js";
import { Link } from "../../../engine/dispatch/link.js";
import { bindingsOf } from "../destination.js";
import type { CelerySettings } from "../options.js";

/** The broker's reason for closing a channel: 403, 404 or 406, and its words. */
export type ChannelRefusal = Error & { code: number };

export function isChannelRefusal(error: unknown): error is ChannelRefusal {
  return error instanceof Error && "code" in error && [403, 404, 406].includes(Number(error.code));
}

/** A connection and its one channel, which is replaced when the broker closes it in refusal. */
export class AmqpSession {
  /** Why the broker has stopped reading, while it is short of memory or disk. */
  blocked: string | undefined;
  readonly #model: ChannelModel;
  #channel: Promise<ConfirmChannel> | undefined;

  constructor(model: ChannelModel) {
    this.#model = model;
    model.on("blocked", (reason) => {
      this.blocked = reason;
    });
    model.on("unblocked", () => {
      this.blocked = undefined;
    });
  }

  channel(): Promise<ConfirmChannel> {
    this.#channel ??= this.#model.createConfirmChannel().then((channel) => {
      // The call that caused the error is told of it too.
      channel.on("error", () => {});
      channel.on("close", () => {
        this.#channel = undefined;
      });
      return channel;
    });
    return this.#channel;
  }

  /** Gives the broker's refusal of `request`, if it refuses. */
  async refusalOf(
    request: (channel: Channel) => Promise<unknown>,
  ): Promise<ChannelRefusal | undefined> {
    try {
      await request(await this.channel());
      return undefined;
    } catch (error) {
      if (isChannelRefusal(error)) return error;
      throw error;
    }
  }

  /**
   * Makes a queue as Celery would, unless it exists: declaring one that does, with other arguments
   * than it has, is an error.
   */
  async ensureQueue(
    queue: string,
    queueArguments: object,
    flags = { durable: true, autoDelete: false },
  ): Promise<ChannelRefusal | undefined> {
    const refusal = await this.refusalOf((channel) => channel.checkQueue(queue));
    if (refusal?.code !== 404) return refusal;
    return this.refusalOf((channel) =>
      channel.assertQueue(queue, { ...flags, arguments: queueArguments }),
    );
  }

  async ensureExchange({ name, type, ...options }: ExchangeDeclaration) {
    const refusal = await this.refusalOf((channel) => channel.checkExchange(name));
    if (refusal?.code !== 404) return refusal;
    return this.refusalOf((channel) => channel.assertExchange(name, type, options));
  }

  /** Makes an app's queue and its exchanges, where they are missing, and binds them. */
  async declare(
    queue: QueueDeclaration,
    ownArguments: object,
  ): Promise<ChannelRefusal | undefined> {
    const { name, durable, autoDelete } = queue;
    const all = { ...queue.arguments, ...ownArguments };
    const refusal = await this.ensureQueue(name, all, { durable, autoDelete });
    if (refusal) return refusal;
    // A user who may only publish is refused here. If the binding is missing, the publish says so.
    for (const { exchange, routingKey, arguments: match } of bindingsOf(queue)) {
      if (await this.ensureExchange(exchange)) continue;
      await this.refusalOf((channel) => channel.bindQueue(name, exchange.name, routingKey, match));
    }
    return undefined;
  }

  close(): Promise<void> {
    return this.#model.close();
  }
}

/** `prepare` runs on each new connection, and gives what the link's users work with. */
export function amqpLink<Connection extends { session: AmqpSession }>(
  { broker: list, timeout }: CelerySettings,
  prepare: (session: AmqpSession, cut: AbortController) => Connection | Promise<Connection>,
): Link<Connection> {
  return new Link<Connection>({
    name: `RabbitMQ at ${list.shown}`,
    timeout,
    alternates: list.alternates.length,
    // A blocked broker reads our messages when its alarm ends. Giving up would make them uncertain.
    isHeldUp: ({ session }) => session.blocked !== undefined,
    async open(cut, place) {
      const broker = addressAt(list, place);
      const { connect } = await loadAmqp();
      const address = {
        protocol: broker.tls ? "amqps" : "amqp",
        hostname: broker.host,
        port: broker.port,
        username: broker.username ?? "guest",
        password: broker.password ?? "guest",
        vhost: encodeURIComponent(broker.path),
        heartbeat: 30,
        // RabbitMQ 4.1 refuses the 4,096 bytes that amqplib before 0.10.6 would ask for.
        frameMax: 131_072,
      };
      const socket = { ...broker.tls, noDelay: true, signal: cut.signal };
      const model = await connect(address, socket as Parameters<typeof connect>[1]);
      model.on("error", (error) => cut.abort(error));
      model.on("close", (error) => cut.abort(error ?? new Error("the connection was lost")));
      return prepare(new AmqpSession(model), cut);
    },
  });
}
