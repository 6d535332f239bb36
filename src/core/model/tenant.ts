import { z } from "zod";
import { quote, TidebeatError } from "../errors/tidebeat-error.js";
import { durationMs } from "../timing/duration.js";
import type { Instant } from "../timing/instant.js";
import * as field from "./fields.js";
import { keptAsWritten, withJson } from "./json.js";
import { LIMITS } from "./limits.js";
import { checkLimit, rateSchema } from "./work-limit.js";

/** One duration is for all finished runs. Ended one-offs and changes are kept unless given their own. */
export const retentionSchema = z.union(
  [
    field.duration,
    z.strictObject({
      finished: field.duration.optional(),
      failed: field.duration.optional(),
      schedules: field.duration.optional(),
      changes: field.duration.optional(),
    }),
  ],
  {
    error:
      'is not a retention; give a duration ("7d") or { finished: "7d", failed: "30d" }, which also takes schedules and changes',
  },
);

export type Retention = z.input<typeof retentionSchema>;

/** A quota that is left out follows `tenantDefaults`; null lifts it. */
export const quotasSchema = z.strictObject({
  concurrency: field.count.nullish(),
  rateLimit: rateSchema.nullish(),
  maxSchedules: z.int().min(0).nullish(),
  /** Its runs that are `scheduled` or `pending`. */
  maxWaitingRuns: z.int().min(0).nullish(),
  /** Of the `input` and `args` of one run or schedule together, as JSON. */
  maxInputBytes: z.int().min(0).nullish(),
  minInterval: field.duration.nullish(),
  /** The tasks that the tenant may schedule, with `*` for any text. */
  tasks: z.array(field.name).nullish(),
  retention: retentionSchema.nullish(),
});

export type Quotas = z.input<typeof quotasSchema>;

/** Whether making a run has to be checked against these quotas. */
export function limitsRuns(quotas: Quotas | undefined): boolean {
  return quotas?.maxWaitingRuns != null || quotas?.maxInputBytes != null;
}

/** What `maxInputBytes` measures. An input or args that were left out are nothing. */
export function inputBytes({ input, args }: { input: string; args: string }): number {
  return (
    (input === "{}" ? 0 : Buffer.byteLength(input)) + (args === "[]" ? 0 : Buffer.byteLength(args))
  );
}

export function inputOverQuota(tenant: string, bytes: number, most: number): TidebeatError {
  return new TidebeatError(
    "quota_exceeded",
    `input: is ${bytes} bytes of JSON with its args, and tenant ${quote(tenant)} may use ${most}; ` +
      'store the data elsewhere and pass a reference, or raise its "maxInputBytes" quota',
    { field: "input" },
  );
}

export function checkRetention(retention: Retention | null | undefined): void {
  if (typeof retention === "string") return void durationMs(retention, "retention");
  for (const [key, duration] of Object.entries(retention ?? {}))
    if (duration !== undefined) durationMs(duration, `retention.${key}`);
}

export function checkQuotas({ rateLimit, minInterval, retention }: Quotas): void {
  checkLimit({ rateLimit });
  if (minInterval != null) durationMs(minInterval, "minInterval");
  checkRetention(retention);
}

const host = z
  .string()
  .max(253)
  .regex(/^[\w-]+(\.[\w-]+)*$/, "is not a host name; write it with no scheme or port");

export const tenantPatchSchema = z.strictObject({
  name: field.line(LIMITS.nameLength).nullish(),
  timezone: field.name.nullish(),
  /** The name of one of its own calendars, or of one of the operator's. */
  calendar: field.name.nullish(),
  hosts: z.array(host).max(100).nullish(),
  data: z.unknown().optional(),
  paused: z.boolean().optional(),
  /** Replaces all of the tenant's own quotas. */
  quotas: quotasSchema.nullish(),
});

export const tenantInputSchema = tenantPatchSchema.extend({ id: field.tenantId });

const READ_ONLY_KEYS = ["pausedAt", "pausedBy", "createdAt", "updatedAt"];

/** A tenant that was read can be saved as it is. Nothing else may have the read-only fields. */
export function writableTenant(input: unknown): unknown {
  if (!READ_ONLY_KEYS.every((key) => key in Object(input))) return input;
  const fields = Object.entries(input as object).filter(([key]) => !READ_ONLY_KEYS.includes(key));
  return { ...Object.fromEntries(fields), data: keptAsWritten(input as object, "data") };
}

export const tenantFilterSchema = z.strictObject({
  paused: z.boolean().optional(),
  host: field.line(253).optional(),
  /** Text within the id or the name. */
  search: field.line(LIMITS.nameLength).optional(),
  ...field.paging,
});

export type TenantInput = z.input<typeof tenantInputSchema>;
export type TenantPatch = z.input<typeof tenantPatchSchema>;
export type TenantFilter = z.input<typeof tenantFilterSchema>;

export interface TenantRecord {
  id: string;
  name: string;
  timezone: string | null;
  calendar: string | null;
  hosts: string;
  data: string;
  quotas: string;
  paused: boolean;
  /** The latest pause, kept after a resume so that a gap in the runs can be explained. */
  pausedAt: Instant | null;
  pausedBy: string | null;
  resumedAt: Instant | null;
  createdAt: Instant;
  updatedAt: Instant;
}

export interface Tenant {
  id: string;
  name: string;
  /** Null follows the app's zone. */
  timezone: string | null;
  /** What schedules with the calendar "tenant" follow. Null is Monday to Friday. */
  calendar: string | null;
  hosts: string[];
  data: unknown;
  quotas: Quotas;
  paused: boolean;
  pausedAt: Date | null;
  pausedBy: string | null;
  createdAt: Date;
  updatedAt: Date;
}

export function toTenant(record: TenantRecord): Tenant {
  const { id, name, timezone, calendar, paused } = record;
  const tenant = {
    id,
    name,
    timezone,
    calendar,
    hosts: JSON.parse(record.hosts) as string[],
    quotas: JSON.parse(record.quotas) as Quotas,
    paused,
    pausedAt: paused ? field.toDate(record.pausedAt) : null,
    pausedBy: paused ? record.pausedBy : null,
    createdAt: new Date(record.createdAt),
    updatedAt: new Date(record.updatedAt),
  };
  return withJson(tenant, { data: record.data });
}
