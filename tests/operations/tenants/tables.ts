import { sql } from "../../support/index.js";

/** Every table that has a `tenant` column, as the database itself lists them. */
export async function tablesWithTenants(database: string): Promise<string[]> {
  const rows = await sql(
    database,
    database.startsWith("postgres")
      ? `SELECT table_name AS name FROM information_schema.columns
          JOIN information_schema.tables USING (table_schema, table_name)
          WHERE column_name = 'tenant' AND table_type = 'BASE TABLE' AND table_schema = 'public'`
      : `SELECT t.name FROM sqlite_master AS t, pragma_table_info(t.name) AS c
          WHERE t.type = 'table' AND c.name = 'tenant'`,
  );
  return rows.map(({ name }) => name).sort();
}
