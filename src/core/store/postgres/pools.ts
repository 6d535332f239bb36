// Shares out a process's connections, so that calls which wait for a lock cannot use up those
// that a node fires, claims and records on.
import type pg from "pg";
import { sqlState } from "../sql/faults.js";
import { type Connection, READ_ONLY_PROBLEM, TOO_MANY_CONNECTIONS } from "./connection.js";
import { Pool } from "./pool.js";
import type { Purpose } from "./session.js";

const DEFAULT_POOL_SIZE = 20;

/** The default gives calls 10, the engine 4 and 4, and one each to the lease and the listener. */
function shareOut(total: number) {
  const [lease, listener] = [total >= 3, total >= 4];
  const pooled = total - Number(lease) - Number(listener);
  const forNode = Math.max(1, Math.floor((pooled * 4) / 9));
  const byIndex = Math.floor(forNode / 2);
  return { lease, listener, calls: pooled - forNode, engine: forNode - byIndex, byIndex };
}

export class Pools {
  /** For a connection outside the pools. */
  readonly config: pg.ClientConfig;
  readonly shares: ReturnType<typeof shareOut>;
  readonly #pools: Record<Purpose, Pool>;
  /** Beside the application's pool: where the engine turns while that is used up. */
  readonly #spare: Pool | undefined;
  #spareDiffers = false;

  constructor(source: string | pg.Pool, timeout: number, size = DEFAULT_POOL_SIZE) {
    this.shares = shareOut(size);
    const own = (purpose: Purpose) =>
      new Pool({ own: { config: this.config, purpose, size: this.shares[purpose] } }, timeout);
    if (typeof source === "string") {
      this.config = {
        connectionString: source,
        fallback_application_name: "tidebeat",
        connectionTimeoutMillis: timeout,
        keepAlive: true,
      };
      const engine = own("engine");
      const byIndex = this.shares.byIndex > 0 ? own("byIndex") : engine;
      this.#pools = { calls: own("calls"), engine, byIndex };
    } else {
      this.config = clientConfigOf(source);
      const theirs = new Pool(source, timeout);
      this.#pools = { calls: theirs, engine: theirs, byIndex: theirs };
      this.#spare = own("engine");
    }
  }

  /** Claims and finishes have connections whose planner walks indexes. */
  get walksIndexes(): boolean {
    const { byIndex } = this.#pools;
    return byIndex.traits?.session?.purpose === "byIndex" && !byIndex.wasRefused;
  }

  get callsWait(): boolean {
    return this.#pools.calls.isUsedUp;
  }

  async borrow(purpose: Purpose, toWrite: boolean): Promise<Connection> {
    if (purpose === "calls") return this.#pools.calls.borrow(toWrite);
    const connection = await this.#borrowForEngine(this.#pools[purpose]);
    if (!connection.traits.readOnly) return connection;
    connection.discard();
    throw new Error(READ_ONLY_PROBLEM);
  }

  async #borrowForEngine(pool: Pool): Promise<Connection> {
    if (this.#spare) return (pool.isUsedUp && (await this.#borrowSpare(pool))) || pool.borrow(true);
    // Under a connection limit, sharing a connection is better than having none.
    const { engine, byIndex, calls } = this.#pools;
    const another = () => [engine, byIndex, calls].find((other) => !other.isEmpty) ?? pool;
    try {
      return await (pool.wasRefused && pool.isEmpty ? another() : pool).borrow(true);
    } catch (error) {
      if (sqlState(error) !== TOO_MANY_CONNECTIONS) throw error;
      return another().borrow(true);
    }
  }

  /** The application may set a role or a search path on its connections, which ours would lack. */
  async #borrowSpare(theirs: Pool): Promise<Connection | undefined> {
    if (this.#spareDiffers || !theirs.traits || this.#spare?.wasRefused) return undefined;
    const connection = await this.#spare?.borrow(true).catch(() => undefined);
    if (!connection || connection.traits.identity === theirs.traits.identity) return connection;
    this.#spareDiffers = true;
    connection.discard();
    return undefined;
  }

  distrust(): void {
    for (const pool of this.#all) pool.distrust();
  }

  async close(): Promise<void> {
    await Promise.all(this.#all.map((pool) => pool.close()));
  }

  get #all(): Pool[] {
    return [...new Set([...Object.values(this.#pools), ...(this.#spare ? [this.#spare] : [])])];
  }
}

function clientConfigOf({ options }: pg.Pool): pg.ClientConfig {
  // pg hides secrets from enumeration, so a plain copy would lose them.
  const { ssl, password } = options;
  const {
    log,
    Promise: _,
    Client,
    onConnect,
    types,
    min,
    ...config
  } = { ...options } as Record<string, unknown>;
  return { ...config, password, ssl: typeof ssl === "object" ? { ...ssl, key: ssl.key } : ssl };
}
