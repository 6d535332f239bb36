// What is kept in a server's session: prepared statements and planner settings. That is safe only
// on a connection of our own that no pooler shares out; on any other, nothing is kept.
import { createHash } from "node:crypto";
import type pg from "pg";
import { UNORDERED_PLANS } from "../sql/database.js";
import type { Parameter } from "../sql/sql.js";

const MOST_PREPARED = 100;

/**
 * A queue's statistics are always out of date. A bloated table that was empty when it was last
 * vacuumed makes the planner sort the whole backlog for each claim, or compile each statement.
 */
const BY_INDEX = {
  ...Object.fromEntries(UNORDERED_PLANS.map((name) => [name, "off"])),
  jit: "off",
  // With no choice left that values could sway, one plan serves for all of them.
  plan_cache_mode: "force_generic_plan",
};

export type Ask = (text: string, values: Parameter[]) => Promise<unknown[]>;

export class PostgresSession {
  readonly #names = new Map<string, string>();

  /** Undefined behind a pooler, which gives its clients a process id that is not the server's. */
  static async open(client: pg.ClientBase, ask: Ask, byIndex: boolean) {
    const settings = Object.entries(byIndex ? BY_INDEX : {}).map(
      ([name, value]) => `, set_config('${name}', '${value}', false)`,
    );
    const { processID = null } = client as { processID?: number };
    const rows = await ask(`SELECT 1${settings.join("")} WHERE pg_backend_pid() = $1`, [processID]);
    return rows.length > 0 ? new PostgresSession() : undefined;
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
