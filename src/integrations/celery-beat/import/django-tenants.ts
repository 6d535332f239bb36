/** Makes Tidebeat's tenants what Django's are. Tenants that Django never had are left alone. */
import { quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { ALL_TENANTS } from "../../../core/model/schedule-spec.js";
import { lockActiveRuns } from "../../../core/store/queries/runs.js";
import { readSharedValue, writeSharedValues } from "../../../core/store/queries/shared-values.js";
import { findHosts, readTenantRules } from "../../../core/store/queries/tenants.js";
import type { Work } from "../../../core/store/sql/work.js";
import { cancelLocked } from "../../../operations/runs/cancel.js";
import type { Context } from "../../../operations/scope/scope.js";
import { previewTenants, readTenant, storeTenants } from "../../../operations/tenants/save.js";
import type { DjangoTenants } from "./beat-entry.js";

const KEY = "django tenants";
const MOST_HOSTS = 100;

/** What Django listed at the last reading. A tenant that is missing now was deleted since. */
interface Listed {
  hosts: [tenant: string, hosts: readonly string[]][];
  /** Those that are paused only because they were deleted. */
  stopped: string[];
  /** All that were deleted, and that Tidebeat still has. */
  gone: string[];
}

function parseListed(text: string | undefined): Listed {
  return text === undefined ? { hosts: [], stopped: [], gone: [] } : JSON.parse(text);
}

/** The tenants that Django has, or once had. */
export function* readEverListed(): Work<Set<string>> {
  const { hosts, gone } = parseListed(yield* readSharedValue(KEY));
  return new Set([...hosts.map(([id]) => id), ...gone]);
}

type Given = ReturnType<typeof readTenant>;

/** Whether Django lists its tenants, and this one is not among them. */
export function isAbsent(tenant: string, tenants: DjangoTenants | undefined): boolean {
  if (!tenants || tenant === PUBLIC_TENANT || tenant === ALL_TENANTS) return false;
  return !tenants.has(tenant);
}

export const noSuchTenant = (tenant: string) =>
  `Django has no tenant with the schema ${quote(tenant)}, so nothing is sent; delete the row`;

/**
 * A tenant that has been deleted is paused and keeps its history. Its waiting runs are cancelled, as
 * a worker runs a task for a missing schema in `public`. The caller holds the follow state's lock.
 */
export function* storeDjangoTenants(context: Context, tenants: DjangoTenants) {
  const text = yield* readSharedValue(KEY);
  const listed = parseListed(text);
  const { gone } = listed;
  const before = new Map(listed.hosts);
  const warnings: string[] = [];
  const valid = (id: string, fields: object): Given | undefined => {
    try {
      return readTenant({ id, ...fields });
    } catch (error) {
      if (!(error instanceof TidebeatError)) throw error;
      warnings.push(`Of Django's tenant ${quote(id)}, this is left out: ${error.message}`);
      return undefined;
    }
  };

  const known = yield* readTenantRules([...before.keys(), ...gone, ...tenants.keys()]);
  const deleted = [...before.keys()].filter((id) => isAbsent(id, tenants) && known.has(id));
  const owners = new Map((yield* findHosts()).map(({ host, tenant }) => [host, tenant]));
  // A host name that was given in Tidebeat stays, and one that Django gave goes when Django drops it.
  for (const [id, hosts] of before) {
    if (tenants.has(id) && tenants.get(id)?.hosts === undefined) continue;
    for (const host of hosts) if (owners.get(host) === id) owners.delete(host);
  }
  const own = new Map<string, string[]>();
  for (const [host, id] of owners) own.set(id, [...(own.get(id) ?? []), host]);

  const after: Listed = { hosts: [], stopped: [], gone: [] };
  const given: Given[] = [];
  for (const [id, { timezone, hosts }] of tenants) {
    if (!valid(id, {})) continue;
    const tenant = { id, ...valid(id, { timezone }) };
    const free = (hosts ?? [])
      .map((host) => host.toLowerCase())
      .filter((host) => {
        if ((owners.get(host) ?? id) !== id) {
          warnings.push(
            `The host ${quote(host)} of Django's tenant ${quote(id)} is another tenant's.`,
          );
          return false;
        }
        return valid(id, { hosts: [host] }) && owners.set(host, id);
      });
    if (hosts) tenant.hosts = hostsText([...free, ...(own.get(id) ?? [])]);
    if (listed.stopped.includes(id)) tenant.paused = false;
    after.hosts.push([id, hosts ? free : (before.get(id) ?? [])]);
    given.push(tenant);
  }
  for (const id of deleted) given.push({ id, paused: true, hosts: hostsText(own.get(id) ?? []) });
  const isStillGone = (id: string) => known.has(id) && !tenants.has(id);
  after.gone = [...gone.filter(isStillGone), ...deleted];
  after.stopped = [
    ...listed.stopped.filter(isStillGone),
    ...deleted.filter((id) => !known.get(id)?.paused),
  ];

  yield* storeTenants(context, given.length > 0 ? yield* previewTenants(context, given) : []);
  for (const tenant of deleted) yield* cancelWaiting(context, tenant);
  if (JSON.stringify(after) !== text) yield* writeSharedValues([[KEY, JSON.stringify(after)]]);
  return { added: given.map(({ id }) => id).filter((id) => !known.has(id)), warnings };
}

const hostsText = (hosts: string[]) => JSON.stringify([...new Set(hosts)].slice(0, MOST_HOSTS));

function* cancelWaiting(context: Context, tenant: string): Work<void> {
  for (;;) {
    const runs = yield* lockActiveRuns({ tenant, state: ["scheduled", "pending"], limit: 1_000 });
    if (runs.length === 0) return;
    yield* cancelLocked(context, runs, "its tenant was deleted in Django");
  }
}
