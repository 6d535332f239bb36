// The small schemas that the shapes are made of.
import { z } from "zod";
import { invalid, quote } from "../errors/tidebeat-error.js";
import { durationMs } from "../timing/duration.js";
import { toJsonText } from "./json.js";
import { LIMITS } from "./limits.js";

export const PUBLIC_TENANT = "public";

const ONE_LINE = /^[^\p{Cc}\p{Surrogate}]*$/u;
const STORABLE = /^[^\0\p{Surrogate}]*$/u;

const onOneLine = (schema: z.ZodString) =>
  schema.refine((text) => ONE_LINE.test(text), "holds a control character; remove it");

export const line = (length: number) => onOneLine(z.string().max(length));

export const text = (length: number) =>
  z
    .string()
    .max(length)
    .refine((text) => STORABLE.test(text), "holds a NUL or half a Unicode character; remove it");

export const name = line(LIMITS.nameLength)
  .min(1)
  .refine((text) => text.trim() === text, "starts or ends with a space; remove it")
  .refine((text) => text !== "." && text !== "..", "cannot be part of a URL; choose another name");

export const tenantId = name.refine((id) => id !== "*", "is reserved; choose another id");

export const duration = z
  .string({ error: 'is not a duration; give it a unit, as in "30s" or "2 days"' })
  .pipe(line(LIMITS.nameLength));

export const instant = z.union([z.date(), line(LIMITS.nameLength)], {
  error: 'is not an instant; give a Date, or text such as "2027-03-01T09:00Z"',
});

/** The text of a cron, a solar event or a recurrence rule. */
export const timingRule = text(LIMITS.textLength);

export const count = z.int().min(1).max(2_147_483_647);

const ID = /^[1-9]\d{0,17}$/;

export const id = z.string().regex(ID, "is not an id; ids are digits, given as text");

export function isId(value: string): boolean {
  return ID.test(value);
}

export const labels = z
  .record(name, line(LIMITS.textLength))
  .refine((map) => Object.keys(map).length <= LIMITS.labels, `has over ${LIMITS.labels} labels`);

export const routing = {
  queue: name.nullish(),
  priority: z.int().min(0).max(255).nullish(),
  exchange: line(255).nullish(),
  routingKey: line(255).nullish(),
};

export const paging = {
  limit: z.int().min(1).max(LIMITS.pageSize).optional(),
  // It has no limit of length: it encodes names, and plain SQL can store a name of any length.
  cursor: onOneLine(z.string()).nullish(),
};

export const DEFAULT_PAGE_SIZE = 100;

export interface Page<Item> {
  items: Item[];
  /** Pass it back for the next page; null on the last. */
  cursor: string | null;
}

export const oneOrMore = <Item extends z.ZodType>(item: Item) =>
  z.union([item, z.array(item).min(1).max(LIMITS.pageSize)], {
    error: (issue) => issue.errors?.[0]?.[0]?.message,
  });

export function listText(value: unknown, field: string): string {
  const json = toJsonText(value, field);
  if (json.startsWith("[")) return json;
  throw invalid(field, `${quote(json)} is not a list; write it as [1, "two"]`);
}

export function objectText(value: unknown, field: string): string {
  const json = toJsonText(value, field);
  if (json.startsWith("{")) return json;
  throw invalid(field, `${quote(json)} is not an object; write it as {"key": "value"}`);
}

export function toDate(instant: number | string | null): Date | null {
  return instant === null ? null : new Date(instant);
}

export function positiveMs(value: unknown, field: string): number {
  const length = durationMs(value, field);
  if (length > 0) return length;
  throw invalid(field, `${quote(value)} is no time at all; give at least "1ms", or leave it out`);
}
