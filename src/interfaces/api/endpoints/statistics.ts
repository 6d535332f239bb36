import { z } from "zod";
import { FINAL_STATES } from "../../../core/model/run.js";
import {
  outcomeFilterSchema,
  recentFilterSchema,
  statisticsFilterSchema,
} from "../../app/statistics-operations.js";
import { answerInstant, answerText, maybeInstant } from "../answers.js";
import { endpoint } from "../endpoint.js";

const estimated = z.boolean().describe("The figures come from a sample.");

const outcomes = z.object({
  from: answerInstant,
  to: answerInstant,
  counts: z.record(z.enum(FINAL_STATES), z.number()),
  lateness: z
    .object({ median: z.number(), p95: z.number() })
    .nullable()
    .describe("In milliseconds."),
});

export const statisticsEndpoints = [
  endpoint({
    operation: "statistics.outcomes",
    route: "GET /statistics/outcomes",
    role: "viewer",
    summary: "Count the runs of the latest period, by outcome",
    query: outcomeFilterSchema,
    answer: outcomes.extend({ estimated, slots: z.array(outcomes) }),
    call: ({ beat, query }) => beat.statistics.outcomes(query),
  }),
  endpoint({
    operation: "statistics.recent",
    route: "GET /statistics/recent",
    role: "viewer",
    summary: "The last finished runs of some schedules, by the schedule's id",
    query: recentFilterSchema,
    answer: z.record(
      answerText,
      z.array(
        z.object({
          id: answerText,
          state: z.enum(FINAL_STATES),
          scheduledFor: answerInstant,
          duration: z.number().nullable().describe("In milliseconds."),
        }),
      ),
    ),
    call: ({ beat, query }) => beat.statistics.recent(query),
  }),
  endpoint({
    operation: "statistics.queues",
    route: "GET /statistics/queues",
    role: "viewer",
    summary: "Count the unfinished runs in each queue",
    query: statisticsFilterSchema,
    answer: z.array(
      z.object({
        queue: answerText,
        pending: z.number(),
        running: z.number(),
        sent: z.number(),
        scheduled: z.number(),
        capped: z.array(answerText).describe("The counts that stopped at a bound."),
        waitingSince: maybeInstant,
      }),
    ),
    call: ({ beat, query }) => beat.statistics.queues(query),
  }),
  endpoint({
    operation: "statistics.timeline",
    route: "GET /statistics/timeline",
    role: "viewer",
    summary: "How many schedules fire in each quarter of the next 24 hours",
    query: statisticsFilterSchema,
    answer: z.object({
      estimated,
      active: z.number(),
      slots: z.array(z.object({ from: answerInstant, to: answerInstant, schedules: z.number() })),
      busiest: z.array(z.object({ name: answerText, tenant: answerText, slots: z.array(z.int()) })),
    }),
    call: ({ beat, query }) => beat.statistics.timeline(query),
  }),
];
