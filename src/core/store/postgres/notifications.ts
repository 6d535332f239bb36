import { once } from "node:events";
import pg from "pg";
import { TOPICS } from "../sql/database.js";
import type { Topic } from "../sql/work.js";
import { hangUp, READ_ONLY_PROBLEM, withDeadline } from "./connection.js";

const CHANNEL = "tidebeat";

/** None of these is a user's text. A listener ignores the words that it does not know. */
export const notification = (topic: Topic, sender = "", laneHash = "") =>
  `NOTIFY ${CHANNEL}, '${`${topic} ${sender} ${laneHash}`.trim()}'`;

const RECONNECT_MS = 1_000;
const PROBE_MS = 30_000;

/** LISTENs on a connection of its own until the returned function is called. */
export function watchNotifications(
  config: pg.ClientConfig,
  timeout: number,
  self: string,
  tell: (topics: readonly Topic[], laneHash?: string) => void,
): () => void {
  // A pooler in transaction mode would pass nothing on, and log a warning for each notification.
  if (/[?&]pgbouncer=true\b/.test(config.connectionString ?? "")) return () => {};
  let current: pg.Client | undefined;
  let timer: NodeJS.Timeout | undefined;

  const drop = (client: pg.Client, thenReconnect: boolean) => {
    if (client !== current) return;
    current = undefined;
    clearTimeout(timer);
    client.end().catch(() => {});
    hangUp(client);
    if (thenReconnect) timer = setTimeout(connect, RECONNECT_MS);
  };

  // Repeating the LISTEN finds a connection that hangs without closing, or that a failover has left behind.
  const listen = async (client: pg.Client) => {
    await withDeadline(client.query(`LISTEN ${CHANNEL}`), timeout);
    const { rows } = await withDeadline(client.query("SHOW transaction_read_only"), timeout);
    if (rows[0]?.transaction_read_only === "on") throw new Error(READ_ONLY_PROBLEM);
    if (client !== current) return;
    timer = setTimeout(() => listen(client).catch(() => drop(client, true)), PROBE_MS);
  };

  const connect = () => {
    const client = new pg.Client(config);
    current = client;
    client.on("error", () => drop(client, true));
    client.on("notification", ({ payload = "" }) => {
      const [named, sender, laneHash] = payload.split(" ");
      if (sender !== self)
        tell(
          TOPICS.filter((topic) => topic === named),
          laneHash,
        );
    });
    // A client that is ended while it connects never answers, and its deadline would hold the process.
    withDeadline(Promise.race([client.connect(), once(client, "end")]), timeout)
      .then(() => listen(client))
      // Anything may have happened while nobody was listening.
      .then(() => tell(TOPICS))
      .catch(() => drop(client, true));
  };

  connect();
  return () => (current ? drop(current, false) : clearTimeout(timer));
}
