import type { ConfirmChannel, Message, Options } from "amqplib";
import { messageOf, quote } from "../../../core/errors/tidebeat-error.js";
import { type Delivery, SENT } from "../../../engine/dispatch/target.js";
import { unroutable } from "../destination.js";
import type { Publication } from "../message.js";
import { type ChannelRefusal, isChannelRefusal } from "./amqp-link.js";

/** A publication and what is known of it so far, which stays true if the connection breaks. */
export interface Parcel {
  publication: Publication;
  options: Options.Publish;
  written: boolean;
  delivery: Delivery | undefined;
}

/** Publishes parcels that share an exchange, and notes the broker's answer to each. */
export async function publishConfirmed(channel: ConfirmChannel, parcels: Parcel[]): Promise<void> {
  const returned = new Set<unknown>();
  let refusal: ChannelRefusal | undefined;
  // A message that reached no queue comes back first, and is then confirmed like any other.
  const onReturn = ({ properties }: Message) => returned.add(properties.correlationId);
  const onError = (error: Error) => {
    if (isChannelRefusal(error)) refusal = error;
  };
  channel.on("return", onReturn).on("error", onError);

  const publish = (parcel: Parcel) =>
    new Promise<void>((resolve) => {
      const { exchange, routingKey, message } = parcel.publication;
      try {
        channel.publish(exchange, routingKey, message.body, parcel.options, (error) => {
          if (!error) {
            const cameBack = returned.has(parcel.options.correlationId);
            parcel.delivery = cameBack ? unroutable(parcel.publication) : SENT;
          } else if (messageOf(error) === "message nacked") {
            parcel.delivery = nacked(parcel.publication);
          }
          resolve();
        });
        parcel.written = true;
      } catch (error) {
        const isClosed = error instanceof Error && error.name === "IllegalOperationError";
        parcel.delivery = { status: isClosed ? "unsent" : "refused", problem: messageOf(error) };
        resolve();
      }
    });
  await Promise.all(parcels.map(publish));
  channel.off("return", onReturn).off("error", onError);

  if (!refusal) return;
  // Permission is by exchange, so the broker refused the first message and discarded the rest.
  const isDenied = refusal.code === 403 && parcels.every(({ delivery }) => delivery !== SENT);
  const isCulprit = refusal.code === 406 && parcels.length === 1;
  const status = isDenied ? "unsent" : isCulprit ? "refused" : "unknown";
  for (const parcel of parcels) parcel.delivery ??= { status, problem: refusal.message };
}

function nacked({ exchange, routingKey }: Publication): Delivery {
  if (exchange === "") {
    return { status: "unsent", problem: `the queue ${quote(routingKey)} is full or has failed` };
  }
  // Other queues of the exchange may have taken it.
  return { status: "unknown", problem: `a queue of ${quote(exchange)} is full or has failed` };
}
