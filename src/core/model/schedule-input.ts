// A schedule as people write it, at every door.
import { z } from "zod";
import type { CronFields } from "../timing/cron/cron-line.js";
import type { ExceptInput } from "../timing/except.js";
import * as field from "./fields.js";
import type { RawJson } from "./json.js";
import { LIMITS } from "./limits.js";
import { examine } from "./scan-budget.js";
import type { Task } from "./task.js";

export const CATCH_UPS = ["latest", "all", "none"] as const;
export const OVERLAPS = ["allow", "skip", "queue", "replace"] as const;
export const STATUSES = ["active", "paused", "ended", "invalid", "retired"] as const;

export type CatchUp = (typeof CATCH_UPS)[number];
export type Overlap = (typeof OVERLAPS)[number];
export type ScheduleStatus = (typeof STATUSES)[number];
export type TenantChoice = "all" | "all+public" | readonly string[];

const timingText = field.text(LIMITS.textLength);

/** Any field may be left out; null gives it its default. */
export const schedulePatchSchema = z.strictObject({
  name: field.name.optional(),
  task: field.name.optional(),
  input: z.unknown().optional(),
  args: z.unknown().optional(),
  every: field.duration.nullish(),
  aligned: z.boolean().nullish(),
  cron: z
    .union([timingText, z.record(z.string(), z.unknown())], {
      error: 'is not a cron; write one line ("30 7 * * mon") or an object ({ hour: 7 })',
    })
    .nullish(),
  days: z.enum(["both", "either"]).nullish(),
  solar: timingText.nullish(),
  latitude: z.number().nullish(),
  longitude: z.number().nullish(),
  shift: field.duration.nullish(),
  at: field.instant.nullish(),
  rrule: timingText.nullish(),
  timezone: field.name.nullish(),
  enabled: z.boolean().nullish(),
  startAt: field.instant.nullish(),
  endAt: field.instant.nullish(),
  maxRuns: field.count.nullish(),
  catchUp: z.enum(CATCH_UPS).nullish(),
  catchUpWithin: field.duration.nullish(),
  overlap: z.enum(OVERLAPS).nullish(),
  except: z.unknown().optional(),
  pausedUntil: field.instant.nullish(),
  pauseAfterFailures: field.count.nullish(),
  alertAfter: field.duration.nullish(),
  editable: z.boolean().nullish(),
  jitter: field.duration.nullish(),
  expiresIn: field.duration.nullish(),
  ...field.routing,
  headers: z.unknown().optional(),
  tenant: field.tenantId.nullish(),
  tenants: z
    .union([z.enum(["all", "all+public"]), z.array(field.tenantId)], {
      error: 'is not "all", "all+public" or a list of tenant ids',
    })
    .nullish(),
  description: field.text(LIMITS.descriptionLength).nullish(),
  labels: field.labels.nullish(),
});

export const scheduleInputSchema = schedulePatchSchema.extend({ task: field.name });

type Optional<Fields> = { [Key in keyof Fields]?: Fields[Key] | null | undefined };

export type SchedulePatch<Input = unknown> = {
  name?: string | undefined;
  task?: string | Task<Input> | undefined;
  input?: NoInfer<Input> | RawJson;
} & Optional<{
  args: readonly unknown[] | RawJson;
  every: string;
  aligned: boolean;
  cron: string | CronFields;
  days: "both" | "either";
  solar: string;
  latitude: number;
  longitude: number;
  shift: string;
  at: Date | string;
  rrule: string;
  timezone: string;
  enabled: boolean;
  startAt: Date | string;
  endAt: Date | string;
  maxRuns: number;
  catchUp: CatchUp;
  catchUpWithin: string;
  overlap: Overlap;
  except: ExceptInput;
  pausedUntil: Date | string;
  pauseAfterFailures: number;
  alertAfter: string;
  editable: boolean;
  jitter: string;
  expiresIn: string;
  queue: string;
  priority: number;
  exchange: string;
  routingKey: string;
  headers: Record<string, unknown> | RawJson;
  tenant: string;
  tenants: TenantChoice;
  description: string;
  labels: Record<string, string>;
}>;

export type ScheduleInput<Input = unknown> = SchedulePatch<Input> & { task: string | Task<Input> };

/** Conditions that must all hold. */
export const scheduleMatchSchema = z.strictObject({
  ids: z.array(field.id).max(LIMITS.pageSize).optional(),
  /** A name, in which `*` stands for any text. */
  name: field.name.optional(),
  /** Text within the name or the task, in any case. */
  search: field.line(LIMITS.nameLength).optional(),
  task: field.name.optional(),
  tenant: field.tenantId.optional(),
  status: field.oneOrMore(z.enum(STATUSES)).optional(),
  enabled: z.boolean().optional(),
  labels: field.labels.optional(),
  queue: field.name.optional(),
  every: field.duration.optional(),
  cron: timingText.optional(),
  solar: timingText.optional(),
  rrule: timingText.optional(),
  timezone: field.name.optional(),
  managedBy: field.name.optional(),
  /** True for only the sources of a fan-out, false for none of them. */
  source: z.boolean().optional(),
});

export const scheduleFilterSchema = scheduleMatchSchema.extend({ ...field.paging, examine });

export type ScheduleMatch = z.input<typeof scheduleMatchSchema>;
export type ScheduleFilter = z.input<typeof scheduleFilterSchema>;
