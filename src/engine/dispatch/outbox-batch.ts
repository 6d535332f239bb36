// Delivers the outbox's messages to a fleet. A message stays there until the fleet has received it.
import {
  deleteMessages,
  type OutboxKind,
  postponeMessages,
  takeMessages,
} from "../../core/store/queries/outbox.js";
import type { Node } from "../node/node.js";

const BATCH = 500;
/** If this node dies, another takes the messages after this long. */
const TAKEN_FOR_MS = 30_000;
export const OUTBOX_RETRY_MS = 1_000;
/** About a day of trying. */
const MOST_TRIES = 86_400;

/**
 * Takes one batch, and gives the milliseconds until the next. `send` gives back the payloads that
 * must be tried again. If it throws, they all are.
 */
export async function deliverOutboxBatch<Payload>(
  node: Node,
  kind: OutboxKind,
  send: (payloads: Payload[]) => Promise<Payload[]>,
): Promise<number> {
  const taken = await node.scope.writeOnce(({ now }) =>
    takeMessages(kind, BATCH, now + TAKEN_FOR_MS),
  );
  const messages = taken.map((one) => ({ ...one, payload: JSON.parse(one.payload) as Payload }));
  const payloads = messages.map(({ payload }) => payload);
  let undelivered = new Set(payloads);
  try {
    undelivered = new Set(await send(payloads));
  } finally {
    const again: string[] = [];
    const over: string[] = [];
    for (const { id, payload, tries } of messages) {
      (undelivered.has(payload) && tries < MOST_TRIES ? again : over).push(id);
    }
    await node.scope.write(function* ({ now }) {
      yield* deleteMessages(over);
      yield* postponeMessages(again, now + OUTBOX_RETRY_MS);
    });
  }
  return messages.length === BATCH ? 0 : OUTBOX_RETRY_MS;
}
