/**
 * Tells which of Django's rows have changed, without reading them. A bulk update leaves no sign in
 * `date_changed` or `last_update`, so every row is asked for its version.
 */
import { inBatches } from "../../../core/store/sql/batches.js";
import type { ForeignDatabase } from "../../foreign-db/foreign-database.js";
import type { BeatTable } from "../import/readers/beat-catalog.js";
import type { TenantTables } from "../import/readers/tenant-tables.js";

/** A transaction locks each table and its indexes, and PostgreSQL has only some thousand locks. */
const TABLES_PER_STATEMENT = 60;

/** For each table, "ID:VERSION" of each of its rows, with commas between them. */
export async function readVersions(
  database: ForeignDatabase,
  tables: readonly BeatTable[],
): Promise<Map<BeatTable, string>> {
  const versions = new Map<BeatTable, string>();
  if (database.dialect !== "postgres") {
    for (const table of tables) {
      const rows = await database.query(`SELECT id, ${table.version} AS v FROM ${table.name} t`);
      versions.set(table, rows.map(({ id, v }) => `${id}:${v}`).join());
    }
    return versions;
  }
  for (const some of inBatches(tables, () => 0, { rows: TABLES_PER_STATEMENT })) {
    const lists = some.map(
      ({ name, version }, index) =>
        `(SELECT string_agg(t.id::text || ':' || ${version}, ',') FROM ${name} t) AS v${index}`,
    );
    const [row] = await database.query(`SELECT ${lists.join(", ")}`);
    for (const [index, table] of some.entries()) versions.set(table, row?.[`v${index}`] ?? "");
  }
  return versions;
}

export function byId(versions: string): Map<string, string> {
  const pairs = versions === "" ? [] : versions.split(",");
  return new Map(pairs.map((pair) => pair.split(":") as [string, string]));
}

export interface SiteVersions {
  /** Changes when a schema is added or dropped, or gains or loses beat's tables. */
  schemas: string;
  tenants: string;
  links: string;
}

export async function readSiteVersions(
  database: ForeignDatabase,
  tables: TenantTables | undefined,
  tasks: string,
): Promise<SiteVersions> {
  if (!tables) return { schemas: "", tenants: "", links: "" };
  const of = (rows: string | null) =>
    rows ? `(SELECT md5(string_agg(xmin::text, ',')) FROM ${rows})` : "NULL";
  // A schema's tables are made one by one, and the last migration adds a column to its tasks.
  const [row] = await database.query(
    `SELECT concat(${of("pg_namespace")}, ${of(`pg_class WHERE relname = '${tasks}'`)}) AS schemas,
       concat(${of(tables.tenants)}, ${of(tables.domains)}) AS tenants, concat(${of(tables.links)}) AS links`,
  );
  return row as unknown as SiteVersions;
}
