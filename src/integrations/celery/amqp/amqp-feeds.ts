import type { Channel, ConsumeMessage } from "amqplib";
import { DAY } from "../../../core/timing/gregorian.js";
import { INBOX_BYTES, Inbox } from "../../../engine/dispatch/inbox.js";
import type { Link } from "../../../engine/dispatch/link.js";
import type { Feed } from "../../../engine/dispatch/target.js";
import { packEnvelope } from "../intake/envelope.js";
import type { IntakeMessage } from "../message.js";
import type { CelerySettings } from "../options.js";
import { pidboxOf } from "../remote-control.js";
import { type AmqpSession, amqpLink, type ChannelRefusal } from "./amqp-link.js";
import { messageFrom } from "./amqp-message.js";

const BATCH = 200;
const MOST_UNACKNOWLEDGED = 2 * BATCH;
/** Bounds our queues, so that they cannot fill the broker if no node ever reads them again. */
const BOUNDED = { "x-max-length-bytes": 256 << 20, "x-expires": 7 * DAY };
/** With the body, these tell one message from another. A broker may add any other header. */
const IDENTIFYING_HEADERS = ["task", "id", "retries", "eta", "expires", "origin", "_schema_name"];

async function must(request: Promise<ChannelRefusal | undefined>): Promise<void> {
  const refusal = await request;
  if (refusal) throw refusal;
}

/** One durable queue for all nodes, so that each event is stored once and waits while we are down. */
export function amqpEvents(current: () => CelerySettings, queue: string): Feed<Buffer> {
  const declare = async (session: AmqpSession, name: string) => {
    await must(session.ensureQueue(queue, BOUNDED));
    await must(session.ensureExchange({ ...PLAIN, name, type: "topic", durable: true }));
    await (await session.channel()).bindQueue(queue, name, "task.#");
  };
  const source = { queue, declare, exchangeOf: () => current().eventExchange };
  return new AmqpFeed(current(), source, ({ content }) => content);
}

const PLAIN = { autoDelete: false, arguments: {} };

/**
 * Python's remote control commands, in a queue like that of events. Our own must not reach it: a
 * revoke that reaches no queue comes back, which is how we know that no worker has heard it. So the
 * commands pass through an exchange that lets through only those with Python's `expires` header.
 */
export function amqpCommands(current: () => CelerySettings, queue: string): Feed<Buffer> {
  const declare = async (session: AmqpSession, name: string) => {
    await must(session.ensureQueue(queue, BOUNDED));
    await must(session.ensureExchange({ ...PLAIN, name, type: "fanout", durable: false }));
    const channel = await session.channel();
    await channel.assertExchange(queue, "headers", { durable: true, autoDelete: true });
    await channel.bindQueue(queue, queue, "", { "x-match": "all", expires: null });
    await channel.bindExchange(queue, name, "");
  };
  const source = { queue, declare, exchangeOf: () => pidboxOf(current().controlExchange) };
  return new AmqpFeed(current(), source, ({ content }) => content);
}

export function amqpIntake(settings: CelerySettings, queue: string): Feed<IntakeMessage> {
  // No arguments: Python declares it too, as the bare `Queue` of the documented settings.
  const declare = (session: AmqpSession) => must(session.ensureQueue(queue, {}));
  return new AmqpFeed(settings, { queue, declare, exchangeOf: () => "" }, intakeMessageOf);
}

function intakeMessageOf(delivery: ConsumeMessage): IntakeMessage {
  const mayBeRepeat = delivery.fields.redelivered;
  try {
    const message = messageFrom(delivery);
    const headers = new Map(
      IDENTIFYING_HEADERS.map((name) => [name, message.headers.get(name) ?? "null"]),
    );
    const identity = Buffer.from(packEnvelope({ ...message, headers }));
    return { message, raw: Buffer.from(packEnvelope(message)), identity, mayBeRepeat };
  } catch {
    return { message: undefined, raw: delivery.content, mayBeRepeat };
  }
}

interface Source {
  queue: string;
  /** The exchange that feeds the queue, whose name an import may change. */
  exchangeOf(): string;
  declare(session: AmqpSession, exchange: string): Promise<void>;
}

interface Consumer {
  session: AmqpSession;
  channel: Channel;
  inbox: Inbox<ConsumeMessage>;
  exchange: string;
  /** Deliveries have been let go for want of room. They stay unacknowledged, and so come again. */
  hasOverflowed: boolean;
}

/**
 * RabbitMQ limits a consumer in messages and not in bytes. So if large messages fill the inbox, we
 * store what it holds and consume again with a window that fits them, until the queue is next empty.
 */
class AmqpFeed<Item> implements Feed<Item> {
  readonly #link: Link<Consumer>;
  readonly #source: Source;
  readonly #read: (delivery: ConsumeMessage) => Item;
  #window = MOST_UNACKNOWLEDGED;
  #largest = 1;

  constructor(settings: CelerySettings, source: Source, read: (delivery: ConsumeMessage) => Item) {
    this.#source = source;
    this.#read = read;
    this.#link = amqpLink(settings, async (session, cut) => {
      const exchange = source.exchangeOf();
      await source.declare(session, exchange);
      const channel = await session.channel();
      const inbox = new Inbox<ConsumeMessage>(({ content }) => content.length);
      const consumer = { session, channel, inbox, exchange, hasOverflowed: false };
      cut.signal.addEventListener("abort", () => inbox.wake());
      channel.on("close", () => cut.abort(new Error("the channel was closed")));
      await channel.prefetch(this.#window);
      await channel.consume(source.queue, (delivery) => {
        if (!delivery) return cut.abort(new Error("the queue was deleted"));
        this.#largest = Math.max(this.#largest, delivery.content.length);
        consumer.hasOverflowed ||= !inbox.add(delivery);
      });
      return consumer;
    });
  }

  open(): Promise<void> {
    return this.#link.use(() => {});
  }

  async take(store: (items: Item[]) => Promise<void>): Promise<void> {
    const { channel, inbox, exchange, hasOverflowed } = await this.#link.use(
      (consumer) => consumer,
    );
    if (inbox.isEmpty && (hasOverflowed || exchange !== this.#source.exchangeOf())) {
      return this.#consumeAgain(Math.floor(INBOX_BYTES / this.#largest));
    }
    const deliveries = await inbox.peek(BATCH);
    const last = deliveries.at(-1);
    if (!last) {
      this.#largest = 1;
      return this.#window < MOST_UNACKNOWLEDGED ? this.#consumeAgain(Infinity) : undefined;
    }
    try {
      await store(deliveries.map(this.#read));
    } catch (error) {
      // The commit may have gone through with only its answer lost.
      for (const { fields } of deliveries) fields.redelivered = true;
      throw error;
    }
    inbox.remove(deliveries.length);
    try {
      channel.ack(last, true);
    } catch {
      // The connection has gone meanwhile, and the next one is given the same messages.
    }
  }

  #consumeAgain(window: number): Promise<void> {
    this.#window = Math.min(MOST_UNACKNOWLEDGED, Math.max(1, window));
    return this.#link.disconnect(closeConsumer);
  }

  close(): Promise<void> {
    return this.#link.close(closeConsumer);
  }
}

/** Closes the channel first, so that the last acknowledgement reaches the broker. */
function closeConsumer({ session, channel }: Consumer): Promise<void> {
  channel.removeAllListeners("close");
  return channel.close().then(() => session.close());
}
