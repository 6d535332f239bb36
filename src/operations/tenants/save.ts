// Saves tenants, any number at once, and brings their schedules in line.

import { invalid, quote, TidebeatError } from "../../core/errors/tidebeat-error.js";
import { aboutItem, check, forItem } from "../../core/model/check.js";
import { toJsonText } from "../../core/model/json.js";
import {
  checkQuotas,
  limitsRuns,
  type TenantRecord,
  tenantInputSchema,
  writableTenant,
} from "../../core/model/tenant.js";
import { noteTenantsLimitRuns } from "../../core/store/queries/settings.js";
import {
  findTenantBatch,
  findTenantFacts,
  replaceHosts,
  type TenantFacts,
  type TenantToWrite,
  writeTenants,
} from "../../core/store/queries/tenants.js";
import { inBatches } from "../../core/store/sql/batches.js";
import { lengthOf } from "../../core/store/sql/columns.js";
import { notify, type Work } from "../../core/store/sql/work.js";
import { checkZone } from "../../core/timing/zone.js";
import { checkTenantCalendars } from "../schedules/calendar-lookup.js";
import { copyToNewTenants, lockFanOut } from "../schedules/fan-out.js";
import { reviewTenants } from "../schedules/review.js";
import { checkOwnFields, requireOperator, tenantFor } from "../scope/confinement.js";
import type { Context } from "../scope/scope.js";

export interface SavedTenant {
  before: TenantFacts | undefined;
  /** With `data` only if that changes. */
  record: TenantToWrite;
  changed: boolean;
}

type Given = { id: string } & Partial<TenantRecord>;

const BATCH = 2_000;
const FIELDS = ["name", "timezone", "calendar", "hosts", "data", "quotas", "paused"] as const;
const PLANNING_FIELDS = ["timezone", "calendar", "quotas", "paused"] as const;

export function readTenant(input: unknown): Given {
  const { id, name, timezone, calendar, hosts, data, quotas, paused } = check(
    tenantInputSchema,
    writableTenant(input),
    "a tenant",
  );
  const given: Given = { id };
  if (name !== undefined) given.name = name || id;
  if (timezone !== undefined)
    given.timezone = timezone === null ? null : checkZone(timezone, "timezone");
  if (calendar !== undefined) given.calendar = calendar;
  if (hosts !== undefined)
    given.hosts = JSON.stringify([...new Set(hosts?.map((host) => host.toLowerCase()))]);
  if (data !== undefined) given.data = toJsonText(data, "data");
  if (quotas) checkQuotas(quotas);
  if (quotas !== undefined) given.quotas = JSON.stringify(quotas ?? {});
  if (paused !== undefined) given.paused = paused;
  return given;
}

export function readTenants(inputs: readonly unknown[]): Given[] {
  if (!Array.isArray(inputs)) throw invalid("tenants", `${quote(inputs)} is not a list`);
  const ids = new Set<string>();
  return inputs.map((input, index) =>
    forItem(index, input, () => {
      const given = readTenant(input);
      if (ids.has(given.id)) throw invalid("id", `${quote(given.id)} is given twice; remove one`);
      ids.add(given.id);
      return given;
    }),
  );
}

/** Locks the tenants, and gives what they would become. A field that is left out stays as it is. */
export function* previewTenants(context: Context, inputs: readonly Given[]): Work<SavedTenant[]> {
  for (const { id } of inputs) tenantFor(context, id);
  // The fan-out lock comes before any tenant's row, as when a source is saved, to avoid deadlock.
  yield* lockFanOut();
  const existing = yield* findTenantFacts({ id: inputs.map(({ id }) => id), lock: true });
  const byId = new Map(existing.map((record) => [record.id, record]));
  const unchanged = yield* findSameData(inputs.filter(({ id }) => byId.has(id)));
  const saved = inputs.map(({ data, ...others }) => {
    const same =
      data === undefined || (byId.has(others.id) ? unchanged.has(others.id) : data === "{}");
    return merge(context, byId.get(others.id), same ? others : { ...others, data });
  });
  const switched = saved.filter(
    ({ before, record }) => record.calendar !== (before?.calendar ?? null),
  );
  yield* checkTenantCalendars(switched.map(({ record }) => record));
  return saved;
}

/** The ids of the tenants that are given the `data` that they have. */
function* findSameData(inputs: readonly Given[]): Work<Set<string>> {
  const same = new Set<string>();
  const withData = inputs.filter(({ data }) => data !== undefined);
  for (const some of inBatches(withData, lengthOf, { rows: BATCH })) {
    const given = new Map(some.map(({ id, data }) => [id, data]));
    for (let after: string | undefined, more = true; more; ) {
      const { rows, full } = yield* findTenantBatch({ id: [...given.keys()], after, limit: BATCH });
      for (const { id, data } of rows) if (given.get(id) === data) same.add(id);
      [after, more] = [rows.at(-1)?.id, full];
    }
  }
  return same;
}

export function* storeTenants(context: Context, saved: readonly SavedTenant[]): Work<void> {
  const changed = saved.filter((one) => one.changed);
  if (changed.length === 0) return;
  yield* writeTenants(changed.map(({ record }) => record));
  yield* storeHosts(saved);
  const limited = changed.some(({ record }) => limitsRuns(JSON.parse(record.quotas)));
  if (limited && !context.settings.stored.tenantsLimitRuns) yield* noteTenantsLimitRuns();
  const idsOf = (some: readonly SavedTenant[]) => some.map(({ record }) => record.id);
  const replanned = changed.filter(({ before, record }) =>
    PLANNING_FIELDS.some((key) => before?.[key] !== record[key]),
  );
  // A new tenant may have schedules already, which were invalid because it did not exist.
  yield* reviewTenants(context, idsOf(replanned));
  yield* copyToNewTenants(context, idsOf(changed.filter(({ before }) => !before)));
  yield* notify("runs");
}

function merge(context: Context, before: TenantFacts | undefined, given: Given): SavedTenant {
  const { now, actor } = context;
  if (!before) requireOperator(context, "add a tenant");
  const base: TenantToWrite = before ?? {
    id: given.id,
    name: given.id,
    timezone: null,
    calendar: null,
    hosts: "[]",
    quotas: "{}",
    paused: false,
    pausedAt: null,
    pausedBy: null,
    resumedAt: null,
    createdAt: now,
    updatedAt: now,
  };
  const record: TenantToWrite = { ...base, ...given };
  const fields = FIELDS.filter((key) => record[key] !== base[key]);
  checkOwnFields(context, fields);
  if (fields.length > 0) record.updatedAt = now;
  if (fields.includes("paused")) {
    Object.assign(
      record,
      record.paused ? { pausedAt: now, pausedBy: actor, resumedAt: null } : { resumedAt: now },
    );
  }
  return { before, record, changed: !before || fields.length > 0 };
}

function* storeHosts(saved: readonly SavedTenant[]): Work<void> {
  const moved = saved.filter(({ before, record }) => record.hosts !== (before?.hosts ?? "[]"));
  if (moved.length === 0) return;
  const hosts = moved.flatMap(({ record }) =>
    (JSON.parse(record.hosts) as string[]).map((host) => ({ host, tenant: record.id })),
  );
  const [taken] = yield* replaceHosts(
    moved.map(({ record }) => record.id),
    hosts,
  );
  if (!taken) return;
  const message = `hosts: ${quote(taken.host)} belongs to another tenant; take it from that one first`;
  const error = new TidebeatError("already_exists", message, { field: "hosts" });
  const index = saved.findIndex(({ record }) => record.id === taken.tenant);
  throw saved.length > 1 ? aboutItem(error, index, { id: taken.tenant }) : error;
}
