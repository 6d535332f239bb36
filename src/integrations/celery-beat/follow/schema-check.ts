/**
 * Asks Django, just before a send, whether the runs' tenants still exist. A follower learns of a
 * deletion only at its next pass, and a worker runs a task for a missing schema in `public`.
 * A tenant that Django never had is Tidebeat's own, and its runs are sent.
 */
import { quote } from "../../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import type { Node } from "../../../engine/node/node.js";
import { type ForeignDatabase, openForeignDatabase } from "../../foreign-db/foreign-database.js";
import { readEverListed } from "../import/django-tenants.js";
import {
  existingTenants,
  findTenantTables,
  type TenantTables,
} from "../import/readers/tenant-tables.js";

const TIMEOUT_MS = 2_000;
/** How long we wait before asking again, after a failure or after finding no tenant tables. */
const LOOK_AGAIN_MS = 10_000;

export class SchemaCheck {
  readonly #node: Node;
  readonly #database: ForeignDatabase;
  readonly #warnedOf = new Set<string>();
  #tables: TenantTables | undefined;
  #lookAt = 0;

  constructor(node: Node, url: string) {
    this.#node = node;
    this.#database = openForeignDatabase(url, { timeoutMs: TIMEOUT_MS, field: "follow" });
  }

  /** Why nothing may be sent, by tenant. While Django's database is away, sending goes on. */
  async refusals(tenants: Iterable<string>): Promise<Map<string, string>> {
    const asked = [...new Set(tenants)].filter((tenant) => tenant !== PUBLIC_TENANT);
    const gone = asked.length > 0 ? await this.#gone(asked).catch(() => this.#backOff()) : [];
    return new Map(gone.map((id) => [id, `Django has no tenant with the schema ${quote(id)}`]));
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  async #gone(asked: string[]): Promise<string[]> {
    const missing = await this.#missing(asked);
    if (missing.length === 0) return [];
    // A run that failed can be retried, and one that ran in the wrong schema cannot be undone.
    const listed = await this.#node.database.read(readEverListed).catch(() => new Set(missing));
    for (const tenant of missing) {
      if (listed.has(tenant) || this.#warnedOf.has(tenant)) continue;
      this.#warnedOf.add(tenant);
      this.#node.logger.warn(
        { tenant },
        "Django has no schema for this tenant, so Celery's workers may run its tasks in public",
      );
    }
    return missing.filter((tenant) => listed.has(tenant));
  }

  async #missing(asked: string[]): Promise<string[]> {
    if (!this.#tables && performance.now() >= this.#lookAt) {
      this.#lookAt = performance.now() + LOOK_AGAIN_MS;
      this.#tables = (await findTenantTables(this.#database)).tables;
    }
    if (!this.#tables) return [];
    const rows = await this.#database.query(
      `SELECT t.schema_name FROM ${existingTenants(this.#tables)}
       WHERE t.schema_name IN (SELECT json_array_elements_text(CAST(? AS json)))`,
      [JSON.stringify(asked)],
    );
    const found = new Set(rows.map((row) => row.schema_name));
    return asked.filter((tenant) => !found.has(tenant));
  }

  #backOff(): string[] {
    this.#tables = undefined;
    this.#lookAt = performance.now() + LOOK_AGAIN_MS;
    return [];
  }
}
