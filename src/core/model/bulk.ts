import { z } from "zod";
import { invalid } from "../errors/tidebeat-error.js";

export const bulkOptionsSchema = z.strictObject({ dryRun: z.boolean().optional() });

export type BulkOptions = z.input<typeof bulkOptionsSchema>;

export const SAMPLE_SIZE = 100;

export interface BulkResult<Item> {
  /** How many were changed, or in a dry run would be. */
  count: number;
  /** The first hundred of them, or as many as fit a page if they are large. */
  sample: Item[];
  dryRun: boolean;
}

/** Refuses a condition with no value, as from an unset variable: it would match everything. */
export function checkConditions(filter: object): void {
  for (const [key, value] of Object.entries(filter ?? {})) {
    const blank = value === undefined || value === "";
    if (blank || (value?.constructor === Object && Object.keys(value).length === 0)) {
      throw invalid(key, "is empty; give a value");
    }
  }
}
