// What the API gives. The compiler holds each endpoint's answer to its schema.
import { z } from "zod";
import { ORIGINS, RUN_STATES } from "../../core/model/run.js";
import { CATCH_UPS, OVERLAPS, STATUSES } from "../../core/model/schedule-input.js";
import { quotasSchema } from "../../core/model/tenant.js";
import { ACCESS_ROLES } from "../../operations/access/role.js";

export const text = z.string();
export const maybeText = text.nullable();
export const maybeInt = z.int().nullable();
export const instant = z.date();
export const maybeInstant = instant.nullable();
const json = z.unknown();

export const pageOf = <Item extends z.ZodType>(item: Item) =>
  z.object({
    items: z.array(item),
    cursor: maybeText.describe("Pass it back for the next page, until it is null."),
  });

export const bulkOf = <Item extends z.ZodType>(item: Item) =>
  z.object({
    count: z.int().describe("How many were changed, or in a dry run would be."),
    sample: z.array(item).describe("The first hundred."),
    dryRun: z.boolean(),
  });

const payload = {
  task: text,
  input: json.describe('The paths that the task masks read "[masked]".'),
  args: z.array(json),
  headers: z.record(text, json).nullable(),
  exchange: maybeText,
  routingKey: maybeText,
};

export const schedule = z.object({
  id: text,
  name: text,
  displayName: text,
  tenant: maybeText.describe("Null for the source of a fan-out."),
  tenants: z.union([z.enum(["all", "all+public"]), z.array(text).readonly()]).nullable(),
  ...payload,
  queue: maybeText,
  priority: maybeInt,
  every: maybeText,
  aligned: z.boolean(),
  cron: maybeText,
  days: z.enum(["both", "either"]).nullable(),
  solar: maybeText,
  latitude: z.number().nullable(),
  longitude: z.number().nullable(),
  shift: maybeText,
  at: maybeInstant,
  rrule: maybeText,
  timezone: text,
  zone: text.describe('The IANA zone that applies, also where `timezone` is "tenant".'),
  enabled: z.boolean(),
  startAt: maybeInstant,
  endAt: maybeInstant,
  maxRuns: maybeInt,
  catchUp: z.enum(CATCH_UPS),
  catchUpWithin: maybeText,
  overlap: z.enum(OVERLAPS),
  except: z.array(text),
  pausedUntil: maybeInstant,
  pauseAfterFailures: maybeInt,
  alertAfter: maybeText,
  editable: z.boolean(),
  jitter: maybeText,
  expiresIn: maybeText,
  description: maybeText,
  labels: z.record(text, text),
  inherited: z.array(text).describe("The fields that show the app's default."),
  status: z.enum(STATUSES),
  problem: maybeText,
  summary: text.describe("The timing in words."),
  nextRunAt: maybeInstant,
  lastRunAt: maybeInstant,
  runCount: z.int(),
  managedBy: maybeText,
  sourceId: maybeText,
  overrides: z.array(text),
  createdAt: instant,
  updatedAt: instant,
  version: z.int(),
});

export const change = z.object({
  id: text,
  schedule: text,
  tenant: maybeText,
  version: z.int(),
  action: text,
  at: instant,
  actor: maybeText,
  door: text,
  note: maybeText,
  fields: z.array(z.object({ field: text, from: json, to: json })),
});

const runError = z.object({
  name: text,
  message: text,
  stack: text.optional(),
  code: text.optional(),
  cause: json.optional(),
});

export const run = z.object({
  id: text,
  tenant: text,
  ...payload,
  queue: text,
  priority: z.int(),
  schedule: maybeText,
  scheduleId: maybeText,
  origin: z.enum(ORIGINS),
  scheduledFor: instant.describe("The occurrence or the ETA."),
  dueAt: maybeInstant,
  expiresAt: maybeInstant,
  state: z.enum(RUN_STATES),
  reason: maybeText,
  attempt: z.int(),
  node: maybeText,
  result: json,
  error: runError.nullable(),
  skipped: z.object({ from: instant, to: instant, count: maybeInt }).nullable(),
  retryOf: maybeText,
  key: maybeText,
  target: z.enum(["celery", "bullmq"]).nullable(),
  externalId: maybeText,
  createdAt: instant,
  sentAt: maybeInstant,
  startedAt: maybeInstant,
  finishedAt: maybeInstant,
});

export const attempt = z.object({
  attempt: z.int(),
  node: maybeText,
  startedAt: maybeInstant,
  finishedAt: maybeInstant,
  outcome: text,
  error: runError.nullable(),
  logs: z.array(z.object({ at: instant, level: text, message: text })),
  progress: json,
});

const pause = { paused: z.boolean(), pausedAt: maybeInstant, pausedBy: maybeText };

export const tenant = z.object({
  id: text,
  name: text,
  timezone: maybeText,
  hosts: z.array(text),
  data: json,
  quotas: quotasSchema,
  ...pause,
  createdAt: instant,
  updatedAt: instant,
});

export const control = z.object({
  name: text,
  ...pause,
  concurrency: maybeInt,
  rateLimit: z.object({ limit: z.int(), per: text }).nullable(),
});

export const key = z.object({
  id: text,
  name: text,
  hint: text.describe("Its first characters."),
  role: z.enum(ACCESS_ROLES),
  tenant: maybeText,
  createdAt: instant,
  createdBy: maybeText,
  lastUsedAt: maybeInstant,
  revokedAt: maybeInstant,
});
