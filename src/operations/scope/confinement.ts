// The one place that decides what a confined viewpoint may reach. Every query that an operation
// makes on a caller's behalf passes through `confined`, and every tenant that it writes to through
// `tenantFor`. tests/operations/tenants/confinement.test.ts holds each operation to that.
import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { fitsPattern } from "../../core/model/text.js";
import type { TenantRules } from "../../core/store/queries/tenants.js";
import type { Context, Viewpoint } from "./scope.js";

/** The tenant that the viewpoint is confined to, or else the one asked for, if any. */
export function tenantFor(viewpoint: Viewpoint, asked: string | null | undefined) {
  if (viewpoint.tenant === null) return asked ?? undefined;
  if (asked == null || asked === viewpoint.tenant) return viewpoint.tenant;
  throw new TidebeatError(
    "forbidden",
    `tenant: ${quote(asked)} is out of reach from tenant ${quote(viewpoint.tenant)}; leave it out`,
    { field: "tenant" },
  );
}

export function confined<Query extends object>(
  viewpoint: Viewpoint,
  query: Query & { tenant?: string | undefined },
): Omit<Query, "tenant"> & { tenant: string | undefined } {
  return { ...query, tenant: tenantFor(viewpoint, query.tenant) };
}

/** `action` ends the sentence "only the operator can …". */
export function requireOperator(viewpoint: Viewpoint, action: string, field?: string): void {
  if (viewpoint.tenant === null) return;
  const message = `${field ? `${field}: ` : ""}only the operator can ${action}`;
  throw new TidebeatError("forbidden", message, { field });
}

const OPERATORS_FIELDS = [
  ...["queue", "priority", "exchange", "routingKey", "headers", "editable"],
  ...["quotas", "hosts", "data", "paused"],
];

/** Refuses the fields that a tenant may not set for itself. */
export function checkOwnFields({ restricted }: Viewpoint, fields: readonly string[]): void {
  const field = restricted ? fields.find((key) => OPERATORS_FIELDS.includes(key)) : undefined;
  if (field === undefined) return;
  throw new TidebeatError("forbidden", `${field}: only the operator can set it; leave it out`, {
    field,
  });
}

type Asker = Pick<Context, "settings" | "restricted">;

/** If a tenant has no list of tasks, the operator's code may use any, and the tenant's key none. */
export const allowedTasks = ({ settings, restricted }: Asker, tenant: TenantRules | undefined) =>
  (tenant && settings.quotas(tenant).tasks) ?? (restricted ? [] : ["*"]);

export function isTaskAllowed(asker: Asker, tenant: TenantRules, task: string): boolean {
  return allowedTasks(asker, tenant).some((pattern) => fitsPattern(task, pattern));
}

export function checkTaskAllowed(context: Context, tenant: TenantRules, task: string): void {
  if (isTaskAllowed(context, tenant, task)) return;
  const allowed = allowedTasks(context, tenant);
  const choice = allowed.length > 0 ? `it may use ${allowed.join(", ")}` : "it may use none";
  throw new TidebeatError(
    context.restricted ? "forbidden" : "quota_exceeded",
    `task: tenant ${quote(tenant.id)} may not use ${quote(task)}; ${choice}, until the operator ` +
      'lists more in its "tasks" quota',
    { field: "task" },
  );
}

export function unknownTenant(id: string): TidebeatError {
  const message = `tenant: there is no tenant ${quote(id)}; add it first (tidebeat tenant add)`;
  return new TidebeatError("not_found", message, { field: "tenant" });
}
