import type pg from "pg";
import { messageOf, TidebeatError } from "../../errors/tidebeat-error.js";
import type { Parameter } from "../sql/sql.js";
import type { PostgresSession } from "./session.js";

export interface PostgresRequest {
  text: string;
  values?: Parameter[];
  /** It will be sent again and again, and no value would change its plan. */
  prepare?: boolean | undefined;
}

/** A connection borrowed from the pool, on which nothing waits for ever. */
export class Connection {
  session: PostgresSession | undefined;
  readonly #client: pg.PoolClient;
  #broken = false;
  #trailing: Promise<unknown> | undefined;
  // Without a listener, an error between two statements would end the process.
  readonly #onError = () => {
    this.#broken = true;
  };

  constructor(client: pg.PoolClient) {
    this.#client = client;
    client.on("error", this.#onError);
  }

  async query(
    { text, values = [], prepare }: PostgresRequest,
    timeout: number,
  ): Promise<unknown[]> {
    try {
      const name = prepare ? this.session?.nameOf(text) : undefined;
      const query = { name, text, values } as pg.QueryConfig;
      // Not pg's own promise: V8 puts the function that settles it in the old generation, and all
      // the rows that it reaches would follow it there, to wait for a full collection.
      const answer = new Promise<unknown[]>((resolve, reject) => {
        this.#client.query(query, (error, result) =>
          error ? reject(error) : resolve(result.rows),
        );
      });
      return await withDeadline(answer, timeout, this.#onError);
    } catch (error) {
      if (isConnectionFault(error)) this.#broken = true;
      // So that it leads to the caller, and not to the socket.
      if (error instanceof Error) Error.captureStackTrace(error);
      throw error;
    }
  }

  /**
   * Sends a statement right behind the one under way, which saves its round trip. Only for a
   * connection with a session. The borrower need not wait for it: the connection goes back later.
   */
  trail(text: string, timeout: number): Promise<unknown> {
    this.#trailing = this.query({ text }, timeout);
    return this.#trailing;
  }

  async rollBack(timeout: number): Promise<void> {
    if (!this.#broken) await this.query({ text: "ROLLBACK" }, timeout).catch(this.#onError);
  }

  release(): void {
    const giveBack = () => this.#giveBack();
    if (this.#trailing) this.#trailing.then(giveBack, giveBack);
    else giveBack();
  }

  #giveBack(): void {
    if (this.#broken) hangUp(this.#client);
    else this.#client.off("error", this.#onError);
    this.#client.release(this.#broken);
  }
}

/** Closes the socket without the goodbye that a hanging server would never answer. */
export function hangUp(client: pg.ClientBase): void {
  (client as pg.Client).connection?.stream.destroy();
}

export function withDeadline<T>(promise: Promise<T>, timeout: number, giveUp?: () => void) {
  return new Promise<T>((resolve, reject) => {
    let settled = false;
    // After a blocked event loop timers run first, though the answer may be waiting in the socket.
    const timer = setTimeout(() => setImmediate(expire), timeout);
    const expire = () => {
      if (settled) return;
      giveUp?.();
      reject(new Error(`no answer within ${timeout} ms`));
    };
    promise.then(resolve, reject).finally(() => {
      settled = true;
      clearTimeout(timer);
    });
  });
}

export function sqlState(error: unknown): string | undefined {
  const { code, severity, cause } = (error ?? {}) as Record<string, unknown>;
  if (typeof code === "string" && severity !== undefined) return code;
  return cause === undefined ? undefined : sqlState(cause);
}

/** A prepared statement is gone, or a migration has changed the types that it returns. */
export const STALE_STATEMENT = ["26000", "0A000"];

function isConnectionFault(error: unknown): boolean {
  const state = sqlState(error);
  return state === undefined || /^(08|57P|25P03)/.test(state) || STALE_STATEMENT.includes(state);
}

/** A fault of the server or the way to it, as against a fault in our SQL. */
export function asUnavailable(error: unknown, label: string): unknown {
  const state = sqlState(error);
  if (state === "23505") {
    const message = "another writer has just taken that name; choose another, or try again";
    return new TidebeatError("already_exists", message, { field: "name", cause: error });
  }
  if (state !== undefined && !/^(08|25|28|3D|3F|42501|53|55|57|58)/.test(state)) return error;
  const message = `cannot use the database at ${label}: ${messageOf(error)}`;
  return new TidebeatError("unavailable", message, { cause: error });
}
