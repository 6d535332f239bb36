// Delivers the alerts that incidents have posted: to listeners, and to the webhook.
import { messageOf } from "../../core/errors/tidebeat-error.js";
import type { Alert, AlertFormat } from "../../core/model/alert.js";
import {
  countTry,
  deleteMessages,
  findMessagesLike,
  hasDueMessages,
  type OutboxKind,
  type OutboxMessage,
  postponeMessages,
  takeInOrder,
  type WaitingMessage,
} from "../../core/store/queries/outbox.js";
import { DAY } from "../../core/timing/gregorian.js";
import { type AlertGroup, groupOf } from "./alert-groups.js";
import { callUrl, UnsuccessfulResponse } from "./call-url.js";
import type { Node } from "./node.js";
import { bodyOf } from "./webhook-formats.js";

const EVENTS_AT_ONCE = 500;
const CALLS_AT_ONCE = 10;
const ALERTS_IN_A_GROUP = 1_000;
/** Longer than a batch of calls can take. */
const TAKEN_FOR_MS = 30_000;
const LONGEST_RETRY_MS = 300_000;
/** So that a slow webhook does not keep a pass, and with it a stop, waiting for the whole batch. */
const PASS_BUDGET_MS = 2_000;
/** With these statuses the webhook refuses the alert itself, which must not block later alerts for ever. */
const HOPELESS_STATUSES = [400, 413, 422];
const HOPELESS_TRIES = 5;

interface Webhook {
  url: string;
  headers?: Record<string, string> | undefined;
  format: AlertFormat;
  /** How long an alert waits for others like it; 0 for no groups. */
  groupMs: number;
  /** Told after each call why it failed, or undefined if it was accepted. */
  onCalled(failure: string | undefined): void;
}

/** Delivers a batch; gives the milliseconds until the next. */
export async function deliverAlerts(node: Node, webhook: Webhook | undefined): Promise<number> {
  const events = node.events.has("alert") ? await take(node, "event", EVENTS_AT_ONCE) : [];
  for (const { payload } of events) {
    const alert = JSON.parse(payload) as Alert;
    node.events.emit("alert", { ...alert, since: new Date(alert.since), at: new Date(alert.at) });
  }
  if (events.length > 0) await node.database.writeOnce(() => deleteMessages(idsOf(events)));
  // A group gathers later messages too, so with groups only the oldest message is taken.
  const atOnce = webhook?.groupMs ? 1 : CALLS_AT_ONCE;
  const calls = webhook ? await take(node, "webhook", atOnce) : [];
  if (webhook) await callWebhook(node, webhook, calls);
  return events.length + calls.length > 0 ? 0 : 1_000;
}

/** In order across all nodes, so that an incident is not resolved before it has been heard of. */
async function take(
  { scope, database }: Node,
  kind: OutboxKind,
  limit: number,
): Promise<WaitingMessage[]> {
  if (!(await database.read(() => hasDueMessages(kind)))) return [];
  return scope.write(({ now }) => takeInOrder(kind, limit, now, now + TAKEN_FOR_MS));
}

async function callWebhook(
  node: Node,
  webhook: Webhook,
  messages: WaitingMessage[],
): Promise<void> {
  const { scope, database, logger } = node;
  const headers = { "content-type": "application/json", ...lowerCased(webhook.headers) };
  const until = node.timers.answersUntil;
  const passEnds = Math.min(performance.now() + PASS_BUDGET_MS, until ?? Infinity);
  for (const [position, message] of messages.entries()) {
    const postponeRest = (delay: number) =>
      scope.writeOnce(({ now }) => postponeMessages(idsOf(messages.slice(position)), now + delay));
    if (performance.now() > passEnds) return postponeRest(0);
    const group = await gather(node, message, webhook.groupMs);
    if (!group) return;
    const body = JSON.stringify(bodyOf(webhook.format, message.id, group.alerts));
    try {
      await callUrl(webhook.url, { method: "POST", headers, body, until });
      node.tally.alerts++;
      webhook.onCalled(undefined);
    } catch (error) {
      const facts = { error: messageOf(error), tries: message.tries + 1 };
      webhook.onCalled(facts.error);
      const delay = untilNextTry(error, facts.tries);
      if (delay !== undefined) {
        logger.warn(facts, "the alert webhook failed, and will be tried again");
        await database.writeOnce(() => countTry(message.id));
        return postponeRest(delay);
      }
      logger.error(
        { ...facts, alert: message.payload, format: webhook.format },
        "the webhook refused an alert for good; if it is a chat service's, check alerts.format",
      );
    }
    await database.writeOnce(() => deleteMessages(group.ids));
  }
}

/** Gives undefined, and puts the message off, while others may still join it. */
async function gather(
  { scope }: Node,
  first: WaitingMessage,
  groupMs: number,
): Promise<AlertGroup | undefined> {
  if (groupMs === 0) return groupOf([first]);
  const closesAt = first.createdAt + groupMs;
  return scope.writeOnce(function* ({ now }) {
    if (now < closesAt) return void (yield* postponeMessages([first.id], closesAt));
    const others = yield* findMessagesLike("webhook", first.id, closesAt, ALERTS_IN_A_GROUP - 1);
    return groupOf([first, ...others]);
  });
}

/** In milliseconds; undefined if the alert should be given up. */
function untilNextTry(error: unknown, tries: number): number | undefined {
  const backOff = Math.min(LONGEST_RETRY_MS, 500 * 2 ** tries);
  if (!(error instanceof UnsuccessfulResponse)) return backOff;
  if (HOPELESS_STATUSES.includes(error.status) && tries >= HOPELESS_TRIES) return undefined;
  // The bounds keep a Retry-After of 0 from making a busy loop, and a huge one from losing the alert.
  return error.retryAfter === undefined
    ? backOff
    : Math.min(Math.max(error.retryAfter, 1_000), DAY);
}

const idsOf = (messages: readonly OutboxMessage[]) => messages.map(({ id }) => id);

/** Two spellings of one header would be sent as one, with both values. */
function lowerCased(headers: Webhook["headers"] = {}): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([key, text]) => [key.toLowerCase(), text]),
  );
}
