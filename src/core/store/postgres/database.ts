// Apart from what session.ts keeps on direct connections, nothing here outlives a transaction, so a
// pooler in transaction mode can stand in between.
import type pg from "pg";
import { redactUrl } from "../../errors/redact-url.js";
import { invalid } from "../../errors/tidebeat-error.js";
import {
  APPLIED_MIGRATIONS,
  type AppliedMigration,
  type CallersTransaction,
  type Clock,
  type Database,
  type DatabaseOptions,
  type Executor,
  type IndexedExecutor,
  inTurn,
  type QueryFunction,
  type RepeatedStatement,
  rowsOf,
} from "../sql/database.js";
import type { Dialect } from "../sql/dialect.js";
import { driveAsync } from "../sql/drive.js";
import { Listeners } from "../sql/listeners.js";
import { raw, render, type Sql, type Statement } from "../sql/sql.js";
import { query, type Topic, type TopicListener, type Work } from "../sql/work.js";
import { Announcer } from "./announcer.js";
import {
  asUnavailable,
  type Connection,
  type PostgresRequest,
  STALE_STATEMENT,
  sqlState,
} from "./connection.js";
import { lockKey, postgresDialect } from "./dialect.js";
import { News } from "./news.js";
import { notification, watchNotifications } from "./notifications.js";
import { Pool } from "./pool.js";

/** A deadlock, and a race for a unique name: the next try sees what the other writer did. */
const LOST_RACE = ["40P01", "23505"];
const WORTH_ANOTHER_TRY = [...LOST_RACE, ...STALE_STATEMENT];
const NO_TRANSACTION = "25P01";
const MOST_TRIES = 4;
const MIGRATION_TIMEOUT_MS = 3_600_000;

export class PostgresDatabase implements Database {
  readonly kind = "postgres";
  readonly label: string;
  readonly clock: Clock | undefined;
  readonly byIndex: IndexedExecutor;
  readonly #pool: Pool;
  readonly #indexedPool: Pool;
  readonly #config: pg.ClientConfig;
  readonly #options: DatabaseOptions;
  readonly #dialect: Dialect;
  readonly #listeners: Listeners;
  readonly #announcer: Announcer;

  constructor(source: string | pg.Pool, options: DatabaseOptions) {
    this.#options = options;
    this.clock = options.clock;
    this.#dialect = postgresDialect(options.schema, options.clock);
    if (typeof source === "string") {
      this.label = redactUrl(source);
      this.#config = {
        connectionString: source,
        fallback_application_name: "tidebeat",
        connectionTimeoutMillis: options.timeout,
        keepAlive: true,
      };
      this.#pool = new Pool({ own: this.#config }, options.timeout);
      this.#indexedPool = new Pool({ own: this.#config }, options.timeout, true);
    } else {
      this.#pool = new Pool(source, options.timeout);
      this.#indexedPool = this.#pool;
      this.#config = clientConfigOf(source);
      const { connectionString, host = "localhost", database = "" } = this.#config;
      this.label = redactUrl(connectionString ?? `postgres://${host}/${database}`);
    }
    const indexed = this.#indexedPool;
    this.byIndex = {
      read: (work) => this.#run(work, false, indexed),
      write: (work) => this.#run(work, true, indexed),
      writeOnce: (work) => this.#run(work, false, indexed),
      get assured() {
        return indexed.direct;
      },
    };
    this.#announcer = new Announcer((text) =>
      this.#onConnection(this.#pool, options.timeout, (send) => send({ text })),
    );
    this.#listeners = new Listeners(() =>
      watchNotifications(
        this.#config,
        options.timeout,
        this.#announcer.sender,
        (topics, laneHash) => this.#listeners.tell(topics, laneHash),
      ),
    );
  }

  read<T>(work: () => Work<T>): Promise<T> {
    return this.#run(work, false);
  }

  write<T>(work: () => Work<T>): Promise<T> {
    return this.#run(work, true);
  }

  writeOnce<T>(work: () => Work<T>): Promise<T> {
    return this.#run(work, false);
  }

  async #run<T>(work: () => Work<T>, transactional: boolean, pool = this.#pool): Promise<T> {
    const { timeout } = this.#options;
    // The server ends the transaction of a frozen node, whose row locks would hold up the others.
    const begin = `BEGIN ISOLATION LEVEL READ COMMITTED;
      SET LOCAL idle_in_transaction_session_timeout = ${timeout};
      SET LOCAL statement_timeout = ${timeout}; SET LOCAL jit = off`;
    for (let tries = 1; ; tries++) {
      const news = new News(this.#announcer, this.#listeners);
      try {
        const committed = await this.#onConnection(pool, timeout, async (send, connection) => {
          if (transactional) await send({ text: begin });
          const execute = (statement: Sql) => {
            const answer = send(this.#request(statement, pool !== this.#pool));
            if (!transactional) news.follow(connection, timeout);
            return answer;
          };
          const { topics, expectLane } = news;
          const driver = { dialect: this.#dialect, topics, execute, expectLane };
          const result = await driveAsync(work(), driver);
          if (transactional) await send({ text: "COMMIT" });
          return result;
        });
        news.publish();
        return committed;
      } catch (error) {
        if (!WORTH_ANOTHER_TRY.includes(sqlState(error) ?? "") || tries === MOST_TRIES) throw error;
      }
    }
  }

  async #onConnection<T>(
    pool: Pool,
    timeout: number,
    use: (send: Send, connection: Connection) => Promise<T>,
  ): Promise<T> {
    const unavailable = (error: unknown) => Promise.reject(asUnavailable(error, this.label));
    const connection = await pool.borrow().catch(unavailable);
    let begun = false;
    try {
      return await use((request) => {
        begun ||= request.text.startsWith("BEGIN");
        return connection.query(request, timeout).catch(unavailable);
      }, connection);
    } catch (error) {
      if (begun) await connection.rollBack(this.#options.timeout);
      throw error;
    } finally {
      connection.release();
    }
  }

  #drive<T>(work: Work<T>, topics: Set<Topic>, send: Send): Promise<T> {
    const execute = (statement: Sql) => send(this.#request(statement));
    return driveAsync(work, { dialect: this.#dialect, topics, execute });
  }

  #request(statement: Sql, prepareAll = false): PostgresRequest {
    const { text, parameters, repeated } = this.#render(statement);
    return { text, values: parameters, prepare: prepareAll || repeated };
  }

  #render(statement: Sql): Statement {
    const rendered = render(statement, (position) => `$${position}`);
    const { schema } = this.#options;
    // Values are parameters, so every such word in the text is one of our own names.
    if (schema) rendered.text = rendered.text.replace(/\btidebeat_/g, `"${schema}".tidebeat_`);
    return rendered;
  }

  within(transaction: CallersTransaction): Executor {
    const call = queryFunctionOf(transaction);
    const send: Send = async ({ text, values = [] }) => rowsOf(await call(text, values));
    const read = <T>(work: () => Work<T>) =>
      inTurn(transaction, () => this.#drive(work(), new Set(), send));
    // The savepoint leaves nothing half-written for a caller who catches our error and commits.
    const write = <T>(work: () => Work<T>) =>
      inTurn(transaction, async () => {
        await send({ text: "SAVEPOINT tidebeat" }).catch((error) => {
          if (sqlState(error) !== NO_TRANSACTION) throw error;
          throw invalid("transaction", "the connection is not in a transaction; send BEGIN first");
        });
        const topics = new Set<Topic>();
        try {
          const result = await this.#drive(work(), topics, send);
          for (const topic of topics) await send({ text: notification(topic) });
          await send({ text: "RELEASE SAVEPOINT tidebeat" });
          return result;
        } catch (error) {
          await send({ text: "ROLLBACK TO SAVEPOINT tidebeat" }).catch(() => {});
          throw error;
        }
      });
    return { read, write, writeOnce: write };
  }

  listen(listener: TopicListener): () => void {
    return this.#listeners.add(listener);
  }

  forAnotherThread(statement: Sql): RepeatedStatement | null {
    if (this.clock) return null;
    try {
      return {
        connection: { postgres: structuredClone(this.#config) },
        ...this.#render(statement),
      };
    } catch {
      // A password or a TLS option that is a function cannot cross to a thread.
      return null;
    }
  }

  appliedMigrations(): Promise<AppliedMigration[]> {
    return this.read(appliedMigrations);
  }

  migrate(plan: (applied: AppliedMigration[]) => string): Promise<void> {
    const { schema, timeout } = this.#options;
    return this.#onConnection(this.#pool, MIGRATION_TIMEOUT_MS, async (send) => {
      // The lock timeout is for tables only: waiting out another node's migration is in order.
      await send({
        text: `BEGIN ISOLATION LEVEL READ COMMITTED;
        SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = ${timeout};
        SELECT pg_advisory_xact_lock(${lockKey(schema, "migrations")});
        SET LOCAL lock_timeout = ${timeout}`,
      });
      const script = plan(await this.#drive(appliedMigrations(), new Set(), send));
      await send({ text: `${script}\nCOMMIT` });
    });
  }

  async close(): Promise<void> {
    this.#listeners.close();
    await this.#announcer.flush();
    await Promise.all([this.#pool.close(), this.#indexedPool.close()]);
  }
}

type Send = (request: PostgresRequest) => Promise<unknown[]>;

function* appliedMigrations(): Work<AppliedMigration[]> {
  // Reading the catalogue as a table also refreshes this session's cache of it.
  const found = yield* query(
    raw("SELECT 1 FROM pg_class WHERE oid = (SELECT to_regclass('tidebeat_migrations'))"),
  );
  return found.length > 0 ? yield* query<AppliedMigration>(raw(APPLIED_MIGRATIONS)) : [];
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
    ...config
  } = { ...options } as Record<string, unknown>;
  return { ...config, password, ssl: typeof ssl === "object" ? { ...ssl, key: ssl.key } : ssl };
}

function queryFunctionOf(transaction: CallersTransaction): QueryFunction {
  if (typeof transaction === "function") return transaction;
  if (typeof (transaction as { query?: unknown } | null)?.query === "function") {
    if (!("totalCount" in transaction)) return (transaction as pg.Client).query.bind(transaction);
    throw invalid("transaction", "a pool has no transaction; pass the client that sent BEGIN");
  }
  throw invalid("transaction", "on PostgreSQL, pass a pg client or a query(sql, params) function");
}
