// Messages for the outside world. Each is written in the transaction that causes it, and one node at
// a time tries to deliver it until that succeeds.
import type { Fleet } from "../../model/fleets.js";
import type { Instant } from "../../timing/instant.js";
import { type Columns, insertRows, returning, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { sql } from "../sql/sql.js";
import { notify, query, type Work } from "../sql/work.js";

export type OutboxKind =
  | "event"
  | "webhook"
  | `revoke:${Fleet}`
  /** The id of a run that ended while we held its message. */
  | "discard:celery"
  /** The id, in Celery, of a task that Python has revoked. */
  | "revoked:celery";

export interface OutboxMessage {
  id: string;
  /** JSON text. */
  payload: string;
  tries: number;
}

const MESSAGE: Columns<OutboxMessage> = { id: "id", payload: "text", tries: "integer" };
const POSTED = {
  payload: "text",
  kind: "text",
  likeness: "text",
  dueAt: "instant",
  createdAt: "instant",
} as const;

/** Messages of one likeness may be delivered together. */
export function* addToOutbox<Payload>(
  kind: OutboxKind,
  payloads: readonly Payload[],
  now: Instant,
  likenessOf?: (payload: Payload) => string,
) {
  if (payloads.length === 0) return;
  const messages = payloads.map((payload) => ({
    payload: JSON.stringify(payload),
    kind,
    likeness: likenessOf?.(payload) ?? null,
    dueAt: now,
    createdAt: now,
  }));
  yield* insertRows<(typeof messages)[number]>("tidebeat_outbox", POSTED, messages);
  yield* notify("outbox");
}

export function* hasDueMessages(kind: OutboxKind): Work<boolean> {
  const now = (yield* currentDialect()).now();
  const where = sql`kind = ${kind} AND due_at <= ${now}`;
  return (yield* select({ id: "id" }, sql`FROM tidebeat_outbox WHERE ${where} LIMIT 1`)).length > 0;
}

/** Oldest first. A message that is not deleted by `until` is due again, for any node. */
export function* takeMessages(
  kind: OutboxKind,
  limit: number,
  until: Instant,
): Work<OutboxMessage[]> {
  const dialect = yield* currentDialect();
  const messages = yield* returning(
    MESSAGE,
    sql`WITH taken AS MATERIALIZED (
        SELECT id AS taken_id FROM tidebeat_outbox WHERE kind = ${kind} AND due_at <= ${dialect.now()}
        ORDER BY due_at, id LIMIT ${limit} ${dialect.skipLocked})
      UPDATE tidebeat_outbox SET tries = tries + 1, due_at = ${dialect.value("instant", until)}
      WHERE id IN (SELECT taken_id FROM taken)`,
  );
  return messages.sort((a, b) => Number(BigInt(a.id) - BigInt(b.id)));
}

export interface WaitingMessage extends OutboxMessage {
  dueAt: Instant;
  createdAt: Instant;
}

export function oldestMessages(kind: OutboxKind, limit: number): Work<WaitingMessage[]> {
  return select<WaitingMessage>(
    { ...MESSAGE, dueAt: "instant", createdAt: "instant" },
    sql`FROM tidebeat_outbox AS t WHERE t.kind = ${kind} ORDER BY t.id LIMIT ${limit}`,
  );
}

/** As `takeMessages`, but stops at the first message that is taken or waits for another try. */
export function* takeInOrder(kind: OutboxKind, limit: number, now: Instant, until: Instant) {
  yield* (yield* currentDialect()).lock(`outbox ${kind}`);
  const oldest = yield* oldestMessages(kind, limit);
  const blocker = oldest.findIndex(({ dueAt }) => dueAt > now);
  const messages = blocker < 0 ? oldest : oldest.slice(0, blocker);
  const ids = messages.map(({ id }) => id);
  if (ids.length > 0) yield* postponeMessages(ids, until);
  return messages;
}

/** The later messages that have this one's likeness and were posted by `until`, oldest first. */
export function* findMessagesLike(
  kind: OutboxKind,
  id: string,
  until: Instant,
  limit: number,
): Work<OutboxMessage[]> {
  const dialect = yield* currentDialect();
  const first = dialect.value("id", id);
  return yield* select(
    MESSAGE,
    sql`FROM tidebeat_outbox AS t WHERE t.kind = ${kind} AND t.id > ${first}
      AND t.likeness = (SELECT likeness FROM tidebeat_outbox WHERE id = ${first})
      AND t.created_at <= ${dialect.value("instant", until)} ORDER BY t.id LIMIT ${limit}`,
  );
}

export function* countTry(id: string): Work<void> {
  const chosen = (yield* currentDialect()).value("id", id);
  yield* query(sql`UPDATE tidebeat_outbox SET tries = tries + 1 WHERE id = ${chosen}`);
}

export function* postponeMessages(ids: readonly string[], until: Instant): Work<void> {
  const dialect = yield* currentDialect();
  yield* query(sql`UPDATE tidebeat_outbox SET due_at = ${dialect.value("instant", until)}
    WHERE ${dialect.anyOf(sql`id`, "id", ids)}`);
}

export function* deleteMessages(ids: readonly string[]): Work<void> {
  const chosen = (yield* currentDialect()).anyOf(sql`id`, "id", ids);
  yield* query(sql`DELETE FROM tidebeat_outbox WHERE ${chosen}`);
}
