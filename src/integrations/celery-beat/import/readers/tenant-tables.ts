/**
 * The tenants, host names and links that django-tenants and its companions keep. A project names
 * these tables itself, so they are known by the columns and keys that the packages' mixins give.
 */
import { type ForeignDatabase, quoteName } from "../../../foreign-db/foreign-database.js";
import type { DjangoTenants } from "../beat-entry.js";

/** Names are as a statement needs them. */
export interface TenantTables {
  tenants: string;
  /** The column to which the other tables' `tenant_id` refers. */
  key: string;
  hasZone: boolean;
  /** django-tenant-schemas keeps the one host name in the tenant's row. */
  hasHost: boolean;
  domains: string | null;
  links: string | null;
}

/** django-tenants-celery-beat's link from a periodic task to its tenant. */
export interface TenantLink {
  tenant: string;
  useTenantTimezone: boolean;
}

const has = (table: string, column: string) => `EXISTS (SELECT 1 FROM pg_attribute
  WHERE attrelid = ${table} AND attname = '${column}' AND NOT attisdropped)`;

const referring = (column: string) => `(SELECT min(f.conrelid) FROM pg_constraint f
  WHERE f.contype = 'f' AND f.confrelid = c.oid
    AND ${has("f.conrelid", column)} AND ${has("f.conrelid", "tenant_id")})`;

const FIND = `
  WITH candidates AS MATERIALIZED (
    SELECT c.oid FROM pg_class c
    WHERE c.relnamespace = ANY (SELECT oid FROM pg_namespace WHERE nspname = ANY (current_schemas(false)))
      AND c.relkind = 'r' AND ${has("c.oid", "schema_name")}
  ), found AS MATERIALIZED (
    SELECT c.oid, ${has("c.oid", "timezone")} AS zone, ${has("c.oid", "domain_url")} AS host,
      ${referring("is_primary")} AS domains, ${referring("use_tenant_timezone")} AS links
    FROM candidates c
  )
  SELECT oid::regclass AS tenants, zone, host, domains::regclass AS domains, links::regclass AS links,
    (SELECT attname FROM pg_index i JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0]
      WHERE i.indrelid = found.oid AND i.indisprimary) AS key,
    has_table_privilege(oid, 'SELECT') AND has_table_privilege(coalesce(domains, oid), 'SELECT')
      AND has_table_privilege(coalesce(links, oid), 'SELECT') AS readable
  FROM found WHERE host OR domains IS NOT NULL OR links IS NOT NULL ORDER BY oid LIMIT 1`;

/** Gives no tables for a site without tenants, or a role that may not read them. */
export async function findTenantTables(
  database: ForeignDatabase,
): Promise<{ tables?: TenantTables; warnings: string[] }> {
  const [row] = database.dialect === "postgres" ? await database.query(FIND) : [];
  if (!row?.tenants) return { warnings: [] };
  const { tenants, domains = null, links = null } = row;
  if (row.readable !== "t") {
    const names = [tenants, domains, links].filter((name) => name !== null).join(", ");
    return { warnings: [`Django's tenants were not read; grant this role SELECT on ${names}.`] };
  }
  const [key, hasZone, hasHost] = [quoteName(row.key ?? "id"), row.zone === "t", row.host === "t"];
  return { tables: { tenants, key, hasZone, hasHost, domains, links }, warnings: [] };
}

/** A tenant exists from when its schema is made, until its row or its schema is deleted. */
export const existingTenants = ({ tenants }: TenantTables) =>
  `${tenants} t JOIN pg_namespace n ON n.nspname = t.schema_name::name`;

export async function readDjangoTenants(
  database: ForeignDatabase,
  tables: TenantTables,
): Promise<DjangoTenants> {
  const { key, hasZone, hasHost, domains } = tables;
  const own = hasHost ? "json_build_array(t.domain_url)" : "NULL";
  const hosts = domains
    ? `LEFT JOIN (SELECT tenant_id, json_agg(domain ORDER BY is_primary DESC, domain) AS hosts
        FROM ${domains} GROUP BY tenant_id) d ON d.tenant_id = t.${key}`
    : "";
  const rows = await database.query(
    `SELECT t.schema_name, ${hasZone ? "t.timezone" : "NULL"} AS timezone,
       ${domains ? "d.hosts" : own} AS hosts
     FROM ${existingTenants(tables)} ${hosts} ORDER BY 1`,
  );
  return new Map(
    rows.map((row) => [
      row.schema_name as string,
      { timezone: row.timezone || undefined, hosts: JSON.parse(row.hosts ?? "[]") },
    ]),
  );
}

/** By the periodic task's id. */
export async function readLinks(
  database: ForeignDatabase,
  { links, tenants, key }: TenantTables,
): Promise<Map<string, TenantLink>> {
  if (!links) return new Map();
  const rows = await database.query(
    `SELECT l.periodic_task_id AS id, t.schema_name AS tenant, l.use_tenant_timezone AS local
     FROM ${links} l JOIN ${tenants} t ON t.${key} = l.tenant_id`,
  );
  return new Map(
    rows.map(({ id, tenant, local }) => [
      id as string,
      { tenant: tenant as string, useTenantTimezone: local === "t" },
    ]),
  );
}
