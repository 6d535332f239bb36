// Which of the waiting alerts one call to the webhook stands for.
import type { WaitingAlert } from "../../core/model/alert.js";
import type { OutboxMessage } from "../../core/store/queries/outbox.js";
import type { Alike } from "./webhook-formats.js";

export interface AlertGroup {
  alerts: Alike;
  /** Of the messages that the call delivers. */
  ids: string[];
}

/**
 * Gathers the alerts that have the status of the first. The messages are alike, and oldest first.
 *
 * No alert overtakes an earlier one of its incident. So an incident whose oldest message has the
 * other status is left for a later call, and one that has gone back and forth is told of once.
 */
export function groupOf(messages: readonly OutboxMessage[]): AlertGroup {
  const bySubject = new Map<string, { id: string; alert: WaitingAlert }[]>();
  for (const { id, payload } of messages) {
    const alert = JSON.parse(payload) as WaitingAlert;
    const subject = alert.subject ?? id;
    if (!bySubject.has(subject)) bySubject.set(subject, []);
    bySubject.get(subject)?.push({ id, alert });
  }
  const histories = [...bySubject.values()];
  const status = histories[0]?.[0]?.alert.status;
  const told = histories
    .filter(([oldest]) => oldest?.alert.status === status)
    .map((all) => all.slice(0, all.findLastIndex(({ alert }) => alert.status === status) + 1));
  return {
    alerts: told.map((history) => history.at(-1)?.alert) as unknown as Alike,
    ids: told.flat().map(({ id }) => id),
  };
}
