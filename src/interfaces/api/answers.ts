// What the API gives. The compiler checks each endpoint's answer against its schema.

import { z } from "zod";
import { FLEET_NAMES } from "../../core/model/fleets.js";
import { IF_FAILED, ORIGINS, RUN_STATES } from "../../core/model/run.js";
import { fieldParts } from "../../core/model/schedule-fields.js";
import { STATUSES } from "../../core/model/schedule-input.js";
import { quotasSchema } from "../../core/model/tenant.js";
import { ACCESS_ROLES } from "../../operations/access/role.js";

export const answerText = z.string();
export const maybeText = answerText.nullable();
export const maybeInt = z.int().nullable();
export const answerInstant = z.date();
export const maybeInstant = answerInstant.nullable();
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
  task: answerText,
  input: json.describe('The paths that the task masks read "[masked]".'),
  args: z.array(json),
  headers: z.record(answerText, json).nullable(),
  exchange: maybeText,
  routingKey: maybeText,
};

export const scheduleAnswer = z.object({
  id: answerText,
  displayName: answerText,
  ...fieldParts("shown"),
  zone: answerText.describe('The IANA zone that applies, also where `timezone` is "tenant".'),
  inherited: z.array(answerText).describe("The fields that show the app's default."),
  status: z.enum(STATUSES),
  problem: maybeText,
  summary: answerText.describe("The timing in words."),
  warnings: z.array(answerText).describe("What is legal in its timing, but probably not meant."),
  nextRunAt: maybeInstant,
  lastRunAt: maybeInstant,
  runCount: z.int(),
  managedBy: maybeText,
  sourceId: maybeText,
  overrides: z.array(answerText),
  createdAt: answerInstant,
  updatedAt: answerInstant,
  version: z.int(),
});

export const change = z.object({
  id: answerText,
  schedule: answerText,
  tenant: maybeText,
  version: z.int(),
  action: answerText,
  at: answerInstant,
  actor: maybeText,
  door: answerText,
  note: maybeText,
  fields: z.array(z.object({ field: answerText, from: json, to: json })),
});

const runError = z.object({
  name: answerText,
  message: answerText,
  stack: answerText.optional(),
  code: answerText.optional(),
  cause: json.optional(),
});

export const runAnswer = z.object({
  id: answerText,
  tenant: answerText,
  ...payload,
  queue: answerText,
  priority: z.int(),
  schedule: maybeText,
  scheduleId: maybeText,
  origin: z.enum(ORIGINS),
  scheduledFor: answerInstant.describe("The occurrence or the ETA."),
  dueAt: maybeInstant,
  expiresAt: maybeInstant,
  state: z.enum(RUN_STATES),
  reason: maybeText,
  attempt: z.int(),
  node: maybeText,
  result: json,
  error: runError.nullable(),
  skipped: z.object({ from: answerInstant, to: answerInstant, count: maybeInt }).nullable(),
  retryOf: maybeText,
  enqueuedBy: maybeText.describe("The run whose handler enqueued it."),
  ifFailed: z.enum(IF_FAILED).nullable(),
  parentsLeft: maybeInt.describe("How many of the runs that it waits for still hold it back."),
  key: maybeText,
  target: z.enum(FLEET_NAMES).nullable(),
  externalId: maybeText,
  createdAt: answerInstant,
  sentAt: maybeInstant,
  startedAt: maybeInstant,
  finishedAt: maybeInstant,
  created: z
    .boolean()
    .optional()
    .describe("Only in the answer of an enqueue: false if the key's run is given instead."),
});

export const attemptAnswer = z.object({
  attempt: z.int(),
  node: maybeText,
  startedAt: maybeInstant,
  finishedAt: maybeInstant,
  outcome: answerText,
  error: runError.nullable(),
  logs: z.array(z.object({ at: answerInstant, level: answerText, message: answerText })),
  progress: json,
});

const pause = { paused: z.boolean(), pausedAt: maybeInstant, pausedBy: maybeText };

export const tenantAnswer = z.object({
  id: answerText,
  name: answerText,
  timezone: maybeText,
  calendar: maybeText,
  hosts: z.array(answerText),
  data: json,
  quotas: quotasSchema,
  ...pause,
  createdAt: answerInstant,
  updatedAt: answerInstant,
});

export const control = z.object({
  name: answerText,
  ...pause,
  concurrency: z
    .union([z.int(), z.object({ limit: z.int(), by: answerText.optional() })])
    .nullable(),
  rateLimit: z.object({ limit: z.int(), per: answerText, by: answerText.optional() }).nullable(),
});

export const keyAnswer = z.object({
  id: answerText,
  name: answerText,
  hint: answerText.describe("Its first characters."),
  role: z.enum(ACCESS_ROLES),
  tenant: maybeText,
  createdAt: answerInstant,
  createdBy: maybeText,
  lastUsedAt: maybeInstant,
  revokedAt: maybeInstant,
});
