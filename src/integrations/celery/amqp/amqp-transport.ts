import { messageOf } from "../../../core/errors/tidebeat-error.js";
import { loadAmqp } from "../../../core/loading/peers.js";
import type { Link } from "../../../engine/dispatch/link.js";
import type { Backlog, Delivery, Feed } from "../../../engine/dispatch/target.js";
import { unroutable } from "../destination.js";
import type { IntakeMessage, Message, Publication, Transport } from "../message.js";
import type { CelerySettings } from "../options.js";
import { pidboxOf } from "../remote-control.js";
import { amqpCommands, amqpEvents, amqpIntake } from "./amqp-feeds.js";
import { type AmqpSession, amqpLink } from "./amqp-link.js";
import { publishOptionsOf, shortText } from "./amqp-message.js";
import { type Parcel, publishConfirmed } from "./confirmed-publish.js";

/** A message that may be over the broker's limit is sent alone, so that only it is refused. */
const LARGE_BODY = 1 << 20;

export class AmqpTransport implements Transport {
  readonly #current: () => CelerySettings;
  readonly #eventQueue: string;
  readonly #link: Link<{ session: AmqpSession }>;
  /** A connection of its own, as a refusal closes the channel with whatever else is on it. */
  readonly #control: Link<{ session: AmqpSession }>;
  readonly #watch: Link<{ session: AmqpSession }>;

  constructor(current: () => CelerySettings, eventQueue: string) {
    const settings = current();
    this.#current = current;
    this.#eventQueue = eventQueue;
    this.#watch = amqpLink(settings, (session) => ({ session }));
    this.#link = amqpLink(settings, (session) => ({ session }));
    this.#control = amqpLink(settings, (session) => ({ session }));
  }

  load = loadAmqp;

  connect(): Promise<void> {
    return this.#link.use(() => {});
  }

  async publish(publications: Publication[]): Promise<Delivery[]> {
    const parcels = publications.map(parcelOf);
    let problem = "RabbitMQ closed the channel";
    try {
      await this.#link.use(({ session }) => this.#checkDestinations(session, parcels));
      for (const group of groupsOf(parcels.filter(({ delivery }) => !delivery))) {
        await this.#link.use(async ({ session }) => {
          await publishConfirmed(await session.channel(), group);
          const isAnswered = group.every(({ delivery }) => delivery);
          if (!isAnswered) throw new Error("the connection was lost");
        });
      }
    } catch (error) {
      problem = messageOf(error);
    }
    return parcels.map(
      ({ delivery, written }) => delivery ?? { status: written ? "unknown" : "unsent", problem },
    );
  }

  /** This also finds a dead connection before the messages do, which leaves nothing in doubt. */
  async #checkDestinations(session: AmqpSession, parcels: Parcel[]): Promise<void> {
    const verdicts = new Map<string, Delivery | undefined>();
    for (const parcel of parcels) {
      if (parcel.delivery) continue;
      const { exchange, routingKey, declared } = parcel.publication;
      const destination = JSON.stringify([exchange, exchange ? declared?.name : routingKey]);
      if (!verdicts.has(destination)) {
        verdicts.set(destination, await this.#prepare(session, parcel.publication));
      }
      parcel.delivery = verdicts.get(destination);
    }
  }

  /** Gives a delivery if nothing can be published there. */
  async #prepare(session: AmqpSession, publication: Publication): Promise<Delivery | undefined> {
    const { exchange, routingKey, declared, bound = [], isFanout } = publication;
    const { queueArguments } = this.#current();
    if (exchange) {
      // The message may reach other queues, even if this one is refused.
      if (declared) await session.declare(declared, queueArguments);
      const check = () => session.refusalOf((channel) => channel.checkExchange(exchange));
      let refusal = await check();
      if (refusal?.code === 404 && bound.length > 0) {
        for (const queue of bound) await session.declare(queue, queueArguments);
        refusal = await check();
      }
      if (refusal?.code !== 404) return refusal && { status: "unsent", problem: refusal.message };
      return isFanout ? unroutable(publication) : { status: "refused", problem: refusal.message };
    }
    let refusal = await session.refusalOf((channel) => channel.checkQueue(routingKey));
    if (refusal?.code === 404) {
      refusal = await (declared
        ? session.declare(declared, queueArguments)
        : session.ensureQueue(routingKey, queueArguments));
    }
    // A queue that is unavailable now may just be on a RabbitMQ node that is down.
    return refusal && { status: "unsent", problem: refusal.message };
  }

  broadcast(message: Message): Promise<boolean> {
    const exchange = pidboxOf(this.#current().controlExchange);
    const routing = { exchange, routingKey: "", priority: null, timeToLive: null };
    const parcel = parcelOf({ id: "", message, ...routing });
    return this.#control.use(async ({ session }) => {
      // The first worker makes the exchange, so without it nobody is listening.
      const refusal = await session.refusalOf((channel) => channel.checkExchange(exchange));
      if (refusal?.code === 404) return false;
      await publishConfirmed(await session.channel(), [parcel]);
      if (parcel.delivery?.status === "unsent") throw new Error(parcel.delivery.problem);
      return parcel.delivery?.status === "sent";
    });
  }

  /** AMQP cannot take one message out of a queue. */
  async withdraw(): Promise<string[]> {
    return [];
  }

  async findBacklogs(queues: string[]): Promise<Backlog[]> {
    const backlogs: Backlog[] = [];
    for (const queue of queues.filter((name) => Buffer.byteLength(name) <= 255)) {
      await this.#watch.use(({ session }) =>
        session.refusalOf(async (channel) => {
          const { messageCount: waiting, consumerCount } = await channel.checkQueue(queue);
          if (waiting > 0) backlogs.push({ queue, waiting, isUnread: consumerCount === 0 });
        }),
      );
    }
    return backlogs;
  }

  events(): Feed<Buffer> {
    return amqpEvents(this.#current, this.#eventQueue);
  }

  commands(): Feed<Buffer> {
    return amqpCommands(this.#current, `${this.#eventQueue}.commands`);
  }

  intake(queue: string): Feed<IntakeMessage> {
    return amqpIntake(this.#current(), queue);
  }

  async close(): Promise<void> {
    const links = [this.#link, this.#control, this.#watch];
    await Promise.all(links.map((link) => link.close(({ session }) => session.close())));
  }
}

function parcelOf(publication: Publication): Parcel {
  const parcel: Parcel = { publication, options: {}, written: false, delivery: undefined };
  try {
    shortText("exchange", publication.exchange);
    shortText("queue", publication.declared?.name ?? "");
    shortText(publication.exchange ? "routingKey" : "queue", publication.routingKey);
    parcel.options = { correlationId: publication.id, ...publishOptionsOf(publication) };
  } catch (error) {
    parcel.delivery = { status: "refused", problem: messageOf(error) };
  }
  return parcel;
}

function groupsOf(parcels: Parcel[]): Parcel[][] {
  const groups = new Map<string | Parcel, Parcel[]>();
  for (const parcel of parcels) {
    const { exchange, message } = parcel.publication;
    const key = message.body.length > LARGE_BODY ? parcel : exchange;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(parcel);
  }
  return [...groups.values()];
}
