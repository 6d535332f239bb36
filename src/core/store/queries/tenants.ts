import type { TenantRecord } from "../../model/tenant.js";
import { type Batch, selectBatch } from "../sql/batches.js";
import {
  type Columns,
  equalities,
  insertRows,
  omitColumns,
  overwriting,
  pickColumns,
  select,
} from "../sql/columns.js";
import { currentDialect, type Dialect } from "../sql/dialect.js";
import { allOf, NOTHING, raw, type Sql, sql } from "../sql/sql.js";
import { query, type Work } from "../sql/work.js";

const COLUMNS: Columns<TenantRecord> = {
  id: "text",
  name: "text",
  timezone: "text",
  calendar: "text",
  hosts: "json",
  data: "json",
  quotas: "json",
  paused: "boolean",
  pausedAt: "instant",
  pausedBy: "text",
  resumedAt: "instant",
  createdAt: "instant",
  updatedAt: "instant",
};

/** A tenant without the application's `data`, which may be large. */
export type TenantFacts = Omit<TenantRecord, "data">;

const FACTS: Columns<TenantFacts> = omitColumns(COLUMNS, ["data"]);

const RULE_FIELDS = ["id", "timezone", "calendar", "paused", "quotas"] as const;

/** What planning and claiming need of a tenant. */
export type TenantRules = Pick<TenantRecord, (typeof RULE_FIELDS)[number]>;

const RULES: Columns<TenantRules> = pickColumns(COLUMNS, RULE_FIELDS);

interface TenantQuery {
  id?: string | readonly string[] | undefined;
  paused?: boolean | undefined;
  host?: string | undefined;
  search?: string | undefined;
  after?: string | undefined;
  limit?: number | undefined;
  lock?: boolean | undefined;
}

function matching(dialect: Dialect, find: TenantQuery): Sql {
  const { id, paused, host, search, after, limit } = find;
  const where = allOf([
    ...equalities(dialect, COLUMNS, { id, paused }),
    host !== undefined && sql`t.id IN (SELECT tenant FROM tidebeat_hosts WHERE host = ${host})`,
    search !== undefined &&
      sql`(${dialect.contains(sql`t.id`, search)} OR ${dialect.contains(sql`t.name`, search)})`,
    after !== undefined && sql`t.id > ${after}`,
  ]);
  return sql`FROM tidebeat_tenants AS t WHERE ${where} ORDER BY t.id
    ${limit === undefined ? NOTHING : sql`LIMIT ${limit}`} ${find.lock ? dialect.forUpdate : NOTHING}`;
}

export function* findTenantFacts(find: TenantQuery): Work<TenantFacts[]> {
  return yield* select(FACTS, matching(yield* currentDialect(), find));
}

/** As many of the first matches as fit a budget of bytes. */
export function* findTenantBatch(find: TenantQuery & { limit: number }): Work<Batch<TenantRecord>> {
  const dialect = yield* currentDialect();
  return yield* selectBatch(COLUMNS, { rows: find.limit }, (limit) =>
    matching(dialect, { ...find, limit }),
  );
}

export function* findTenant(id: string): Work<TenantRecord | undefined> {
  return (yield* select(COLUMNS, matching(yield* currentDialect(), { id })))[0];
}

/** With `steady`, none of them can be paused, changed or removed until the transaction ends. */
export function* readTenantRules(ids: Iterable<string>, steady = false) {
  const dialect = yield* currentDialect();
  const where = allOf(equalities(dialect, RULES, { id: [...new Set(ids)] }));
  const rows = yield* select(
    RULES,
    sql`FROM tidebeat_tenants AS t WHERE ${where} ${steady ? dialect.forShare : NOTHING}`,
  );
  return new Map(rows.map((row) => [row.id, row]));
}

export function* findTenantIds(after: string, limit: number): Work<string[]> {
  const rows = yield* query<{ id: string }>(
    sql`SELECT id FROM tidebeat_tenants WHERE id > ${after} ORDER BY id LIMIT ${limit}`,
  );
  return rows.map(({ id }) => id);
}

export type TenantToWrite = TenantFacts & { data?: string };

/** One without `data` keeps what it has. */
export function* writeTenants(tenants: readonly TenantToWrite[]): Work<void> {
  const whole = tenants.filter((tenant): tenant is TenantRecord => tenant.data !== undefined);
  const others = tenants.filter(({ data }) => data === undefined);
  yield* insertRows("tidebeat_tenants", COLUMNS, whole, { onConflict: overwriting(COLUMNS, "id") });
  yield* insertRows("tidebeat_tenants", FACTS, others, { onConflict: overwriting(FACTS, "id") });
}

type Host = { host: string; tenant: string };

/** Replaces these tenants' host names, and gives those that another tenant has. */
export function* replaceHosts(tenants: readonly string[], hosts: readonly Host[]): Work<Host[]> {
  const dialect = yield* currentDialect();
  yield* query(
    sql`DELETE FROM tidebeat_hosts WHERE ${dialect.anyOf(sql`tenant`, "text", tenants)}`,
  );
  const columns = { host: "text", tenant: "text" } as const;
  const stored = yield* insertRows<Host, Host>("tidebeat_hosts", columns, hosts, {
    onConflict: sql`ON CONFLICT DO NOTHING`,
    returned: columns,
  });
  const owners = new Map(stored.map(({ host, tenant }) => [host, tenant]));
  return hosts.filter(({ host, tenant }) => owners.get(host) !== tenant);
}

/** Tables with few rows for each tenant, which go in the same transaction as the tenant. */
const BELONGINGS = ["tidebeat_hosts", "tidebeat_incidents", "tidebeat_calendars"];

export function* deleteTenant(id: string): Work<void> {
  for (const table of BELONGINGS) yield* query(sql`DELETE FROM ${raw(table)} WHERE tenant = ${id}`);
  yield* query(sql`DELETE FROM tidebeat_tenants WHERE id = ${id}`);
}

export function findHosts(): Work<Host[]> {
  return query<Host>(sql`SELECT host, tenant FROM tidebeat_hosts ORDER BY host`);
}
