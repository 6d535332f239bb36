import type { Context } from "hono";
import { z } from "zod";
import { invalid, quote, TidebeatError } from "../../../core/errors/tidebeat-error.js";
import { check } from "../../../core/model/check.js";
import * as field from "../../../core/model/fields.js";
import { RUN_STATES, type Run } from "../../../core/model/run.js";
import {
  type EnqueueOptions,
  enqueueOptionsSchema,
  etaSchema,
  runFilterSchema,
  runInputSchema,
} from "../../../core/model/run-input.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import { durationMs } from "../../../core/timing/duration.js";
import { staleFilterSchema } from "../../../operations/diagnosis/stale.js";
import { attemptFilterSchema } from "../../../operations/runs/find.js";
import { relativeFilterSchema } from "../../../operations/runs/relatives.js";
import { retryOptionsSchema } from "../../../operations/runs/retry.js";
import type { Env } from "../../http/request.js";
import * as answers from "../answers.js";
import { endpoint, setLocation } from "../endpoint.js";

const LONGEST_WAIT_MS = 300_000;

export function started(c: Context<Env>, run: Run): Run {
  setLocation(c, "runs", run.id);
  return run;
}

/** The header's value may be bare or, as the IETF's draft writes it, in quotes. */
export function idempotencyKey(c: Context): string | undefined {
  const written = c.req.header("idempotency-key")?.replace(/^"(.*)"$/, "$1");
  return check(enqueueOptionsSchema.shape.key, written, "Idempotency-Key") ?? undefined;
}

const stateCounts = z.partialRecord(z.enum(RUN_STATES), z.int());

export const runEndpoints = [
  endpoint({
    operation: "enqueue",
    route: "POST /runs",
    role: "operator",
    summary: "Enqueue a run, for now or for later",
    body: runInputSchema,
    headers: ["Idempotency-Key", "traceparent"],
    answer: answers.runAnswer,
    statuses: [201],
    async call({ c, beat, body: { task, input, ...options } }) {
      const key = idempotencyKey(c) ?? options.key;
      if (options.key != null && options.key !== key) {
        throw invalid("key", `${quote(options.key)} is not the Idempotency-Key; give one of them`);
      }
      if (idempotencyKey(c) !== undefined && (options.ifExists ?? "keep") !== "keep") {
        const problem = `${quote(options.ifExists)} cannot go with an Idempotency-Key; give key instead`;
        throw invalid("ifExists", problem);
      }
      return started(c, await beat.enqueue(task, input, { ...options, key } as EnqueueOptions));
    },
  }),
  endpoint({
    operation: "runs.list",
    route: "GET /runs",
    role: "viewer",
    summary: "List runs, newest first",
    query: runFilterSchema.omit({ examine: true }),
    answer: answers.pageOf(answers.runAnswer),
    call: ({ beat, query }) => beat.runs.list({ examine: EXAMINED_PER_PAGE, ...query }),
  }),
  endpoint({
    operation: "runs.stale",
    route: "GET /stale-runs",
    role: "viewer",
    summary: "List the runs that are long overdue, each with its likely cause",
    query: staleFilterSchema,
    answer: z.array(
      answers.runAnswer.extend({
        cause: answers.answerText,
        causeKind: answers.answerText,
        inputOmitted: z.literal(true).optional(),
      }),
    ),
    call: ({ beat, query }) => beat.runs.stale(query),
  }),
  endpoint({
    operation: "runs.get",
    route: "GET /runs/{id}",
    role: "viewer",
    summary: "Read a run",
    answer: answers.runAnswer,
    call: ({ beat, subject }) => beat.runs.get(subject),
  }),
  endpoint({
    operation: "runs.attempts",
    route: "GET /runs/{id}/attempts",
    role: "viewer",
    summary: "List a run's attempts, with their logs",
    query: attemptFilterSchema,
    answer: z.array(answers.attemptAnswer),
    call: ({ beat, subject, query }) => beat.runs.attempts(subject, query),
  }),
  endpoint({
    operation: "runs.parents",
    route: "GET /runs/{id}/parents",
    role: "viewer",
    summary: "List the runs that a run waits or waited for, oldest first",
    query: relativeFilterSchema,
    answer: answers.pageOf(answers.runAnswer),
    call: ({ beat, subject, query }) => beat.runs.parents(subject, query),
  }),
  endpoint({
    operation: "runs.children",
    route: "GET /runs/{id}/children",
    role: "viewer",
    summary: "List the runs that wait or waited for a run, oldest first",
    query: relativeFilterSchema,
    answer: answers.pageOf(answers.runAnswer),
    call: ({ beat, subject, query }) => beat.runs.children(subject, query),
  }),
  endpoint({
    operation: "runs.relations",
    route: "GET /runs/{id}/relations",
    role: "viewer",
    summary: "Count a run's parents and children by state, and give its latest retry",
    answer: z.object({
      parents: stateCounts,
      children: stateCounts,
      retry: z.object({ id: answers.answerText, state: z.enum(RUN_STATES) }).nullable(),
    }),
    call: ({ beat, subject }) => beat.runs.relations(subject),
  }),
  endpoint({
    operation: "runs.why",
    route: "GET /runs/{id}/why",
    role: "viewer",
    summary: "Say what a run is waiting for",
    answer: z.object({
      kind: answers.answerText,
      cause: answers.answerText,
      mends: z.array(answers.answerText),
    }),
    call: ({ beat, subject }) => beat.runs.why(subject),
  }),
  endpoint({
    operation: "runs.wait",
    route: "GET /runs/{id}/wait",
    role: "viewer",
    summary: "Wait for a run to finish; 202 gives it as it is when the time is up",
    query: z.strictObject({
      timeout: field.duration.optional().describe('Default "30s", and at most "5m".'),
    }),
    answer: answers.runAnswer,
    statuses: [200, 202],
    async call({ c, beat, subject, query: { timeout = "30s" } }) {
      if (durationMs(timeout, "timeout") > LONGEST_WAIT_MS) {
        throw invalid("timeout", `${quote(timeout)} is over 5 minutes; wait less, and ask again`);
      }
      try {
        return await beat.runs.wait(subject, { timeout, signal: c.req.raw.signal });
      } catch (error) {
        if (!(error instanceof TidebeatError && error.code === "timeout")) throw error;
        const run = await beat.runs.get(subject);
        if (!run?.finishedAt) c.status(202);
        return run;
      }
    },
  }),
  endpoint({
    operation: "runs.retry",
    route: "POST /runs/{id}/retry",
    role: "operator",
    summary: "Make a new run like a finished one",
    body: retryOptionsSchema,
    headers: ["traceparent"],
    answer: answers.runAnswer,
    statuses: [201],
    call: async ({ c, beat, subject, body }) => started(c, await beat.runs.retry(subject, body)),
  }),
  endpoint({
    operation: "runs.cancel",
    route: "POST /runs/{id}/cancel",
    role: "operator",
    summary: "Cancel a run",
    answer: answers.runAnswer,
    call: ({ beat, subject }) => beat.runs.cancel(subject),
  }),
  endpoint({
    operation: "runs.reschedule",
    route: "POST /runs/{id}/reschedule",
    role: "operator",
    summary: "Move a waiting run to another time",
    body: etaSchema,
    answer: answers.runAnswer,
    call: ({ beat, subject, body }) => beat.runs.reschedule(subject, body),
  }),
];
