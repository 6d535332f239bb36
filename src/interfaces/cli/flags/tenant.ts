import {
  type Quotas,
  quotasSchema,
  type Retention,
  type TenantPatch,
} from "../../../core/model/tenant.js";
import {
  type Flag,
  type FlagValues,
  json,
  list,
  numberFlag,
  parsed,
  section,
  textFlag,
  textOrObject,
} from "./flag.js";
import { readRate } from "./rate.js";
import { unset } from "./unset.js";

/** "unlimited" lifts a quota that `tenantDefaults` sets. */
function liftable<Value>(flag: Flag<Value>): Flag<Value | null> {
  return {
    ...flag,
    read: (texts, ...rest) => (texts[0] === "unlimited" ? null : flag.read(texts, ...rest)),
  };
}

export const TENANT_FLAGS = {
  name: textFlag("<text>", "its name for people"),
  timezone: textFlag("<zone>", 'its zone, which schedules with the zone "tenant" follow'),
  calendar: textFlag("<name>", 'its calendar, which schedules with the calendar "tenant" follow'),
  hosts: { ...list("<names>", "host names on which the admin shows it alone"), alias: "--host" },
  data: json("anything that the application keeps with it"),
  ...section('Quotas (by default those of tenantDefaults; "unlimited" lifts one)', {
    concurrency: liftable(numberFlag("runs under way at once")),
    rateLimit: liftable(parsed("<n/duration>", "starts in any such time: 100/m", readRate)),
    maxSchedules: liftable(numberFlag("the most schedules")),
    maxWaitingRuns: liftable(numberFlag("the most runs that are scheduled or pending")),
    maxInputBytes: liftable(numberFlag("the largest input and args of a run, as JSON")),
    minInterval: liftable(textFlag("<duration>", "the shortest time between occurrences")),
    tasks: liftable(list("<patterns>", "the tasks that it may schedule, with * for any text")),
    retention: textOrObject<Retention>("<duration>", "how long its finished runs are kept"),
  }),
};

export const UNSET = unset(Object.keys(TENANT_FLAGS));

/** The library replaces a tenant's quotas as a whole, and a flag changes only its own. */
export function tenantPatch(
  { unset = [], ...flags }: FlagValues<typeof TENANT_FLAGS> & { unset?: string[] },
  before: Quotas = {},
): TenantPatch {
  const patch: Record<string, unknown> = {};
  const quotas: Record<string, unknown> = { ...before };
  const isQuota = (key: string) => key in quotasSchema.shape;
  for (const key of unset) {
    if (isQuota(key)) delete quotas[key];
    else patch[key] = key === "data" ? {} : null;
  }
  for (const [key, value] of Object.entries(flags)) (isQuota(key) ? quotas : patch)[key] = value;
  return [...unset, ...Object.keys(flags)].some(isQuota) ? { ...patch, quotas } : patch;
}
