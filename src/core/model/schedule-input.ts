// A schedule as people write it, whether in code, the CLI, the API, the admin or a file.
import { z } from "zod";
import * as field from "./fields.js";
import type { RawJson } from "./json.js";
import { LIMITS } from "./limits.js";
import { examine } from "./scan-budget.js";
import { fieldParts, type GivenFields } from "./schedule-fields.js";
import type { ByName, InputIfNeeded, Task } from "./task.js";

export const STATUSES = ["active", "paused", "ended", "invalid", "retired"] as const;

export type ScheduleStatus = (typeof STATUSES)[number];

/** Any field may be left out; null gives it its default. */
export const schedulePatchSchema = z.strictObject(fieldParts("accepts"));

export const scheduleInputSchema = schedulePatchSchema.extend({ task: field.name });

type Optional<Fields> = { [Key in keyof Fields]?: Fields[Key] | null | undefined };

export type SchedulePatch<Input = unknown> = {
  name?: string | undefined;
  task?: string | Task<Input> | undefined;
  input?: NoInfer<Input> | RawJson;
} & Optional<Omit<GivenFields, "name" | "task" | "input">>;

export type ScheduleInput<Input = unknown> = SchedulePatch<Input> & {
  task: string | Task<Input>;
} & InputIfNeeded<NoInfer<Input>>;

/** A list in which each schedule's input is held to its own task. */
export type ScheduleInputs<Inputs extends readonly unknown[], Also = unknown> = {
  readonly [Index in keyof Inputs]: (ScheduleInput<Inputs[Index]> | ByName<ScheduleInput>) & Also;
};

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
  cron: field.timingRule.optional(),
  solar: field.timingRule.optional(),
  rrule: field.timingRule.optional(),
  timezone: field.name.optional(),
  managedBy: field.name.optional(),
  /** True for only the sources of a fan-out, false for none of them. */
  source: z.boolean().optional(),
});

export const scheduleFilterSchema = scheduleMatchSchema.extend({ ...field.paging, examine });

export type ScheduleMatch = z.input<typeof scheduleMatchSchema>;
export type ScheduleFilter = z.input<typeof scheduleFilterSchema>;
