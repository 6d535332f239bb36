import { z } from "zod";
import { scheduleMatchSchema } from "../../../core/model/schedule-input.js";
import { alertFilterSchema } from "../../../operations/alerts/incidents.js";
import {
  applyOptionsSchema,
  backfillOptionsSchema,
  exportOptionsSchema,
  nodeFilterSchema,
  upcomingOptionsSchema,
  whyOptionsSchema,
} from "../../app/diagnosis-operations.js";
import { streamOf } from "../../http/stream.js";
import {
  answerInstant,
  answerText,
  maybeInstant,
  maybeInt,
  maybeText,
  runAnswer,
} from "../answers.js";
import { endpoint } from "../endpoint.js";
import { calendarFileChange } from "./calendars.js";

const mends = z.array(answerText).describe("Commands that would fix it.");

export const diagnosisEndpoints = [
  endpoint({
    operation: "schedules.upcoming",
    route: "GET /schedules/{name}/upcoming",
    role: "viewer",
    summary: "List a schedule's next occurrences",
    query: upcomingOptionsSchema,
    answer: z.array(answerInstant),
    call: ({ beat, subject, query }) => beat.schedules.upcoming(subject, query),
  }),
  endpoint({
    operation: "schedules.why",
    route: "GET /schedules/{name}/why",
    role: "viewer",
    summary: "Say why a schedule ran, or did not",
    query: whyOptionsSchema,
    answer: z.object({
      kind: answerText,
      ok: z.boolean(),
      schedule: answerText,
      tenant: maybeText,
      zone: answerText,
      occurrence: maybeInstant,
      answer: answerText,
      mends,
      run: runAnswer.nullable(),
      outage: z.object({ from: maybeInstant, to: maybeInstant }).nullable(),
      nearest: z.object({ before: maybeInstant, after: maybeInstant }).nullable(),
    }),
    call: ({ beat, subject, query }) => beat.schedules.why(subject, query),
  }),
  endpoint({
    operation: "schedules.backfill",
    route: "POST /schedules/{name}/backfill",
    role: "operator",
    summary: "Make runs for past occurrences that have none",
    body: backfillOptionsSchema,
    answer: z.object({
      count: z.int(),
      alreadyRan: z.int(),
      leftToScheduler: z.int(),
      first: maybeInstant,
      last: maybeInstant,
      dryRun: z.boolean(),
    }),
    call: ({ beat, subject, body }) => beat.schedules.backfill(subject, body),
  }),
  endpoint({
    operation: "schedules.export",
    route: "GET /export",
    role: "viewer",
    summary: "Give the schedules that match as a file",
    query: scheduleMatchSchema.extend(exportOptionsSchema.shape),
    file: "answer",
    answer: answerText,
    async call({ c, beat, query: { format = "yaml", ...match } }) {
      const file = await streamOf((write) => beat.schedules.export(match, { format, write }));
      c.header("content-type", `application/${format}`);
      return file;
    },
  }),
  endpoint({
    operation: "schedules.apply",
    route: "POST /apply",
    role: "operator",
    summary: "Bring the schedules in line with a file",
    query: applyOptionsSchema,
    file: "body",
    body: z.instanceof(Uint8Array),
    answer: z.object({
      dryRun: z.boolean(),
      created: z.int(),
      updated: z.int(),
      removed: z.int(),
      unchanged: z.int(),
      calendars: z.array(calendarFileChange),
      changes: z.array(
        z.object({
          action: answerText,
          name: answerText,
          tenant: maybeText,
          displayName: answerText,
          line: maybeInt,
          fields: z.array(z.object({ field: answerText, from: maybeText, to: maybeText })),
          warnings: z.array(answerText),
        }),
      ),
    }),
    call: ({ beat, body, query }) => beat.schedules.apply(body, query),
  }),
  endpoint({
    operation: "alerts.list",
    route: "GET /alerts",
    role: "viewer",
    summary: "List the incidents that are open, newest first",
    query: alertFilterSchema,
    answer: z.array(
      z.object({
        kind: answerText,
        status: z.enum(["firing", "resolved"]),
        tenant: maybeText,
        schedule: maybeText,
        task: maybeText,
        message: answerText,
        count: z.number(),
        since: answerInstant,
        at: answerInstant,
      }),
    ),
    call: ({ beat, query }) => beat.alerts.list(query),
  }),
  endpoint({
    operation: "nodes.list",
    route: "GET /nodes",
    role: "viewer",
    summary: "List the nodes",
    query: nodeFilterSchema,
    answer: z.array(
      z.object({
        id: answerText,
        app: answerText,
        status: z.enum(["live", "stopped", "dead"]),
        host: answerText,
        pid: z.int(),
        roles: z.array(answerText),
        tasks: z.array(answerText),
        queues: z.array(answerText).nullable(),
        concurrency: z.int(),
        labels: z.record(answerText, answerText).nullable(),
        once: z.boolean().optional().describe("True for one call of runDue."),
        version: answerText,
        tzdata: answerText,
        clockSkew: z.number().describe("Its clock less the database's, in milliseconds."),
        startedAt: answerInstant,
        seenAt: answerInstant,
      }),
    ),
    call: ({ beat, query }) => beat.nodes.list(query),
  }),
  endpoint({
    operation: "doctor",
    route: "GET /doctor",
    role: "viewer",
    summary: "Check the whole installation",
    answer: z.object({
      ok: z.boolean(),
      checks: z.array(
        z.object({
          name: answerText,
          status: z.enum(["ok", "warning", "failing"]),
          message: answerText,
          mends,
        }),
      ),
    }),
    call: ({ beat }) => beat.doctor(),
  }),
];
