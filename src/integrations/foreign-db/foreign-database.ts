/** Access to a database that belongs to someone else, such as Django's. */
import { existsSync } from "node:fs";
import { redactUrl } from "../../core/errors/redact-url.js";
import { messageOf, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { tlsMend } from "../../core/errors/tls-mend.js";
import type {
  ConnectionSettings,
  ForeignConnection,
  ForeignParameter,
  ForeignRow,
} from "./drivers/foreign-connection.js";
import { type ForeignAddress, parseForeignAddress } from "./foreign-address.js";

export type { ForeignRow } from "./drivers/foreign-connection.js";

/** Parameters are written `?`. Values come back as text: a boolean as `t`, `f`, `1` or `0`. */
export type ForeignQuery = (
  sql: string,
  parameters?: readonly ForeignParameter[],
) => Promise<ForeignRow[]>;

interface ForeignOptions {
  /** Without it, the database itself refuses any write. */
  writable?: boolean;
  /** For each transaction as a whole, connecting included. 15 s by default. */
  timeoutMs?: number;
  /** The `field` of an error about the address. Default: "source". */
  field?: string;
}

/**
 * Checks the address and connects on first use, and again after any failure. On PostgreSQL,
 * `?schema=NAME` says where the tables are.
 */
export function openForeignDatabase(url: string, options: ForeignOptions = {}): ForeignDatabase {
  return new ForeignDatabase(url, options);
}

/** A name as PostgreSQL reads it. A `?` is escaped, as it would be taken for a parameter. */
export function quoteName(name: string): string {
  const quoted = `"${name.replaceAll('"', '""')}"`;
  return name.includes("?")
    ? `U&${quoted.replaceAll("\\", "\\\\").replaceAll("?", "\\003F")}`
    : quoted;
}

export class ForeignDatabase {
  readonly dialect: ForeignAddress["dialect"];
  /** The address without its password. */
  readonly label: string;
  readonly #address: ForeignAddress;
  readonly #settings: ConnectionSettings;
  #connection: Promise<ForeignConnection> | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(url: string, { writable = false, timeoutMs = 15_000, field }: ForeignOptions) {
    this.#address = parseForeignAddress(url, field ?? "source");
    this.#settings = { writable, timeoutMs };
    this.dialect = this.#address.dialect;
    this.label = redactUrl(url.trim());
  }

  query(sql: string, parameters?: readonly ForeignParameter[]): Promise<ForeignRow[]> {
    return this.transaction((query) => query(sql, parameters));
  }

  /** Transactions take turns on one connection. A read-only one sees a single snapshot. */
  transaction<Result>(work: (query: ForeignQuery) => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(() => this.#beforeDeadline(work));
    this.#turn = result.catch(() => {});
    return result;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#turn;
    this.#disconnect();
  }

  async #beforeDeadline<Result>(work: (query: ForeignQuery) => Promise<Result>): Promise<Result> {
    let timer: NodeJS.Timeout | undefined;
    const { timeoutMs } = this.#settings;
    const deadline = new Promise<never>((_, reject) => {
      const message = `${this.label} did not answer within ${timeoutMs / 1000} s`;
      timer = setTimeout(() => reject(new TidebeatError("timeout", message)), timeoutMs);
    });
    try {
      return await Promise.race([this.#transact(work), deadline]);
    } catch (cause) {
      this.#disconnect();
      if (cause instanceof TidebeatError) throw cause;
      const mend = this.dialect === "postgres" && tlsMend(cause);
      const message = `${this.label}: ${messageOf(cause)}${mend ? `; ${mend}` : ""}`;
      throw new TidebeatError("unavailable", message, { cause });
    } finally {
      clearTimeout(timer);
    }
  }

  async #transact<Result>(work: (query: ForeignQuery) => Promise<Result>): Promise<Result> {
    const connection = await this.#begin();
    const result = await work((sql, parameters = []) => connection.query(sql, parameters));
    await connection.query("COMMIT", []);
    return result;
  }

  async #begin(): Promise<ForeignConnection> {
    if (this.#closed) throw new TidebeatError("unavailable", `${this.label} has been closed`);
    const reused = this.#connection !== undefined;
    this.#connection ??= this.#connect();
    const opening = this.#connection;
    const connection = await opening;
    try {
      await connection.begin();
      return connection;
    } catch (error) {
      // Servers drop idle connections, which is no outage. One that we dropped has timed out.
      if (!reused || this.#connection !== opening) throw error;
      this.#disconnect();
      return this.#begin();
    }
  }

  async #connect(): Promise<ForeignConnection> {
    const address = this.#address;
    if (address.dialect === "sqlite") {
      if (!existsSync(address.path)) {
        throw new TidebeatError("not_found", `There is no file ${redactUrl(address.path)}`);
      }
      return (await import("./drivers/sqlite.js")).connectSqlite(address.path, this.#settings);
    }
    return address.dialect === "mysql"
      ? (await import("./drivers/mysql.js")).connectMysql(address.url, this.#settings)
      : (await import("./drivers/postgres.js")).connectPostgres(address.url, this.#settings);
  }

  #disconnect(): void {
    this.#connection?.then((connection) => connection.destroy()).catch(() => {});
    this.#connection = undefined;
  }
}
