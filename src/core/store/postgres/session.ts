// What is learnt of a connection when it is first used, and what is kept in its session: prepared
// statements and settings. Keeping is safe only on a connection of our own that no pooler shares
// out; on any other, nothing is kept.
import { createHash } from "node:crypto";
import type pg from "pg";
import { ENGINE_LOCK_WAIT_MS, UNORDERED_PLANS } from "../sql/database.js";
import { sqlState } from "../sql/faults.js";
import type { Parameter } from "../sql/sql.js";

const MOST_PREPARED = 100;

/** Who uses a connection: the application's calls, a node's loops, or their claims and finishes. */
export type Purpose = "calls" | "engine" | "byIndex";

const CALLS = { default_transaction_isolation: "read committed" };
const ENGINE = { ...CALLS, lock_timeout: String(ENGINE_LOCK_WAIT_MS) };

/**
 * A queue's statistics are always out of date. A bloated table that was empty when it was last
 * vacuumed makes the planner sort the whole backlog for each claim, or compile each statement.
 */
const BY_INDEX = {
  ...ENGINE,
  ...Object.fromEntries(UNORDERED_PLANS.map((name) => [name, "off"])),
  jit: "off",
  // With no choice left that values could sway, one plan serves for all of them.
  plan_cache_mode: "force_generic_plan",
};

const SETTINGS: Record<Purpose, object> = { calls: CALLS, engine: ENGINE, byIndex: BY_INDEX };

/** The default method, pglz, takes much of the server's time for inputs and results over 2 kB. */
const USE_LZ4 = `SELECT set_config(name, 'lz4', false) FROM pg_settings
  WHERE name = 'default_toast_compression' AND source = 'default' AND 'lz4' = ANY (enumvals)`;
const NOT_PERMITTED = "42501";

export type Ask = (text: string, values: Parameter[]) => Promise<unknown[]>;

export interface Traits {
  /** Undefined behind a pooler, and on the application's pool. */
  session: PostgresSession | undefined;
  /** The server is a standby, or has been made read-only. */
  readOnly: boolean;
  /** A statement outside a transaction has the isolation that our SQL is written for. */
  readCommitted: boolean;
  /** The role, the database and the search path: what decides which tables a name means. */
  identity: string;
  learntAt: number;
}

/** `purpose` is undefined for a connection of the application's. */
export async function learnTraits(
  client: pg.ClientBase,
  ask: Ask,
  purpose: Purpose | undefined,
): Promise<Traits> {
  const settings = Object.entries(purpose ? SETTINGS[purpose] : {}).map(
    ([name, value]) => `, set_config('${name}', '${value}', false)`,
  );
  // A pooler gives its clients a process id that is not the server's.
  const { processID = null } = purpose ? (client as { processID?: number }) : {};
  const rows = await ask(
    `SELECT CASE WHEN pg_backend_pid() = $1 THEN concat('kept'${settings.join("")}) END AS kept,
      current_setting('transaction_read_only') AS read_only,
      current_setting('default_transaction_isolation') AS isolation,
      concat_ws(' ', current_user, current_database(), current_setting('search_path')) AS identity`,
    [processID],
  );
  const found = rows[0] as Record<string, string | null>;
  const session = purpose && found.kept ? new PostgresSession(purpose) : undefined;
  if (session) {
    // Some hosts do not let their users read the settings.
    await ask(USE_LZ4, []).catch((error) => {
      if (sqlState(error) !== NOT_PERMITTED) throw error;
    });
  }
  return {
    session,
    readOnly: found.read_only === "on",
    readCommitted: session !== undefined || found.isolation === "read committed",
    identity: found.identity as string,
    learntAt: performance.now(),
  };
}

export class PostgresSession {
  readonly purpose: Purpose;
  readonly #names = new Map<string, string>();

  constructor(purpose: Purpose) {
    this.purpose = purpose;
  }

  /** The name under which this statement is prepared, unless too many have been. */
  nameOf(text: string): string | undefined {
    if (!this.#names.has(text) && this.#names.size < MOST_PREPARED) {
      // The first word is for people who read pg_prepared_statements, or the server's log.
      const digest = createHash("sha256").update(text).digest("hex").slice(0, 32);
      this.#names.set(text, `tidebeat_${/\w+/.exec(text)?.[0].toLowerCase()}_${digest}`);
    }
    return this.#names.get(text);
  }
}
