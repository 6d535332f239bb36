// What callers pass to enqueue runs, and to find them.
import { z } from "zod";
import * as field from "./fields.js";
import type { RawJson } from "./json.js";
import { LIMITS } from "./limits.js";
import { ORIGINS, RUN_STATES } from "./run.js";
import { examine } from "./scan-budget.js";
import type { Task } from "./task.js";

export const etaSchema = z.strictObject({
  /** Without an offset it is read in the tenant's zone, or the app's. */
  at: field.instant.nullish(),
  delay: field.duration.nullish(),
});

export const enqueueOptionsSchema = etaSchema.extend({
  args: z.unknown().optional(),
  expiresIn: field.duration.nullish(),
  ...field.routing,
  headers: z.unknown().optional(),
  /** While a run with this key is kept, enqueueing again gives that run. */
  key: field.line(LIMITS.keyLength).min(1).nullish(),
  tenant: field.tenantId.nullish(),
});

export const runInputSchema = enqueueOptionsSchema.extend({
  task: field.name,
  input: z.unknown().optional(),
});

export type Eta = z.input<typeof etaSchema>;

export type EnqueueOptions = Omit<z.input<typeof enqueueOptionsSchema>, "args" | "headers"> & {
  args?: readonly unknown[] | RawJson | undefined;
  headers?: Record<string, unknown> | RawJson | null | undefined;
};

export type RunInput<Input = unknown> = EnqueueOptions & {
  task: string | Task<Input>;
  input?: NoInfer<Input> | RawJson;
};

/** Conditions that must all hold. */
export const runMatchSchema = z.strictObject({
  ids: z.array(field.id).max(LIMITS.pageSize).optional(),
  state: field.oneOrMore(z.enum(RUN_STATES)).optional(),
  task: field.name.optional(),
  schedule: field.name.optional(),
  scheduleId: field.id.optional(),
  tenant: field.tenantId.optional(),
  queue: field.name.optional(),
  origin: z.enum(ORIGINS).optional(),
  key: field.line(LIMITS.keyLength).optional(),
  retryOf: field.id.optional(),
  /** Whether a retry of it has been made. */
  retried: z.boolean().optional(),
  externalId: field.line(LIMITS.keyLength).optional(),
  finished: z.boolean().optional(),
  /** When it finished or, if it has not, was created: an instant, or a duration before now. */
  since: field.instant.optional(),
  until: field.instant.optional(),
});

export const runFilterSchema = runMatchSchema.extend({ ...field.paging, examine });

export type RunMatch = z.input<typeof runMatchSchema>;
export type RunFilter = z.input<typeof runFilterSchema>;
