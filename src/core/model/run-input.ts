// What callers pass to enqueue runs, and to find them.
import { z } from "zod";
import * as field from "./fields.js";
import type { RawJson } from "./json.js";
import { LIMITS } from "./limits.js";
import { IF_EXISTS, IF_FAILED, ORIGINS, RUN_STATES } from "./run.js";
import { examine } from "./scan-budget.js";

export const etaSchema = z.strictObject({
  /** Without an offset it is read in the tenant's zone, or the app's. */
  at: field.instant.nullish(),
  delay: field.duration.nullish(),
});

const parentSchema = z.union([z.string(), z.object({ id: field.id })], {
  error: "is not a run, or a run's id as text",
});

export const enqueueOptionsSchema = etaSchema.extend({
  args: z.unknown().optional(),
  expiresIn: field.duration.nullish(),
  ...field.routing,
  headers: z.unknown().optional(),
  /** Names the newest run that was enqueued with it, for as long as that is kept. */
  key: field.line(LIMITS.keyLength).min(1).nullish(),
  /** What to do if the key names a run. Default "keep", which gives that run. */
  ifExists: z.enum(IF_EXISTS).nullish(),
  /** The runs that must succeed first: runs, their ids or, in `enqueueMany`, the `ref` of an item. */
  after: z.array(parentSchema).nullish(),
  /** What to do if one of those fails, expires or is cancelled. Default "wait", for its retry. */
  ifFailed: z.enum(IF_FAILED).nullish(),
  tenant: field.tenantId.nullish(),
});

export const runInputSchema = enqueueOptionsSchema.extend({
  task: field.name,
  input: z.unknown().optional(),
  /** A name for this item in the `after` of the call's other items. It is not stored. */
  ref: field.name
    .refine((ref) => !field.isId(ref), "would be taken for a run's id; put a letter in it")
    .nullish(),
});

export type Eta = z.input<typeof etaSchema>;

export type EnqueueOptions = Omit<
  z.input<typeof enqueueOptionsSchema>,
  "args" | "headers" | "after"
> & {
  after?: readonly (string | { id: string })[] | null | undefined;
  args?: readonly unknown[] | RawJson | undefined;
  headers?: Record<string, unknown> | RawJson | null | undefined;
};

/** The input may be left out only where `{}` would do. */
export type InputAndOptions<Input> =
  Record<never, never> extends Input
    ? [input?: Input | RawJson, options?: EnqueueOptions]
    : [input: Input | RawJson, options?: EnqueueOptions];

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
  /** The runs that this run's handler enqueued. */
  enqueuedBy: field.id.optional(),
  /** The runs that this run waits, or waited, for. */
  parentOf: field.id.optional(),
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
