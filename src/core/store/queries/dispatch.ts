// Runs that are with a fleet, or on their way to one. A run is `sending` under its node's id from
// the claim until the broker answers; `sent_at` is set in between, before anything is published.
import { FLEET_NAMES, type Fleet } from "../../model/fleets.js";
import type { RunRecord } from "../../model/run.js";
import type { Instant } from "../../timing/instant.js";
import { bulk, type Columns, pickColumns, returning, select } from "../sql/columns.js";
import { currentDialect } from "../sql/dialect.js";
import { NOTHING, type Sql, sql } from "../sql/sql.js";
import { notify, query, type Work } from "../sql/work.js";
import { undoingClaims } from "./run-keys.js";
import { RUN_COLUMNS } from "./runs.js";
import {
  deleteSharedValue,
  readSharedValue,
  readSharedValues,
  writeSharedValues,
} from "./shared-values.js";

/** The `node` of a run whose send is in doubt. An index finds these without reading the others. */
export const UNKNOWN_NODE = "unknown";

const HANDED = pickColumns(RUN_COLUMNS, [
  "id",
  "task",
  "tenant",
  "schedule",
  "scheduleId",
  "state",
  "node",
  "queue",
  "priority",
  "attempt",
  "failures",
  "crashes",
  "externalId",
  "sentAt",
  "startedAt",
]);

export type HandedRun = Pick<RunRecord, keyof typeof HANDED>;

function* handed(fleet: Fleet, condition: Sql, rest: Sql): Work<HandedRun[]> {
  return yield* select(
    HANDED,
    sql`FROM tidebeat_active_runs AS t WHERE ${condition} AND t.target = ${fleet} ${rest}`,
  );
}

function* inOrder(lock: boolean, how: "forUpdate" | "skipLocked" = "forUpdate"): Work<Sql> {
  return sql`ORDER BY t.id ${lock ? (yield* currentDialect())[how] : NOTHING}`;
}

export function* lockHandedRuns(fleet: Fleet, ids: readonly string[]): Work<HandedRun[]> {
  const chosen = (yield* currentDialect()).anyOf(sql`t.id`, "id", ids);
  return yield* handed(fleet, chosen, yield* inOrder(true));
}

/** Of the runs with these ids in the fleet, those that may have reached it. */
export function* findRunsKnownAs(fleet: Fleet, externalIds: readonly string[], lock: boolean) {
  const known = (yield* currentDialect()).anyOf(sql`t.external_id`, "text", externalIds);
  return yield* handed(fleet, sql`${known} AND t.sent_at IS NOT NULL`, yield* inOrder(lock));
}

/** Runs that this node has claimed, and for which it has not yet recorded the broker's answer. */
export function* findSendsOf(fleet: Fleet, node: string, lock: boolean): Work<HandedRun[]> {
  const order = yield* inOrder(lock, "skipLocked");
  return yield* handed(fleet, sql`t.node = ${node} AND t.state = 'sending'`, order);
}

/** Runs that are `sending` under a node whose lease has lapsed. */
export function* findOrphanedSends(
  fleet: Fleet,
  lapsedBy: Instant,
  lock: boolean,
): Work<HandedRun[]> {
  const by = (yield* currentDialect()).value("instant", lapsedBy);
  const orphaned = sql`t.node IN (SELECT id FROM tidebeat_nodes WHERE lease_until <= ${by})`;
  const order = yield* inOrder(lock, "skipLocked");
  return yield* handed(fleet, sql`${orphaned} AND t.state = 'sending'`, order);
}

interface Departure {
  id: string;
  externalId: string;
}

const DEPARTURE: Columns<Departure> = { id: "id", externalId: "text" };

/** Notes that these runs are about to be published. Gives the ids of those the node still holds. */
export function* markDeparting(
  node: string,
  runs: readonly Departure[],
  times: { sentAt: Instant; blocksUntil: Instant; checkAt: Instant | null },
): Work<Set<string>> {
  const dialect = yield* currentDialect();
  const rows = bulk(dialect, DEPARTURE, runs);
  // `coalesce` keeps the planner from using the index on `node` instead of the primary key.
  const marked = yield* returning<{ id: string }>(
    { id: "id" },
    sql`UPDATE tidebeat_active_runs AS t SET external_id = ${rows.column("externalId")},
        sent_at = ${dialect.value("instant", times.sentAt)},
        blocks_until = ${dialect.value("instant", times.blocksUntil)},
        check_at = ${dialect.value("instant", times.checkAt)}
      FROM ${rows.table}
      WHERE ${dialect.isKey(sql`t.id`, rows.column("id"))}
        AND coalesce(t.node, '') = ${node} AND t.state = 'sending'`,
  );
  return new Set(marked.map(({ id }) => id));
}

/** Undoes the claims of locked runs that were certainly not sent. An earlier send stays noted. */
export function* returnUnsent(ids: readonly string[], reason: string | null): Work<void> {
  if (ids.length === 0) return;
  const dialect = yield* currentDialect();
  const chosen = dialect.anyOf(sql`id`, "id", ids);
  const { withKeys, attempt } = undoingClaims(dialect, ids);
  yield* query(sql`${withKeys} UPDATE tidebeat_active_runs
    SET state = 'pending', node = NULL, attempt = ${attempt}, reason = ${reason}, blocks_until = NULL,
      sent_at = CASE WHEN attempt > 1 THEN sent_at END,
      check_at = CASE WHEN attempt > 1 THEN check_at END,
      target = CASE WHEN attempt > 1 OR envelope IS NOT NULL THEN target END,
      external_id = CASE WHEN attempt > 1 OR envelope IS NOT NULL THEN external_id END
    WHERE ${chosen}`);
  yield* notify("runs");
}

/** Those of these runs that have had an uncertain send which was repeated. */
export function* findRepeatedSends(ids: readonly string[]): Work<Set<string>> {
  if (ids.length === 0) return new Set();
  const chosen = (yield* currentDialect()).anyOf(sql`t.run_id`, "id", ids);
  const rows = yield* select<{ runId: string }>(
    { runId: "id" },
    sql`FROM tidebeat_attempts AS t WHERE ${chosen} AND t.outcome = 'sending'`,
  );
  return new Set(rows.map(({ runId }) => runId));
}

/** When the fleet should next be asked about any run. */
export function* nextCheck(fleet: Fleet): Work<Instant | undefined> {
  const { firstOnly } = yield* currentDialect();
  const [next] = yield* select<{ checkAt: Instant }>(
    { checkAt: "instant" },
    sql`FROM tidebeat_active_runs AS t WHERE t.check_at IS NOT NULL AND t.target = ${fleet}
      ORDER BY t.check_at ${firstOnly(1)}`,
  );
  return next?.checkAt;
}

export function* lockRunsToCheck(fleet: Fleet, limit: number): Work<HandedRun[]> {
  const { now, firstOnly, skipLocked } = yield* currentDialect();
  const oldest = sql`ORDER BY t.check_at ${firstOnly(limit)} ${skipLocked}`;
  return yield* handed(fleet, sql`t.check_at <= ${now()}`, oldest);
}

/** Whether any run of a batch, given by its range of ids and its time, is still in doubt. */
export function* isInDoubt(first: string, last: string, sentAt: Instant): Work<boolean> {
  const { value } = yield* currentDialect();
  const rows = yield* query(sql`SELECT 1 AS one FROM tidebeat_active_runs
    WHERE id BETWEEN ${value("id", first)} AND ${value("id", last)}
      AND state = 'sending' AND sent_at = ${value("instant", sentAt)} LIMIT 1`);
  return rows.length > 0;
}

/** Those of these keys that a run has, in any tenant. */
export function* findTakenKeys(keys: readonly string[]): Work<Set<string>> {
  const chosen = (yield* currentDialect()).anyOf(sql`key`, "text", keys);
  const rows = yield* query<{ key: string }>(
    sql`SELECT key FROM tidebeat_run_keys WHERE ${chosen}`,
  );
  return new Set(rows.map(({ key }) => key));
}

/** Null says that the broker is back. */
export function* writeBrokerOutage(fleet: Fleet, problem: string | null): Work<void> {
  yield* problem === null
    ? deleteSharedValue(`outage:${fleet}`)
    : writeSharedValues([[`outage:${fleet}`, problem]]);
}

/** Why runs are waiting, for each fleet whose broker a node could not reach when it last tried. */
export function* readBrokerOutages(): Work<Map<Fleet, string>> {
  const outages = yield* readSharedValues(FLEET_NAMES.map((fleet) => `outage:${fleet}`));
  return new Map([...outages].map(([name, problem]) => [name.split(":")[1] as Fleet, problem]));
}

/** A fleet's queue that has messages, and that no worker reads. */
interface UnreadQueue {
  queue: string;
  waiting: number;
}

export function* writeUnreadQueues(fleet: Fleet, queues: readonly UnreadQueue[]): Work<void> {
  yield* queues.length === 0
    ? deleteSharedValue(`unread:${fleet}`)
    : writeSharedValues([[`unread:${fleet}`, JSON.stringify(queues)]]);
}

/** As a node last saw them. */
export function* readUnreadQueues(fleet: Fleet): Work<UnreadQueue[]> {
  return JSON.parse((yield* readSharedValue(`unread:${fleet}`)) ?? "[]");
}
