// Operations on many things have a path of their own, so that a schedule may be named "pause".
import { z } from "zod";
import { bulkOptionsSchema } from "../../../core/model/bulk.js";
import { runInputSchema, runMatchSchema } from "../../../core/model/run-input.js";
import {
  type ScheduleInput,
  type SchedulePatch,
  scheduleInputSchema,
  scheduleMatchSchema,
  schedulePatchSchema,
} from "../../../core/model/schedule-input.js";
import type { RunInput } from "../../../core/model/task.js";
import { retryOptionsSchema } from "../../../operations/runs/retry.js";
import { pauseOptionsSchema } from "../../../operations/schedules/edit.js";
import * as answers from "../answers.js";
import { endpoint } from "../endpoint.js";
import { idempotencyKey } from "./runs.js";

// The filter is required, so that an empty body does not mean everything.
const schedules = bulkOptionsSchema.extend({ filter: scheduleMatchSchema });
const runs = bulkOptionsSchema.extend({ filter: runMatchSchema });

export const bulkEndpoints = [
  endpoint({
    operation: "schedules.createMany",
    route: "POST /bulk/schedules/create",
    role: "operator",
    summary: "Create schedules, all or none",
    body: z.array(scheduleInputSchema),
    answer: z.array(answers.scheduleAnswer),
    statuses: [201],
    call: ({ beat, body }) => beat.schedules.createMany(body as ScheduleInput[]),
  }),
  endpoint({
    operation: "schedules.updateMany",
    route: "POST /bulk/schedules/update",
    role: "operator",
    summary: "Change all schedules that match",
    body: schedules.extend({ patch: schedulePatchSchema }),
    answer: answers.bulkOf(answers.scheduleAnswer),
    call: ({ beat, body: { filter, patch, ...options } }) =>
      beat.schedules.updateMany(filter, patch as SchedulePatch, options),
  }),
  endpoint({
    operation: "schedules.pauseMany",
    route: "POST /bulk/schedules/pause",
    role: "operator",
    summary: "Pause all schedules that match",
    body: schedules.extend(pauseOptionsSchema.shape),
    answer: answers.bulkOf(answers.scheduleAnswer),
    call: ({ beat, body: { filter, ...options } }) => beat.schedules.pauseMany(filter, options),
  }),
  endpoint({
    operation: "schedules.resumeMany",
    route: "POST /bulk/schedules/resume",
    role: "operator",
    summary: "Resume all schedules that match",
    body: schedules,
    answer: answers.bulkOf(answers.scheduleAnswer),
    call: ({ beat, body: { filter, ...options } }) => beat.schedules.resumeMany(filter, options),
  }),
  endpoint({
    operation: "schedules.removeMany",
    route: "POST /bulk/schedules/remove",
    role: "operator",
    summary: "Remove all schedules that match",
    body: schedules,
    answer: answers.bulkOf(answers.scheduleAnswer),
    call: ({ beat, body: { filter, ...options } }) => beat.schedules.removeMany(filter, options),
  }),
  endpoint({
    operation: "enqueueMany",
    route: "POST /bulk/runs/enqueue",
    role: "operator",
    summary: "Enqueue runs, all or none",
    body: z.array(runInputSchema),
    headers: ["Idempotency-Key", "traceparent"],
    answer: z.array(answers.runAnswer),
    statuses: [201],
    call({ c, beat, body }) {
      const key = idempotencyKey(c);
      const keyed = body.map((run, index) => ({
        ...run,
        // "join" and "replace" need the caller's own key, so none is derived from the header.
        key: run.key ?? ((run.ifExists ?? "keep") === "keep" ? key && `${key}#${index}` : null),
      }));
      return beat.enqueueMany(keyed as RunInput[]);
    },
  }),
  endpoint({
    operation: "runs.retryMany",
    route: "POST /bulk/runs/retry",
    role: "operator",
    summary: "Retry all finished runs that match",
    body: runs.extend(retryOptionsSchema.shape),
    answer: answers.bulkOf(answers.runAnswer),
    call: ({ beat, body: { filter, ...options } }) => beat.runs.retryMany(filter, options),
  }),
  endpoint({
    operation: "runs.cancelMany",
    route: "POST /bulk/runs/cancel",
    role: "operator",
    summary: "Cancel all unfinished runs that match",
    body: runs,
    answer: answers.bulkOf(answers.runAnswer),
    call: ({ beat, body: { filter, ...options } }) => beat.runs.cancelMany(filter, options),
  }),
  endpoint({
    operation: "runs.removeMany",
    route: "POST /bulk/runs/remove",
    role: "admin",
    summary: "Delete all finished runs that match",
    body: runs,
    answer: answers.bulkOf(answers.runAnswer),
    call: ({ beat, body: { filter, ...options } }) => beat.runs.removeMany(filter, options),
  }),
  endpoint({
    operation: "runs.prune",
    route: "POST /bulk/runs/prune",
    role: "admin",
    summary: "Delete the runs that have outlived their retention",
    answer: z.object({ count: z.int() }),
    call: async ({ beat }) => ({ count: await beat.runs.prune() }),
  }),
];
