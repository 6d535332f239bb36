import { quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { check } from "../../core/model/check.js";
import { DEFAULT_PAGE_SIZE, type Page, tenantId } from "../../core/model/fields.js";
import {
  type Tenant,
  type TenantFilter,
  type TenantInput,
  type TenantPatch,
  type TenantRecord,
  tenantFilterSchema,
  tenantPatchSchema,
  toTenant,
} from "../../core/model/tenant.js";
import { findTenant, findTenantBatch } from "../../core/store/queries/tenants.js";
import { cutToPage } from "../../core/store/sql/batches.js";
import { tenantFor, unknownTenant } from "../scope/confinement.js";
import type { Scope } from "../scope/scope.js";
import { previewTenants, readTenant, type SavedTenant, storeTenants } from "./save.js";

export function getTenant(scope: Scope, id: string): Promise<Tenant | null> {
  return scope.read(function* (context) {
    const visible = tenantId.safeParse(id).success && (tenantFor(context, null) ?? id) === id;
    const record = visible ? yield* findTenant(id) : undefined;
    return record ? toTenant(record) : null;
  });
}

/** In the order of their ids. */
export function listTenants(scope: Scope, filter: TenantFilter = {}): Promise<Page<Tenant>> {
  return scope.read(function* (context) {
    const {
      limit = DEFAULT_PAGE_SIZE,
      cursor,
      host,
      ...match
    } = check(tenantFilterSchema, filter, "the filter");
    const query = {
      ...match,
      host: host?.toLowerCase(),
      after: cursor ?? undefined,
      limit: limit + 1,
    };
    const found = yield* findTenantBatch({ ...query, id: tenantFor(context, null) });
    const { rows, full } = cutToPage(found, limit);
    return { items: rows.map(toTenant), cursor: full ? (rows.at(-1)?.id ?? null) : null };
  });
}

export function createTenant(scope: Scope, input: TenantInput): Promise<Tenant> {
  return saveOne(
    scope,
    () => input,
    ({ before, record }) => {
      if (!before) return;
      const message = `id: there is a tenant ${quote(record.id)} already; edit that one, or choose another id`;
      throw new TidebeatError("already_exists", message, { field: "id" });
    },
  );
}

/** Adds the tenant, or changes the fields that are given. */
export function upsertTenant(scope: Scope, input: TenantInput): Promise<Tenant> {
  return saveOne(
    scope,
    () => input,
    () => {},
  );
}

export function updateTenant(scope: Scope, id: string, patch: TenantPatch): Promise<Tenant> {
  const input = () => ({ ...check(tenantPatchSchema, patch, "a tenant"), id });
  return saveOne(scope, input, ({ before }) => {
    if (!before) throw unknownTenant(id);
  });
}

/** Its schedules stop firing, and its waiting runs stay waiting. */
export function pauseTenant(scope: Scope, id: string): Promise<Tenant> {
  return updateTenant(scope, id, { paused: true });
}

/** Plans its schedules from now. */
export function resumeTenant(scope: Scope, id: string): Promise<Tenant> {
  return updateTenant(scope, id, { paused: false });
}

function saveOne(scope: Scope, input: () => unknown, expect: (saved: SavedTenant) => void) {
  return scope.write(function* (context) {
    const [saved] = (yield* previewTenants(context, [readTenant(input())])) as [SavedTenant];
    expect(saved);
    yield* storeTenants(context, [saved]);
    return toTenant((yield* findTenant(saved.record.id)) as TenantRecord);
  });
}
