// Limits on a task or a queue, which hold across all nodes.
import { z } from "zod";
import * as field from "./fields.js";

/** At most `limit` attempts start within any stretch of time as long as `per`. */
export interface RateLimit {
  limit: number;
  per: string;
  /** A path into the input. Each of a tenant's values there has the limit to itself. */
  by?: string | undefined;
}

/** How many runs may be under way at once: in all, or for each value at a path into the input. */
export type Concurrency = number | { limit: number; by?: string | undefined };

export interface WorkLimit {
  concurrency?: Concurrency | null | undefined;
  rateLimit?: RateLimit | null | undefined;
}

/** What an operator has set at run time. It overrides the configuration. */
export interface WorkControl extends WorkLimit {
  paused?: { by: string | null; at: number } | undefined;
}

export type LimitKind = "task" | "queue";

export const inputPath = field.name.regex(
  /^([^.*[\]]+|\[\d+\])(\.[^.*[\]]+|\[\d+\])*$/,
  'is not a path to one value of the input; write it like "account" or "users.0.id", with no "*"',
);

export const rateSchema = z.strictObject({ limit: field.count, per: field.duration });

export const limitFields = {
  concurrency: z
    .union([field.count, z.strictObject({ limit: field.count, by: inputPath.optional() })], {
      error: 'is not a limit; give a whole number from 1, or { limit: 1, by: "account" }',
    })
    .nullish(),
  rateLimit: rateSchema.extend({ by: inputPath.optional() }).nullish(),
};

export const workLimitSchema = z.strictObject(limitFields);

export function checkLimit({ rateLimit }: WorkLimit): void {
  if (rateLimit) field.positiveMs(rateLimit.per, "rateLimit.per");
}

/** What one allowance permits, be it that of a whole task, queue or tenant, or that of one value. */
export interface Allowance {
  concurrency?: number;
  rateLimit?: RateLimit;
}

/** A limit's parts by their `by`. The part under `undefined` applies to all runs together. */
export function allowancesOf({ concurrency, rateLimit }: WorkLimit) {
  const parts = new Map<string | undefined, Allowance>();
  if (typeof concurrency === "number") parts.set(undefined, { concurrency });
  else if (concurrency) parts.set(concurrency.by, { concurrency: concurrency.limit });
  if (rateLimit) parts.set(rateLimit.by, { ...parts.get(rateLimit.by), rateLimit });
  return parts;
}

/** In words: `2 at once for task "sync"`, or `10 per 1m for each "account" in task "sync"`. */
export function describeLimit(limit: WorkLimit, whole: string): string[] {
  return [...allowancesOf(limit)].flatMap(([by, { concurrency, rateLimit }]) => {
    const each = by === undefined ? ` for ${whole}` : ` for each ${JSON.stringify(by)} in ${whole}`;
    return [
      ...(concurrency ? [`${concurrency} at once${each}`] : []),
      ...(rateLimit ? [`${rateLimit.limit} per ${rateLimit.per}${each}`] : []),
    ];
  });
}
