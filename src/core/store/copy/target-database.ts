// The database that is copied into. All of it, its tables too, is made in one transaction.
import { TidebeatError } from "../../errors/tidebeat-error.js";
import { counted } from "../../model/text.js";
import { migrationScript, pendingMigrations } from "../migrations/migrate.js";
import { createTriggers, dropTriggers } from "../migrations/triggers.js";
import { lockKey } from "../postgres/dialect.js";
import type { Database, HeldConnection } from "../sql/database.js";
import { raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";
import { countRows, readCatalogue, type StoredTable } from "./catalogue.js";
import { NO_DEADLINES } from "./source-database.js";

export interface CopyTarget {
  database: Database;
  schema: string | undefined;
}

/** Each database keeps its own record of migrations. */
export const LEDGER = "tidebeat_migrations";

/** Migrating, or only connecting, writes to these tables. These are their rows that count as data. */
const DATA_IN: Record<string, Sql> = {
  tidebeat_marks: sql`false`,
  tidebeat_settings: sql`kind IN ('task', 'queue') AND name <> ''`,
  tidebeat_tenants: sql`id <> 'public'`,
};

const LOCK_WAIT_MS = 20_000;

/**
 * Begins the transaction, and gives the target's tables: empty, and of the source's format. A node
 * that starts meanwhile waits for the lock on migrations, or for the tables.
 */
export async function prepareTarget(
  { database, schema }: CopyTarget,
  target: HeldConnection,
  format: number,
): Promise<StoredTable[]> {
  const { kind, label } = database;
  if (kind === "postgres") {
    await target.script(`BEGIN ISOLATION LEVEL READ COMMITTED; ${NO_DEADLINES}
      SET LOCAL lock_timeout = ${LOCK_WAIT_MS};
      ${schema === undefined ? "" : `SET LOCAL search_path = "${schema}";`}
      SELECT pg_advisory_xact_lock(${lockKey(schema, "migrations")})`);
  } else {
    await target.script("PRAGMA synchronous = FULL");
    await target.script("BEGIN IMMEDIATE");
  }
  const applied = await target.appliedMigrations();
  const lacking = pendingMigrations(applied).filter(({ version }) => version <= format);
  if (lacking.length > 0) await target.script(migrationScript(kind, schema, applied, lacking));
  const tables = (await target.run(readCatalogue)).filter(({ name }) => name !== LEDGER);
  if (kind === "postgres") await target.script(`LOCK ${tables.map(({ name }) => name).join(", ")}`);
  await target.run(() => refuseData(label, tables));
  if (applied.length > format) {
    throw new TidebeatError(
      "incompatible",
      `to: the tables at ${label} have format ${applied.length}, and the source has format ${format}; ` +
        "run tidebeat migrate on the source, or copy into a database with no tables. Nothing was copied",
      { field: "to" },
    );
  }
  // They would take a copied row for an edit in plain SQL.
  await target.script(dropTriggers(kind));
  await target.run(function* () {
    for (const name of Object.keys(DATA_IN)) yield* query(raw(`DELETE FROM ${name}`));
  });
  return tables;
}

function* refuseData(label: string, tables: readonly StoredTable[]): Work<void> {
  const found: string[] = [];
  for (const { name } of tables) {
    const count = yield* countRows(name, DATA_IN[name]);
    if (count > 0) found.push(`${counted(count, "row")} in ${name}`);
  }
  if (found.length === 0) return;
  throw new TidebeatError(
    "conflict",
    `to: the database at ${label} has data (${found.join(", ")}); ` +
      "copy into an empty database, or on PostgreSQL into a new schema (--to-schema). Nothing was copied",
    { field: "to" },
  );
}

/** Brings the copy to the current format, as an upgrade would. It is left to be committed. */
export async function finishTarget(
  { database: { kind }, schema }: CopyTarget,
  target: HeldConnection,
  tables: readonly StoredTable[],
): Promise<void> {
  // An upgrade makes the triggers again by itself.
  const upgrade = migrationScript(kind, schema, await target.appliedMigrations());
  await target.script(upgrade || createTriggers(kind));
  // Until autovacuum came by, the planner would take every table for empty.
  if (kind === "postgres")
    await target.script(`ANALYZE ${tables.map(({ name }) => name).join(", ")}`);
}
