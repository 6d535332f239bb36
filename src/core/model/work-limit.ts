// Limits on a task or a queue, which hold across all nodes.
import { z } from "zod";
import * as field from "./fields.js";

/** At most `limit` attempts start within any stretch of time as long as `per`. */
export interface RateLimit {
  limit: number;
  per: string;
}

export interface WorkLimit {
  concurrency?: number | null | undefined;
  rateLimit?: RateLimit | null | undefined;
}

/** What an operator has set at run time. It overrides the configuration. */
export interface WorkControl extends WorkLimit {
  paused?: { by: string | null; at: number } | undefined;
}

export type LimitKind = "task" | "queue";

export const limitFields = {
  concurrency: field.count.nullish(),
  rateLimit: z.strictObject({ limit: field.count, per: field.duration }).nullish(),
};

export const workLimitSchema = z.strictObject(limitFields);

export function checkLimit({ rateLimit }: WorkLimit): void {
  if (rateLimit) field.positiveMs(rateLimit.per, "rateLimit.per");
}
