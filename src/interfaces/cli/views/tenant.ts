import type { Tenant } from "../../../core/model/tenant.js";
import { formatOffset, offsetAt } from "../../../core/timing/zone.js";
import type { Line } from "../output.js";
import type { Listing } from "./listing.js";
import { details } from "./table.js";
import { jsonOf, stateOf, when } from "./words.js";

const statusOf = ({ paused }: Tenant) => stateOf(paused ? "paused" : "active");

const zoneOf = ({ timezone }: Tenant, now: number) =>
  timezone === null ? "the app's" : `${timezone} (${formatOffset(offsetAt(timezone, now))})`;

export const tenantListing = (now: number): Listing<Tenant> => ({
  noun: "tenant",
  columns: {
    id: ({ id }) => id,
    name: ({ name }) => name,
    status: statusOf,
    timezone: (tenant) => zoneOf(tenant, now),
    hosts: ({ hosts }) => hosts.join(", "),
  },
});

export function tenantDetails(tenant: Tenant, now: number): Line[] {
  return details({
    id: tenant.id,
    name: tenant.name,
    status: statusOf(tenant),
    paused: when(tenant.pausedAt, now),
    "paused by": tenant.pausedBy,
    timezone: zoneOf(tenant, now),
    calendar: tenant.calendar,
    hosts: tenant.hosts.join(", "),
    data: jsonOf(tenant, "data"),
    quotas: jsonOf(tenant, "quotas"),
    created: when(tenant.createdAt, now),
  });
}
