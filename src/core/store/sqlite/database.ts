import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type Sqlite from "better-sqlite3";
import { messageOf, TidebeatError } from "../../errors/tidebeat-error.js";
import { loadSqlite } from "../../loading/sqlite-driver.js";
import {
  APPLIED_MIGRATIONS,
  type AppliedMigration,
  type CallersTransaction,
  type Clock,
  closedError,
  type Database,
  type DatabaseOptions,
  type Executor,
  type HeldConnection,
  type IndexedExecutor,
  type RepeatedStatement,
} from "../sql/database.js";
import type { Dialect } from "../sql/dialect.js";
import { driveSync, NeedsSavepoints } from "../sql/drive.js";
import { Listeners } from "../sql/listeners.js";
import { raw, render, type Sql } from "../sql/sql.js";
import { query, type Topic, type TopicListener, type Work } from "../sql/work.js";
import { CommitWatch } from "./commit-watch.js";
import { sqliteDialect } from "./dialect.js";
import { errorCode, openFile, runStatement } from "./load-driver.js";
import { markOf } from "./one-copy.js";
import { TimeSlices } from "./time-slices.js";
import { sqliteWithin } from "./within.js";

const IN_MEMORY = ":memory:";

const BUSY = /^SQLITE_(BUSY|PROTOCOL)/;
const OUT_OF_ORDER = /^SQLITE_(BUSY|PROTOCOL|FULL|IOERR|CANTOPEN|READONLY|NOTADB|CORRUPT|NOMEM)/;

const placeholders = (statement: Sql) => render(statement, () => "?");

export class SqliteDatabase implements Database {
  readonly kind = "sqlite";
  readonly label: string;
  readonly clock: Clock | undefined;
  readonly engine: Executor = {
    read: (work) => this.#read(work),
    write: (work) => this.#write(work),
    writeOnce: (work) => this.#write(work),
  };
  readonly byIndex: IndexedExecutor = { ...this.engine, assured: true };
  readonly #handle: Sqlite.Database;
  readonly #timeout: number;
  readonly #dialect: Dialect;
  readonly #listeners = new Listeners(() => this.#watch());
  /** For callers. The loops of a node let the event loop turn by themselves. */
  readonly #slices = new TimeSlices();
  #tuned = false;

  constructor(file: string, { clock, timeout }: DatabaseOptions) {
    this.label = file === IN_MEMORY ? file : resolve(file);
    this.clock = clock;
    this.#timeout = timeout;
    this.#dialect = sqliteDialect(clock);
    // The driver would wait for a lock with the event loop stopped; #whenFree waits instead.
    this.#handle = openFile(this.label, 0);
  }

  read<T>(work: () => Work<T>): Promise<T> {
    return this.#slices.share(() => this.#read(work));
  }

  write<T>(work: () => Work<T>): Promise<T> {
    return this.#slices.share(() => this.#write(work));
  }

  #read<T>(work: () => Work<T>): Promise<T> {
    return this.#whenFree(() => this.#transact(this.#handle, "BEGIN", work()));
  }

  #write<T>(work: () => Work<T>): Promise<T> {
    return this.#whenFree(() => {
      this.#tune();
      const transact = (optimistic: boolean) =>
        this.#transact(this.#handle, "BEGIN IMMEDIATE", work(), optimistic);
      try {
        return transact(true);
      } catch (error) {
        if (error instanceof NeedsSavepoints) return transact(false);
        throw error;
      }
    });
  }

  writeOnce<T>(work: () => Work<T>): Promise<T> {
    return this.write(work);
  }

  /** Not before the first write, so that a database that is refused stays untouched. */
  #tune(): void {
    if (this.#tuned) return;
    this.#handle.pragma("journal_mode = WAL");
    // With less, a power cut could undo a firing whose run has already been executed.
    this.#handle.pragma("synchronous = FULL");
    // A batch's statement journal would otherwise spill to a file.
    this.#handle.pragma("temp_store = MEMORY");
    // Batches write the same pages again and again, so fewer checkpoints copy less in all.
    this.#handle.pragma("wal_autocheckpoint = 4000");
    this.#tuned = true;
  }

  #transact<T>(handle: Sqlite.Database, begin: string, work: Work<T>, optimistic = false): T {
    const execute = (statement: Sql) => runStatement(handle, placeholders(statement));
    const nested = handle.inTransaction;
    const topics = new Set<Topic>();
    execute(raw(nested ? "SAVEPOINT tidebeat" : begin));
    try {
      const result = driveSync(work, { dialect: this.#dialect, topics, execute, optimistic });
      execute(raw(nested ? "RELEASE tidebeat" : "COMMIT"));
      this.#listeners.tell(topics);
      return result;
    } catch (error) {
      // A full disk makes SQLite roll back by itself.
      if (handle.inTransaction) {
        handle.exec(nested ? "ROLLBACK TO tidebeat; RELEASE tidebeat" : "ROLLBACK");
      }
      throw error;
    }
  }

  async #whenFree<T>(action: () => T): Promise<T> {
    // Counted, not read off a clock: a blocked event loop is not time spent waiting for the lock.
    for (let waited = 0; ; ) {
      if (!this.#handle.open) throw closedError();
      try {
        return action();
      } catch (cause) {
        if (!OUT_OF_ORDER.test(errorCode(cause))) throw cause;
        if (!BUSY.test(errorCode(cause)) || waited >= this.#timeout) {
          const message = `cannot use the database at ${this.label}: ${messageOf(cause)}`;
          throw new TidebeatError("unavailable", message, { cause });
        }
      }
      // Each try costs CPU that the lock's holder could use, so a longer wait has fewer.
      const pause = 1 + Math.random() * Math.min(3 + waited / 2, 30);
      waited += pause;
      await sleep(pause);
    }
  }

  within(transaction: CallersTransaction): Executor {
    return sqliteWithin(transaction, {
      dialect: this.#dialect,
      mark: () => markOf(this.#handle),
      transact: (handle, work) => this.#transact(handle, "BEGIN IMMEDIATE", work),
    });
  }

  listen(listener: TopicListener): () => void {
    return this.#listeners.add(listener);
  }

  #watch(): () => void {
    const ask = (text: string) =>
      runStatement(this.#handle, { text, parameters: [] })[0] as Record<string, unknown>;
    // SQLite follows symbolic links, and keeps the log beside the file that they lead to.
    const { file } = ask("PRAGMA database_list");
    if (!file) return () => {};
    const watch = new CommitWatch(
      file as string,
      () => ask("PRAGMA data_version").data_version,
      (topics) => this.#listeners.tell(topics),
    );
    return () => watch.stop();
  }

  forAnotherThread(statement: Sql): RepeatedStatement | null {
    if (this.clock || this.label === IN_MEMORY) return null;
    return {
      connection: { file: this.label, driver: loadSqlite().path },
      ...placeholders(statement),
    };
  }

  appliedMigrations(): Promise<AppliedMigration[]> {
    return this.read(appliedMigrations);
  }

  migrate(plan: (applied: AppliedMigration[]) => string): Promise<void> {
    const handle = this.#handle;
    return this.write(function* () {
      handle.exec(plan(yield* appliedMigrations()));
    });
  }

  async hold<T>(use: (connection: HeldConnection) => Promise<T>): Promise<T> {
    const handle = this.#handle;
    const execute = (statement: Sql) => runStatement(handle, placeholders(statement));
    const run: HeldConnection["run"] = (work) =>
      this.#whenFree(() =>
        driveSync(work(), { dialect: this.#dialect, topics: new Set(), execute }),
      );
    try {
      return await use({
        run,
        script: (text) => this.#whenFree(() => void handle.exec(text)),
        appliedMigrations: () => run(appliedMigrations),
      });
    } finally {
      if (handle.inTransaction) handle.exec("ROLLBACK");
    }
  }

  async close(): Promise<void> {
    this.#listeners.close();
    this.#handle.close();
  }
}

function* appliedMigrations(): Work<AppliedMigration[]> {
  const found = yield* query(raw("SELECT 1 FROM sqlite_master WHERE name = 'tidebeat_migrations'"));
  return found.length > 0 ? yield* query<AppliedMigration>(raw(APPLIED_MIGRATIONS)) : [];
}
