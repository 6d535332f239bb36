// Where Celery would publish a run, by the rules of its `send_task_message`.

import { quote } from "../../core/errors/tidebeat-error.js";
import type { CeleryApp, QueueBinding, QueueDeclaration } from "../../core/model/celery-app.js";
import type { Delivery, OutgoingRun } from "../../engine/dispatch/target.js";
import type { Destination } from "./message.js";

export function celeryDestinationOf(
  run: Pick<OutgoingRun, "queue" | "exchange" | "routingKey">,
  defaultQueue: string,
  apps: readonly CeleryApp[],
): Destination {
  const name = run.queue ?? defaultQueue;
  const queue = queueNamed(name, apps);
  const declared = queue?.isDeclared ? queue : undefined;
  const own = queue?.published;
  // It takes both an exchange and a routing key to override a queue with a direct exchange.
  if (!(run.exchange && run.routingKey) && (!own || own.exchange.type === "direct")) {
    return { exchange: "", routingKey: name, declared };
  }
  const exchange = run.exchange || (own?.exchange.name ?? "");
  const routingKey = run.routingKey || (run.exchange ? "" : (own?.routingKey ?? ""));
  const isIt = (binding: QueueBinding) => binding.exchange.name === exchange;
  const known = [queue ?? [], ...apps.map(({ queues }) => queues)].flat().flatMap(bindingsOf);
  const isFanout = known.find(isIt)?.exchange.type === "fanout";
  const bound = apps.flatMap(({ queues }) =>
    queues.filter((other) => other.isDeclared && bindingsOf(other).some(isIt)),
  );
  return { exchange, routingKey, declared, bound, isFanout };
}

/** The delivery of a message that reached no queue. */
export function unroutable({ exchange, routingKey, isFanout }: Destination): Delivery {
  if (isFanout)
    return { status: "refused", problem: `no worker listens to the broadcast ${quote(exchange)}` };
  if (exchange === "")
    return { status: "unsent", problem: `the queue ${quote(routingKey)} is gone` };
  const problem = `no queue is bound to the exchange ${quote(exchange)} for the routing key ${quote(routingKey)}`;
  return { status: "refused", problem };
}

export function bindingsOf({ published, bindings }: QueueDeclaration): QueueBinding[] {
  return published ? [published, ...bindings] : bindings;
}

function queueNamed(name: string, apps: readonly CeleryApp[]): QueueDeclaration | undefined {
  for (const { queues } of apps) {
    const found = queues.find((queue) => queue.name === name);
    if (found) return found;
  }
  const other = apps[0]?.otherQueues;
  if (!other) return undefined;
  const named = (text: string) => text.replaceAll("*", () => name);
  const published = other.published && {
    ...other.published,
    exchange: { ...other.published.exchange, name: named(other.published.exchange.name) },
    routingKey: named(other.published.routingKey),
  };
  return { ...other, name, published };
}
