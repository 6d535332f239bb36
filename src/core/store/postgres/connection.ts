import type pg from "pg";
import { messageOf, TidebeatError } from "../../errors/tidebeat-error.js";
import { tlsMend } from "../../errors/tls-mend.js";
import { sqlState } from "../sql/faults.js";
import type { Parameter } from "../sql/sql.js";
import { asBadCharacter } from "./encoding.js";
import type { Traits } from "./session.js";

export interface PostgresRequest {
  text: string;
  values?: Parameter[];
  /** It will be sent again and again, and no value would change its plan. */
  prepare?: boolean | undefined;
  lists?: boolean | undefined;
}

export type Send = (request: PostgresRequest) => Promise<unknown[]>;

/** A connection borrowed from the pool, on which nothing waits for ever. */
export class Connection {
  /** The pool sets them before it lends the connection. */
  traits!: Traits;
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
    { text, values = [], prepare, lists }: PostgresRequest,
    timeout: number,
  ): Promise<unknown[]> {
    try {
      const name = prepare ? this.traits.session?.nameOf(text) : undefined;
      const query = { name, text, values, rowMode: lists ? "array" : undefined } as pg.QueryConfig;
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

  /** Closes it, in place of giving it back. */
  discard(): void {
    this.#broken = true;
    this.release();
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

/** A prepared statement is gone, or a migration has changed the types that it returns. */
export const STALE_STATEMENT = ["26000", "0A000"];
const NOT_AUTHORIZED = "28000";
export const READ_ONLY = "25006";
export const TOO_MANY_CONNECTIONS = "53300";

export const READ_ONLY_PROBLEM =
  "the server is read-only, as a standby is; the address must lead to the primary";

const MENDS: Record<string, string> = {
  [NOT_AUTHORIZED]: "name a user that may connect, as in postgres://USER@HOST/DATABASE",
  [READ_ONLY]: READ_ONLY_PROBLEM,
  [TOO_MANY_CONNECTIONS]:
    "raise the server's limit, or set poolSize (2 or more) so that all processes together stay under it",
};

function isConnectionFault(error: unknown): boolean {
  const state = sqlState(error);
  if (state === undefined || /^(08|57P|25P03)/.test(state)) return true;
  return state === READ_ONLY || STALE_STATEMENT.includes(state);
}

/** Names a fault of the server, of the way to it or of a value. One in our SQL stays as it is. */
export function explained(error: unknown, label: string): unknown {
  const state = sqlState(error);
  if (state === "23505") {
    const message = "another writer has just taken that name; choose another, or try again";
    return new TidebeatError("already_exists", message, { field: "name", cause: error });
  }
  if (state !== undefined && !/^(08|25|28|3D|3F|40001|42501|53|55|57|58)/.test(state))
    return asBadCharacter(error) ?? error;
  const mend = tlsMend(error) ?? MENDS[state ?? ""];
  const message = `cannot use the database at ${label}: ${messageOf(error)}${mend ? `; ${mend}` : ""}`;
  return new TidebeatError("unavailable", message, { cause: error });
}
