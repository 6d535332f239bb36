// Delivers the alerts that incidents have posted: to listeners, and to the webhook.
import { messageOf } from "../../core/errors/tidebeat-error.js";
import type { Alert } from "../../core/model/alert.js";
import {
  countTry,
  deleteMessages,
  hasDueMessages,
  type OutboxKind,
  type OutboxMessage,
  postponeMessages,
  takeInOrder,
} from "../../core/store/queries/outbox.js";
import { callUrl, UnsuccessfulResponse } from "./call-url.js";
import type { Node } from "./node.js";

const EVENTS_AT_ONCE = 500;
const CALLS_AT_ONCE = 10;
/** Longer than a batch of calls can take. */
const TAKEN_FOR_MS = 30_000;
const LONGEST_RETRY_MS = 300_000;
/** So that a slow webhook does not keep a pass, and with it a stop, waiting for the whole batch. */
const PASS_BUDGET_MS = 2_000;
/** With these statuses the webhook refuses the alert itself, which must not block later alerts for ever. */
const HOPELESS_STATUSES = [400, 413, 422];
const HOPELESS_TRIES = 5;

export interface Webhook {
  url: string;
  headers?: Record<string, string> | undefined;
}

/** Delivers a batch; gives the milliseconds until the next. */
export async function deliverAlerts(node: Node, webhook: Webhook | undefined): Promise<number> {
  const events = node.events.has("alert") ? await take(node, "event", EVENTS_AT_ONCE) : [];
  for (const { payload } of events) {
    const alert = JSON.parse(payload) as Alert;
    node.events.emit("alert", { ...alert, since: new Date(alert.since), at: new Date(alert.at) });
  }
  if (events.length > 0) await node.database.writeOnce(() => deleteMessages(idsOf(events)));
  const calls = webhook ? await take(node, "webhook", CALLS_AT_ONCE) : [];
  if (webhook) await callWebhook(node, webhook, calls);
  return events.length + calls.length > 0 ? 0 : 1_000;
}

/** In order across all nodes, so that an incident is not resolved before it has been heard of. */
async function take(
  { scope, database }: Node,
  kind: OutboxKind,
  limit: number,
): Promise<OutboxMessage[]> {
  if (!(await database.read(() => hasDueMessages(kind)))) return [];
  return scope.write(({ now }) => takeInOrder(kind, limit, now, now + TAKEN_FOR_MS));
}

async function callWebhook(node: Node, webhook: Webhook, messages: OutboxMessage[]): Promise<void> {
  const { scope, database, logger } = node;
  const headers = { "content-type": "application/json", ...lowerCased(webhook.headers) };
  const began = performance.now();
  for (const [position, message] of messages.entries()) {
    const postponeRest = (delay: number) =>
      scope.writeOnce(({ now }) => postponeMessages(idsOf(messages.slice(position)), now + delay));
    if (performance.now() - began > PASS_BUDGET_MS) return postponeRest(0);
    try {
      await callUrl(webhook.url, { method: "POST", headers, body: bodyOf(message) });
    } catch (error) {
      const facts = { error: messageOf(error), tries: message.tries + 1 };
      const hopeless =
        error instanceof UnsuccessfulResponse && HOPELESS_STATUSES.includes(error.status);
      if (!hopeless || facts.tries < HOPELESS_TRIES) {
        logger.warn(facts, "the alert webhook failed, and will be tried again");
        await database.writeOnce(() => countTry(message.id));
        return postponeRest(Math.min(LONGEST_RETRY_MS, 500 * 2 ** facts.tries));
      }
      logger.error({ ...facts, alert: message.payload }, "the webhook refused an alert for good");
    }
    await database.writeOnce(() => deleteMessages([message.id]));
  }
}

/** Chat services show `text`; `id` lets a receiver drop the repeat that a lost answer causes. */
function bodyOf({ id, payload }: OutboxMessage): string {
  const alert = JSON.parse(payload) as Alert;
  const text = alert.status === "resolved" ? `Resolved: ${alert.message}` : alert.message;
  const escaped = text.replace(/[<>&]/g, (sign) => ENTITIES[sign] as string);
  return JSON.stringify({ id, ...alert, text: escaped });
}

const ENTITIES: Record<string, string> = { "<": "&lt;", ">": "&gt;", "&": "&amp;" };

const idsOf = (messages: readonly OutboxMessage[]) => messages.map(({ id }) => id);

/** Two spellings of one header would be sent as one, with both values. */
function lowerCased(headers: Webhook["headers"] = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([key, text]) => [key.toLowerCase(), text]),
  );
}
