import type { Channel, ConsumeMessage } from "amqplib";
import { DAY } from "../../../core/timing/gregorian.js";
import { Inbox } from "../../../engine/dispatch/inbox.js";
import type { Link } from "../../../engine/dispatch/link.js";
import type { Feed } from "../../../engine/dispatch/target.js";
import { packEnvelope } from "../intake/envelope.js";
import type { IntakeMessage } from "../message.js";
import type { CelerySettings } from "../options.js";
import { type AmqpSession, amqpLink } from "./amqp-link.js";
import { messageFrom } from "./amqp-message.js";

const BATCH = 200;

/** One durable queue for all nodes, so that each event is stored once and waits while we are down. */
export function amqpEvents(settings: CelerySettings): Feed<Buffer> {
  const { eventExchange, eventQueue = "tidebeat.events" } = settings;
  const declare = async (session: AmqpSession) => {
    // Bounded, so that an installation that has gone for good does not fill the broker.
    const limits = { "x-max-length-bytes": 256 << 20, "x-expires": 7 * DAY };
    const refusal = await session.ensureQueue(eventQueue, limits);
    if (refusal) throw refusal;
    const isMissing = await session.refusalOf((channel) => channel.checkExchange(eventExchange));
    const channel = await session.channel();
    if (isMissing) await channel.assertExchange(eventExchange, "topic", { durable: true });
    await channel.bindQueue(eventQueue, eventExchange, "task.#");
  };
  return new AmqpFeed(settings, eventQueue, declare, ({ content }) => content);
}

export function amqpIntake(settings: CelerySettings, queue: string): Feed<IntakeMessage> {
  const declare = async (session: AmqpSession) => {
    // No arguments: Python declares it too, as the bare `Queue` of the documented settings.
    const refusal = await session.ensureQueue(queue, {});
    if (refusal) throw refusal;
  };
  return new AmqpFeed(settings, queue, declare, intakeMessageOf);
}

function intakeMessageOf(delivery: ConsumeMessage): IntakeMessage {
  const mayBeRepeat = delivery.fields.redelivered;
  try {
    const message = messageFrom(delivery);
    return { message, raw: Buffer.from(packEnvelope(message)), mayBeRepeat };
  } catch {
    return { message: undefined, raw: delivery.content, mayBeRepeat };
  }
}

interface Consumer {
  session: AmqpSession;
  channel: Channel;
  inbox: Inbox<ConsumeMessage>;
}

class AmqpFeed<Item> implements Feed<Item> {
  readonly #link: Link<Consumer>;
  readonly #read: (delivery: ConsumeMessage) => Item;

  constructor(
    settings: CelerySettings,
    queue: string,
    declare: (session: AmqpSession) => Promise<void>,
    read: (delivery: ConsumeMessage) => Item,
  ) {
    this.#read = read;
    this.#link = amqpLink(settings, async (session, cut) => {
      await declare(session);
      const channel = await session.channel();
      const inbox = new Inbox<ConsumeMessage>();
      cut.signal.addEventListener("abort", () => inbox.wake());
      channel.on("close", () => cut.abort(new Error("the channel was closed")));
      await channel.prefetch(BATCH * 2);
      await channel.consume(queue, (delivery) => {
        if (delivery) inbox.add(delivery);
        else cut.abort(new Error("the queue was deleted"));
      });
      return { session, channel, inbox };
    });
  }

  open(): Promise<void> {
    return this.#link.use(() => {});
  }

  async take(store: (items: Item[]) => Promise<void>): Promise<void> {
    const { channel, inbox } = await this.#link.use((consumer) => consumer);
    const deliveries = await inbox.peek(BATCH);
    const last = deliveries.at(-1);
    if (!last) return;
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

  close(): Promise<void> {
    // Close the channel first, so that the last acknowledgement reaches the broker.
    return this.#link.close(({ session, channel }) => {
      channel.removeAllListeners("close");
      return channel.close().then(() => session.close());
    });
  }
}
