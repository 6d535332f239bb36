// Endpoints for one schedule. No fixed path may clash with a schedule's name: see bulk.ts.
import type { Context } from "hono";
import { z } from "zod";
import { PUBLIC_TENANT } from "../../../core/model/fields.js";
import { EXAMINED_PER_PAGE } from "../../../core/model/scan-budget.js";
import type { Schedule } from "../../../core/model/schedule.js";
import {
  type ScheduleInput,
  type SchedulePatch,
  scheduleFilterSchema,
  scheduleInputSchema,
  schedulePatchSchema,
} from "../../../core/model/schedule-input.js";
import { pauseOptionsSchema, type RestoreOptions } from "../../../operations/schedules/edit.js";
import { changeFilterSchema } from "../../../operations/schedules/history.js";
import { liftedPause } from "../../app/reports.js";
import type { Env } from "../../http/request.js";
import * as answers from "../answers.js";
import { type Call, endpoint, setLocation } from "../endpoint.js";
import { requireSame, sentBack } from "../sent-back.js";
import { conditionally, tagged } from "../versions.js";
import { started } from "./runs.js";

type Named = ScheduleInput & { name: string };

const version = z.int().min(0).optional().describe("The version last seen. Another is a conflict.");
const whole = sentBack(scheduleInputSchema.extend({ version }), answers.scheduleAnswer);

function created(c: Context<Env>, schedule: Schedule): Schedule {
  const { name, tenant } = schedule;
  setLocation(c, "schedules", name, tenant === PUBLIC_TENANT ? null : tenant);
  c.status(201);
  return tagged(c, schedule);
}

function ifMatching<Result>(
  { c, beat, subject }: Call,
  write: (version: number | undefined) => Promise<Result>,
) {
  return conditionally(c, () => beat.schedules.get(subject), write);
}

async function edit(call: Call, write: (version: number | undefined) => Promise<Schedule>) {
  return tagged(call.c, await ifMatching(call, write));
}

const keepPause = z.boolean().optional().describe("Leaves it paused, or not, as it is now.");

/** A revert or a reset. Its answer warns of a pause that it lifted. */
async function restore(
  call: Call<unknown, Pick<RestoreOptions, "keepPause">>,
  write: (options: RestoreOptions) => Promise<Schedule>,
) {
  const before = await call.beat.schedules.get(call.subject);
  const saved = await edit(call, (version) =>
    write({ version: version || undefined, keepPause: call.body.keepPause }),
  );
  saved.warnings = [...saved.warnings, ...liftedPause(before, saved, '"keepPause": true')];
  return saved;
}

async function put({ c, beat, subject, body }: Call<unknown, z.output<typeof whole.schema>>) {
  const { version: seen, ...given } = whole.writable(body);
  const current = await beat.schedules.get({ name: subject, tenant: given.tenant });
  // The URL may name a tenant's schedule as "acme: weekly".
  const { name, tenant } =
    current && current.name !== subject ? current : { ...given, name: subject };
  requireSame("name", given.name, name);
  const input: Record<string, unknown> = { ...given, name, tenant };
  // This marks a body that GET gave, whose untouched fields keep their stored values.
  if ("inherited" in body) input.inherited = body.inherited;
  const saved = await conditionally(
    c,
    async () => current,
    (version = seen) => beat.schedules.upsert(input as Named, { version }),
  );
  return current ? tagged(c, saved) : created(c, saved);
}

const action = (name: "resume" | "reset", summary: string) =>
  endpoint({
    operation: `schedules.${name}`,
    route: `POST /schedules/{name}/${name}`,
    role: "operator",
    summary,
    headers: ["If-Match"],
    answer: answers.scheduleAnswer,
    call: (call) => edit(call, () => call.beat.schedules[name](call.subject)),
  });

export const scheduleEndpoints = [
  endpoint({
    operation: "schedules.list",
    route: "GET /schedules",
    role: "viewer",
    summary: "List schedules, by tenant and name",
    query: scheduleFilterSchema.omit({ examine: true }),
    answer: answers.pageOf(answers.scheduleAnswer),
    call: ({ beat, query }) => beat.schedules.list({ examine: EXAMINED_PER_PAGE, ...query }),
  }),
  endpoint({
    operation: "schedules.create",
    route: "POST /schedules",
    role: "operator",
    summary: "Create a schedule",
    body: scheduleInputSchema,
    answer: answers.scheduleAnswer,
    statuses: [201],
    call: async ({ c, beat, body }) =>
      created(c, await beat.schedules.create(body as ScheduleInput)),
  }),
  endpoint({
    operation: "schedules.get",
    route: "GET /schedules/{name}",
    role: "viewer",
    summary: "Read a schedule",
    answer: answers.scheduleAnswer,
    call: async ({ c, beat, subject }) => tagged(c, await beat.schedules.get(subject)),
  }),
  endpoint({
    operation: "schedules.upsert",
    route: "PUT /schedules/{name}",
    role: "operator",
    summary: "Create or replace a schedule",
    body: whole.schema,
    headers: ["If-Match", "If-None-Match"],
    answer: answers.scheduleAnswer,
    statuses: [200, 201],
    call: put,
  }),
  endpoint({
    operation: "schedules.update",
    route: "PATCH /schedules/{name}",
    role: "operator",
    summary: "Change the fields that are given; null gives a field its default",
    body: schedulePatchSchema.extend({ version }),
    headers: ["If-Match"],
    answer: answers.scheduleAnswer,
    call(call) {
      const { version: seen, ...patch } = call.body;
      return edit(call, (version = seen) =>
        call.beat.schedules.update(call.subject, patch as SchedulePatch, { version }),
      );
    },
  }),
  endpoint({
    operation: "schedules.remove",
    route: "DELETE /schedules/{name}",
    role: "operator",
    summary: "Remove a schedule, and give it as it was",
    headers: ["If-Match"],
    answer: answers.scheduleAnswer,
    call: (call) =>
      ifMatching(call, (version) => call.beat.schedules.remove(call.subject, { version })),
  }),
  endpoint({
    operation: "schedules.getOrCreate",
    route: "POST /schedules/{name}/get-or-create",
    role: "operator",
    summary: "Give the schedule as it is, or create it",
    body: scheduleInputSchema,
    answer: answers.scheduleAnswer,
    async call({ c, beat, subject, body }) {
      requireSame("name", body.name, subject);
      return tagged(c, await beat.schedules.getOrCreate({ ...body, name: subject } as Named));
    },
  }),
  endpoint({
    operation: "schedules.pause",
    route: "POST /schedules/{name}/pause",
    role: "operator",
    summary: "Pause a schedule",
    body: pauseOptionsSchema,
    headers: ["If-Match"],
    answer: answers.scheduleAnswer,
    call: (call) => edit(call, () => call.beat.schedules.pause(call.subject, call.body)),
  }),
  action("resume", "Resume a schedule, planning from now"),
  action("reset", "Forget a schedule's run count and last run"),
  endpoint({
    operation: "schedules.resetToSource",
    route: "POST /schedules/{name}/reset-to-source",
    role: "operator",
    summary: "Drop all that a tenant's copy has of its own",
    body: z.strictObject({ keepPause }),
    headers: ["If-Match"],
    answer: answers.scheduleAnswer,
    call: (call) =>
      restore(call, (options) => call.beat.schedules.resetToSource(call.subject, options)),
  }),
  endpoint({
    operation: "schedules.trigger",
    route: "POST /schedules/{name}/trigger",
    role: "operator",
    summary: "Run a schedule now",
    headers: ["If-Match", "traceparent"],
    answer: answers.runAnswer,
    statuses: [201],
    call: async (call) =>
      started(call.c, await ifMatching(call, () => call.beat.schedules.trigger(call.subject))),
  }),
  endpoint({
    operation: "schedules.changes",
    route: "GET /schedules/{name}/changes",
    role: "viewer",
    summary: "List a schedule's changes, newest first",
    query: changeFilterSchema,
    answer: answers.pageOf(answers.change),
    call: ({ beat, subject, query }) => beat.schedules.changes(subject, query),
  }),
  endpoint({
    operation: "schedules.revert",
    route: "POST /schedules/{name}/revert",
    role: "operator",
    summary: "Give a schedule the fields that it had at an earlier version",
    body: z.strictObject({ version: z.int(), keepPause }),
    headers: ["If-Match"],
    answer: answers.scheduleAnswer,
    call: (call) =>
      restore(call, (options) =>
        call.beat.schedules.revert(call.subject, call.body.version, options),
      ),
  }),
  endpoint({
    operation: "schedules.lastChange",
    route: "GET /last-change",
    role: "viewer",
    summary: "When any schedule was last created, edited or removed",
    answer: z.object({ at: answers.maybeInstant }),
    call: async ({ beat }) => ({ at: await beat.schedules.lastChange() }),
  }),
];
