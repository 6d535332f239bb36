// Apart from what session.ts keeps on direct connections, nothing here outlives a transaction, so a
// pooler in transaction mode can stand in between.
import type pg from "pg";
import { redactUrl } from "../../errors/redact-url.js";
import {
  APPLIED_MIGRATIONS,
  type AppliedMigration,
  type CallersTransaction,
  type Clock,
  closedError,
  type Database,
  type DatabaseOptions,
  ENGINE_LOCK_WAIT_MS,
  type Executor,
  type HeldConnection,
  type IndexedExecutor,
  type RepeatedStatement,
} from "../sql/database.js";
import type { Dialect } from "../sql/dialect.js";
import { driveAsync, NeedsSavepoints } from "../sql/drive.js";
import { isLockWait, sqlState } from "../sql/faults.js";
import { Listeners } from "../sql/listeners.js";
import { raw, render, type Sql, type Statement } from "../sql/sql.js";
import { query, type Topic, type TopicListener, type Work } from "../sql/work.js";
import { Announcer } from "./announcer.js";
import {
  type Connection,
  explained,
  type PostgresRequest,
  READ_ONLY,
  type Send,
  STALE_STATEMENT,
} from "./connection.js";
import { lockKey, postgresDialect } from "./dialect.js";
import { escapingReports, UNTRANSLATABLE } from "./encoding.js";
import { News } from "./news.js";
import { watchNotifications } from "./notifications.js";
import { Pools } from "./pools.js";
import type { Purpose } from "./session.js";
import { executorWithin } from "./within.js";

const [DEADLOCK, NOT_SERIALIZABLE, NAME_TAKEN] = ["40P01", "40001", "23505"];
/** The next try sees what the other writer did, or has another connection. */
const WORTH_ANOTHER_TRY = [DEADLOCK, NOT_SERIALIZABLE, NAME_TAKEN, READ_ONLY, ...STALE_STATEMENT];
const MOST_TRIES = 4;
const MIGRATION_TIMEOUT_MS = 3_600_000;
/** For this long after a batch was split for a lock, batches expect it, and do not wait it out first. */
const EXPECT_LOCKS_MS = 2_000;

/** How one try at a piece of work is made. */
interface Way {
  purpose: Purpose;
  mode: keyof Executor;
  optimistic: boolean;
  dialect: Dialect;
}

export class PostgresDatabase implements Database {
  readonly kind = "postgres";
  readonly label: string;
  readonly schema: string | undefined;
  readonly clock: Clock | undefined;
  readonly engine: Executor;
  readonly byIndex: IndexedExecutor;
  readonly #pools: Pools;
  readonly #options: DatabaseOptions;
  readonly #dialect: Dialect;
  readonly #listeners: Listeners;
  readonly #announcer: Announcer;
  #expectLocksUntil = 0;
  #closed = false;

  constructor(source: string | pg.Pool, options: DatabaseOptions) {
    const pools = new Pools(source, options.timeout, options.poolSize);
    const { connectionString, host = "localhost", database = "" } = pools.config;
    this.label = redactUrl(connectionString ?? `postgres://${host}/${database}`);
    this.schema = options.schema;
    this.clock = options.clock;
    this.#pools = pools;
    this.#options = options;
    this.#dialect = postgresDialect(options.schema, options.clock);
    this.engine = this.#executor("engine");
    this.byIndex = {
      ...this.#executor("byIndex"),
      get assured() {
        return pools.walksIndexes;
      },
    };
    this.#announcer = new Announcer((text) => {
      const purpose = pools.callsWait ? "engine" : "calls";
      return this.#onConnection(purpose, true, options.timeout, (send) => send({ text }));
    });
    this.#listeners = new Listeners(() =>
      pools.shares.listener
        ? watchNotifications(pools.config, options.timeout, this.#announcer.sender, (...news) =>
            this.#listeners.tell(...news),
          )
        : () => {},
    );
  }

  read<T>(work: () => Work<T>): Promise<T> {
    return this.#run(work, "calls", "read");
  }

  write<T>(work: () => Work<T>): Promise<T> {
    return this.#run(work, "calls", "write");
  }

  writeOnce<T>(work: () => Work<T>): Promise<T> {
    return this.#run(work, "calls", "writeOnce");
  }

  #executor(purpose: Purpose): Executor {
    return {
      read: (work) => this.#run(work, purpose, "read"),
      write: (work) => this.#run(work, purpose, "write"),
      writeOnce: (work) => this.#run(work, purpose, "writeOnce"),
    };
  }

  async #run<T>(work: () => Work<T>, purpose: Purpose, mode: keyof Executor): Promise<T> {
    const optimistic = mode !== "write" || performance.now() >= this.#expectLocksUntil;
    const way: Way = { purpose, mode, optimistic, dialect: this.#dialect };
    for (let tries = 1; ; ) {
      try {
        return await this.#try(work, way);
      } catch (error) {
        const state = sqlState(error) ?? "";
        if (state === READ_ONLY) this.#pools.distrust();
        // Our own transactions are READ COMMITTED, whatever the server's default has become.
        if (state === NOT_SERIALIZABLE) way.mode = "write";
        if (this.#needsEscapes(error, way)) way.dialect = escapingReports(this.#dialect);
        else if (error instanceof NeedsSavepoints) [way.mode, way.optimistic] = ["write", false];
        else if (!WORTH_ANOTHER_TRY.includes(state) || tries++ === MOST_TRIES) throw error;
      }
    }
  }

  #needsEscapes(error: unknown, way: Way): boolean {
    return sqlState(error) === UNTRANSLATABLE && way.dialect === this.#dialect;
  }

  async #try<T>(work: () => Work<T>, way: Way): Promise<T> {
    const { timeout } = this.#options;
    const { purpose, mode, optimistic, dialect } = way;
    const news = new News(this.#announcer, this.#listeners);
    const use = async (send: Send, connection: Connection) => {
      const transactional = needsTransaction(way, connection);
      if (transactional) await send({ text: begin(purpose, timeout) });
      const prepareAll = purpose === "byIndex" && connection.traits.session?.purpose === purpose;
      const execute = (statement: Sql) => {
        const answer = send(this.#request(statement, prepareAll));
        if (!transactional) news.follow(connection, timeout);
        return answer;
      };
      const onUndone = (error: unknown) => {
        if (this.#needsEscapes(error, way)) throw error;
        if (isLockWait(error)) this.#expectLocksUntil = performance.now() + EXPECT_LOCKS_MS;
      };
      const { topics, expectLane } = news;
      const driver = { dialect, topics, execute, expectLane, optimistic, onUndone };
      const result = await driveAsync(work(), driver);
      if (transactional) await send({ text: "COMMIT" });
      return result;
    };
    const committed = await this.#onConnection(purpose, mode !== "read", timeout, use);
    news.publish();
    return committed;
  }

  async #onConnection<T>(
    purpose: Purpose,
    toWrite: boolean,
    timeout: number,
    use: (send: Send, connection: Connection) => Promise<T>,
  ): Promise<T> {
    if (this.#closed) throw closedError();
    const explain = (error: unknown) => Promise.reject(explained(error, this.label));
    const connection = await this.#pools.borrow(purpose, toWrite).catch(explain);
    let begun = false;
    try {
      return await use((request) => {
        begun ||= request.text.startsWith("BEGIN");
        return connection.query(request, timeout).catch(explain);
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
    const { text, parameters, repeated, lists } = this.#render(statement);
    return { text, values: parameters, prepare: prepareAll || repeated, lists };
  }

  #render(statement: Sql): Statement {
    const rendered = render(statement, (position) => `$${position}`);
    const { schema } = this.#options;
    // Values are parameters, so every such word in the text is one of our own names.
    if (schema) rendered.text = rendered.text.replace(/\btidebeat_/g, `"${schema}".tidebeat_`);
    return rendered;
  }

  within(transaction: CallersTransaction): Executor {
    return executorWithin(transaction, (work, topics, send) => this.#drive(work, topics, send));
  }

  listen(listener: TopicListener): () => void {
    return this.#listeners.add(listener);
  }

  forAnotherThread(statement: Sql): RepeatedStatement | null {
    if (this.clock || !this.#pools.shares.lease) return null;
    try {
      return {
        connection: { postgres: structuredClone(this.#pools.config) },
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

  async migrate(plan: (applied: AppliedMigration[]) => string): Promise<void> {
    const { schema, timeout } = this.#options;
    const apply = async (send: Send) => {
      // The lock timeout is for tables only: waiting out another node's migration is in order.
      await send({
        text: `BEGIN ISOLATION LEVEL READ COMMITTED;
        SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = ${timeout};
        SELECT pg_advisory_xact_lock(${lockKey(schema, "migrations")});
        SET LOCAL lock_timeout = ${timeout}`,
      });
      const script = plan(await this.#drive(appliedMigrations(), new Set(), send));
      await send({ text: `${script}\nCOMMIT` });
    };
    for (let tries = 1; ; tries++) {
      try {
        return await this.#onConnection("calls", true, MIGRATION_TIMEOUT_MS, apply);
      } catch (error) {
        // Nodes that are still at work take their locks in another order.
        if (sqlState(error) !== DEADLOCK || tries === MOST_TRIES) throw error;
      }
    }
  }

  hold<T>(use: (connection: HeldConnection) => Promise<T>): Promise<T> {
    return this.#onConnection("calls", false, MIGRATION_TIMEOUT_MS, (send) =>
      use({
        run: (work) => this.#drive(work(), new Set(), send),
        script: async (text) => void (await send({ text })),
        appliedMigrations: () => this.#drive(appliedMigrations(), new Set(), send),
      }),
    );
  }

  async close(): Promise<void> {
    this.#listeners.close();
    await this.#announcer.flush();
    this.#closed = true;
    await this.#pools.close();
  }
}

/** Where the session does not have our settings, only a transaction can set them. */
function needsTransaction({ purpose, mode }: Way, { traits }: Connection): boolean {
  if (mode === "write" || !traits.readCommitted) return true;
  // The statements of `byIndex` skip locks or limit their own wait, which saves these round trips.
  const waitsForLocks = (traits.session?.purpose ?? "calls") === "calls";
  return mode === "writeOnce" && purpose === "engine" && waitsForLocks;
}

/** The server ends the transaction of a frozen node, whose row locks would hold up the others. */
function begin(purpose: Purpose, timeout: number): string {
  return `BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = ${timeout};
    SET LOCAL statement_timeout = ${timeout}; SET LOCAL jit = off
    ${purpose === "calls" ? "" : `; SET LOCAL lock_timeout = ${ENGINE_LOCK_WAIT_MS}`}`;
}

function* appliedMigrations(): Work<AppliedMigration[]> {
  // Reading the catalogue as a table also refreshes this session's cache of it.
  const found = yield* query(
    raw("SELECT 1 FROM pg_class WHERE oid = (SELECT to_regclass('tidebeat_migrations'))"),
  );
  return found.length > 0 ? yield* query<AppliedMigration>(raw(APPLIED_MIGRATIONS)) : [];
}
