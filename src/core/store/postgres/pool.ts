import pg from "pg";
import { sqlState } from "../sql/faults.js";
import { Connection, hangUp, TOO_MANY_CONNECTIONS, withDeadline } from "./connection.js";
import { type Ask, learnTraits, type Purpose, type Traits } from "./session.js";

/** How long a pool makes do with the connections that it has, once the server has refused another. */
const MAKE_DO_MS = 5_000;
/** How long reads stay on a read-only server before asking where the address leads now. */
const READ_ONLY_MS = 2_000;

interface OwnPool {
  config: pg.ClientConfig;
  purpose: Purpose;
  size: number;
}

/** Where connections come from: a pool of our own, or the application's. */
export class Pool {
  /** Of the last connection that was opened. */
  traits: Traits | undefined;
  readonly #pool: pg.Pool;
  readonly #timeout: number;
  /** Undefined for the application's pool. */
  readonly #own: OwnPool | undefined;
  readonly #clients = new Set<pg.PoolClient>();
  #known = new WeakMap<pg.PoolClient, Traits>();
  #refusedAt = -Infinity;

  constructor(source: { own: OwnPool } | pg.Pool, timeout: number) {
    this.#timeout = timeout;
    if (!("own" in source)) {
      this.#pool = source;
      return;
    }
    const { config, size } = source.own;
    this.#own = source.own;
    this.#pool = new pg.Pool({ ...config, max: size, allowExitOnIdle: true, pipeline: true })
      // The pool drops an idle connection that breaks; the next statement reports an outage.
      .on("error", () => {})
      .on("connect", (client) => this.#clients.add(client))
      .on("remove", (client) => this.#clients.delete(client));
  }

  get isEmpty(): boolean {
    return this.#pool.totalCount === 0;
  }

  /** A borrower would have to wait for another to finish. */
  get isUsedUp(): boolean {
    const { totalCount, idleCount, waitingCount, options } = this.#pool;
    return totalCount - idleCount + waitingCount >= options.max;
  }

  /** The server has lately refused it a connection, for having too many. */
  get wasRefused(): boolean {
    return performance.now() - this.#refusedAt < MAKE_DO_MS;
  }

  /** After a write was refused as read-only, any of the connections may lead to the wrong server. */
  distrust(): void {
    this.#known = new WeakMap();
  }

  async borrow(toWrite: boolean): Promise<Connection> {
    for (let kept = this.#pool.idleCount; ; kept--) {
      const connection = await this.#borrowAny();
      const { readOnly, learntAt } = connection.traits;
      if (!readOnly) return connection;
      // The address may lead to the primary by now, and only a new connection will tell.
      const isOld = this.#own !== undefined && performance.now() - learntAt > READ_ONLY_MS;
      if (!isOld && (!toWrite || kept <= 0)) return connection;
      connection.discard();
    }
  }

  async #borrowAny(): Promise<Connection> {
    const client = await this.#connect();
    const connection = new Connection(client);
    let traits = this.#known.get(client);
    if (!traits) {
      try {
        const ask: Ask = (text, values) => connection.query({ text, values }, this.#timeout);
        traits = await learnTraits(client, ask, this.#own?.purpose);
      } catch (error) {
        connection.release();
        throw error;
      }
      this.#known.set(client, traits);
      this.traits = traits;
    }
    connection.traits = traits;
    return connection;
  }

  async #connect(): Promise<pg.PoolClient> {
    if (this.#own && !this.wasRefused) this.#pool.options.max = this.#own.size;
    const coming = this.#pool.connect();
    try {
      return await withDeadline(coming, this.#timeout, () => {
        coming.then((late) => late.release(true)).catch(() => {});
      });
    } catch (error) {
      if (!this.#own || sqlState(error) !== TOO_MANY_CONNECTIONS) throw error;
      this.#refusedAt = performance.now();
      if (this.#clients.size === 0) throw error;
      this.#pool.options.max = this.#clients.size;
      return this.#connect();
    }
  }

  async close(): Promise<void> {
    if (!this.#own) return;
    await withDeadline(this.#pool.end(), this.#timeout).catch(() => {});
    for (const client of this.#clients) hangUp(client);
  }
}
