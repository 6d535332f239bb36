/**
 * django-tenants-celery-beat's per-tenant entries. Each is one fan-out here, and in Django has a row
 * for each tenant, which stands for that tenant's copy.
 */
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import type { ScheduleRecord } from "../../../core/model/schedule.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { findScheduleFields } from "../../../core/store/queries/schedules.js";
import type { Work } from "../../../core/store/sql/work.js";
import type { Context } from "../../../operations/scope/scope.js";
import { isFromPython } from "../../celery/beat-names.js";
import { celeryOwners } from "../owners.js";
import type { BeatEntry } from "./beat-entry.js";
import { type Document, jsonText, parseExact } from "./exact-json.js";
import type { PythonApp, TenancyOptions } from "./readers/python-app.js";

/** The package sets this header on every such entry. */
export const ZONE_HEADER = "_use_tenant_timezone";

/** The app's entries, with one fan-out in place of those that were generated for each tenant. */
export function withFanOuts({
  entries,
  perTenant,
  tenancyOptions,
  tenants,
}: PythonApp): BeatEntry[] {
  const generated = new Set<string>();
  const fanOuts = perTenant.flatMap((entry): BeatEntry[] => {
    const options = tenancyOptions[entry.name] as TenancyOptions;
    if (!options.allTenants) return [];
    if (options.public) generated.add(entry.name);
    for (const { schema } of tenants) generated.add(`${schema}: ${entry.name}`);
    const own = parseExact("headers", entry.headers ?? "{}") as Document | null;
    const headers = jsonText({ ...own, [ZONE_HEADER]: options.useTenantTimezone });
    return [{ ...entry, headers, tenants: options.public ? "all+public" : "all" }];
  });
  return [...entries.filter(({ name }) => !generated.has(name)), ...fanOuts];
}

export function isPerTenant(record: Pick<ScheduleRecord, "tenant" | "headers" | "managedBy">) {
  if (record.tenant !== ALL_TENANTS || !isFromPython(record)) return false;
  return record.headers?.includes(`"${ZONE_HEADER}"`) ?? false;
}

type PerTenantSource = Pick<ScheduleRecord, "id" | "name" | "tenants">;

/** Includes retired sources, so that their rows stay stopped. */
export function* findPerTenantSources(context: Context): Work<PerTenantSource[]> {
  const found: PerTenantSource[] = [];
  for (const managedBy of celeryOwners(context).filter((one) => isFromPython({ managedBy: one }))) {
    const find = { managedBy, tenant: ALL_TENANTS, sourceId: null };
    const sources = yield* findScheduleFields(find, ["headers", "managedBy", "tenants"]);
    found.push(...sources.filter(isPerTenant));
  }
  return found;
}

/** As `TranslationContext.perTenant`. */
export function* readPerTenantNames(context: Context): Work<Map<string, boolean>> {
  const sources = yield* findPerTenantSources(context);
  return new Map(sources.map(({ name, tenants }) => [name, tenants === "all+public"]));
}

/** The package reads a crontab of `public` in UTC, whatever the entry says of the tenants' zones. */
export const staysInUtc = (source: ScheduleRecord, tenant: string) =>
  tenant === PUBLIC_TENANT && source.timezone === "tenant" && isPerTenant(source);
