import pg from "pg";
import { Connection, hangUp, withDeadline } from "./connection.js";
import { type Ask, PostgresSession } from "./session.js";

/** Where connections come from: a pool of our own, or the application's. */
export class Pool {
  /** The last connection that was opened is the server's own, with no pooler in between. */
  direct = false;
  readonly #pool: pg.Pool;
  readonly #timeout: number;
  readonly #byIndex: boolean;
  /** Undefined for the application's pool. */
  readonly #clients: Set<pg.PoolClient> | undefined;
  readonly #sessions = new WeakMap<pg.PoolClient, PostgresSession | undefined>();

  constructor(source: { own: pg.ClientConfig } | pg.Pool, timeout: number, byIndex = false) {
    this.#timeout = timeout;
    this.#byIndex = byIndex;
    if (!("own" in source)) {
      this.#pool = source;
      return;
    }
    const clients = new Set<pg.PoolClient>();
    this.#clients = clients;
    this.#pool = new pg.Pool({ ...source.own, allowExitOnIdle: true, pipeline: true })
      // The pool drops an idle connection that breaks; the next statement reports an outage.
      .on("error", () => {})
      .on("connect", (client) => clients.add(client))
      .on("remove", (client) => clients.delete(client));
  }

  async borrow(): Promise<Connection> {
    const coming = this.#pool.connect();
    const client = await withDeadline(coming, this.#timeout, () => {
      coming.then((late) => late.release(true)).catch(() => {});
    });
    const connection = new Connection(client);
    if (this.#clients && !this.#sessions.has(client)) {
      try {
        const ask: Ask = (text, values) => connection.query({ text, values }, this.#timeout);
        this.#sessions.set(client, await PostgresSession.open(client, ask, this.#byIndex));
        this.direct = this.#sessions.get(client) !== undefined;
      } catch (error) {
        connection.release();
        throw error;
      }
    }
    connection.session = this.#sessions.get(client);
    return connection;
  }

  async close(): Promise<void> {
    if (!this.#clients) return;
    await withDeadline(this.#pool.end(), this.#timeout).catch(() => {});
    for (const client of this.#clients) hangUp(client);
  }
}
