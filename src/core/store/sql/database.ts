import { invalid, TidebeatError } from "../../errors/tidebeat-error.js";
import type { Instant } from "../../timing/instant.js";
import type { Sql } from "./sql.js";
import type { Topic, TopicListener, Work } from "./work.js";

/** Stands in for the database's clock, in tests. */
export interface Clock {
  now(): Instant;
}

/** Work may be started again after a deadlock or a busy lock, so it is passed as a function. */
export interface Executor {
  read<T>(work: () => Work<T>): Promise<T>;
  /** One transaction. */
  write<T>(work: () => Work<T>): Promise<T>;
  /** Work that writes with one statement at most, and so needs no round trips for a transaction. */
  writeOnce<T>(work: () => Work<T>): Promise<T>;
}

/** How long the engine waits for a lock. Its own transactions are shorter, as a rule. */
export const ENGINE_LOCK_WAIT_MS = 100;

/** PostgreSQL's settings for every plan but a walk of an index in its order. */
export const UNORDERED_PLANS = ["enable_seqscan", "enable_bitmapscan", "enable_sort"];

/** For claiming and finishing, whose statements repeat and must only ever walk an index. */
export interface IndexedExecutor extends Executor {
  /** Otherwise the planner is free, and may be misled by its statistics. */
  readonly assured: boolean;
}

export type QueryAnswer = readonly unknown[] | { rows: readonly unknown[] };

/** Runs one statement in the caller's transaction. Placeholders are `$1` or, on SQLite, `?`. */
export type QueryFunction = (
  sql: string,
  parameters: (string | number | null)[],
) => QueryAnswer | PromiseLike<QueryAnswer>;

/** The transactions of Knex and of postgres.js are functions too, but of another kind. */
interface NotAQueryBuilder {
  queryBuilder?: never;
  unsafe?: never;
}

/** A `pg` client, a `better-sqlite3` handle, a function, or what `tidebeat/adapters` gives. */
export type CallersTransaction =
  | { query: (...parameters: never[]) => unknown; queryBuilder?: never }
  | { prepare: (sql: string) => unknown; inTransaction: boolean }
  | (QueryFunction & NotAQueryBuilder);

export function refuseQueryBuilder(transaction: unknown): void {
  if (typeof transaction !== "function") return;
  const adapter =
    "queryBuilder" in transaction ? "fromKnex" : "unsafe" in transaction && "fromPostgresJs";
  if (!adapter) return;
  throw invalid(
    "transaction",
    `needs an adapter; pass ${adapter}(transaction), from "tidebeat/adapters"`,
  );
}

/** What a thread needs to open its own connection and repeat one statement on it. */
export interface RepeatedStatement {
  connection: { file: string; driver: string } | { postgres: object };
  text: string;
  parameters: (string | number | null)[];
}

export interface Database extends Executor {
  readonly kind: "postgres" | "sqlite";
  /** Where it is, with no password. */
  readonly label: string;
  /** Undefined on SQLite, and where the search path leads to the tables. */
  readonly schema?: string | undefined;
  readonly clock: Clock | undefined;
  /**
   * For a node's loops. On PostgreSQL it has connections that no call can use up, and it soon gives
   * up a wait for a lock (`isLockWait`). So does `byIndex`.
   */
  readonly engine: Executor;
  readonly byIndex: IndexedExecutor;
  /** Hears this process's notifications, and other nodes' where the database passes them on. */
  listen(listener: TopicListener): () => void;
  within(transaction: CallersTransaction): Executor;
  /** Null where no other thread could reach this database. */
  forAnotherThread(statement: Sql): RepeatedStatement | null;
  /** The rows of the migrations table, or none if there is no such table. Writes nothing. */
  appliedMigrations(): Promise<AppliedMigration[]>;
  /** Under a lock, runs the script that `plan` gives for what has been applied by then. */
  migrate(plan: (applied: AppliedMigration[]) => string): Promise<void>;
  /** For a transaction that spans turns of the event loop. Nothing else may use the database meanwhile. */
  hold<T>(use: (connection: HeldConnection) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

/** Its user begins and commits a transaction with `script`. After an error it is rolled back. */
export interface HeldConnection {
  run<T>(work: () => Work<T>): Promise<T>;
  script(text: string): Promise<void>;
  appliedMigrations(): Promise<AppliedMigration[]>;
}

/** A database as a node's loops use it: its own `read` and `write` are those of `engine`. */
export type EngineDatabase = Executor &
  Pick<Database, "kind" | "label" | "clock" | "byIndex" | "listen" | "forAnotherThread">;

export function forEngine(database: Database): EngineDatabase {
  const { kind, label, clock, byIndex, engine } = database;
  return {
    ...engine,
    kind,
    label,
    clock,
    byIndex,
    listen: (listener) => database.listen(listener),
    forAnotherThread: (statement) => database.forAnotherThread(statement),
  };
}

export interface AppliedMigration {
  version: number;
  oldestFormat: number;
}

export interface DatabaseOptions {
  clock?: Clock | undefined;
  schema?: string | undefined;
  /** The deadline for a statement, a connection or a lock, in milliseconds. */
  timeout: number;
  /** The most connections to PostgreSQL that this process opens. */
  poolSize?: number | undefined;
}

export const APPLIED_MIGRATIONS =
  'SELECT version, oldest_format AS "oldestFormat" FROM tidebeat_migrations ORDER BY version';

export const TOPICS: readonly Topic[] = ["schedules", "runs", "cancel", "outbox"];

export const closedError = () => new TidebeatError("unavailable", "the database has been closed");

export function rowsOf(answer: unknown): unknown[] {
  const rows = Array.isArray(answer) ? answer : (answer as { rows?: unknown } | null)?.rows;
  if (!Array.isArray(rows)) {
    const problem = "the function must give a list of rows, or { rows }, for every statement";
    throw invalid("transaction", problem);
  }
  // Prisma, and a driver that is set to, give integers as BigInt. We read the large ones as text.
  for (const row of rows) {
    for (const key in row) if (typeof row[key] === "bigint") row[key] = Number(row[key]);
  }
  return rows;
}

const turns = new WeakMap<object, Promise<unknown>>();

/** Savepoints nest, so two operations must not interleave on one connection. */
export function inTurn<T>(connection: object, action: () => Promise<T>): Promise<T> {
  const result = (turns.get(connection) ?? Promise.resolve()).then(action);
  turns.set(
    connection,
    result.catch(() => {}),
  );
  return result;
}
