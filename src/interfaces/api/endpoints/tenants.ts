import type { Context } from "hono";
import { z } from "zod";
import { bulkOptionsSchema } from "../../../core/model/bulk.js";
import {
  type Tenant,
  tenantFilterSchema,
  tenantInputSchema,
  tenantPatchSchema,
} from "../../../core/model/tenant.js";
import type { Env } from "../../http/request.js";
import * as answers from "../answers.js";
import { endpoint, setLocation } from "../endpoint.js";
import { requireSame, sentBack } from "../sent-back.js";

const whole = sentBack(tenantInputSchema.partial({ id: true }), answers.tenantAnswer);
const ids = z.array(answers.answerText);

function created(c: Context<Env>, tenant: Tenant): Tenant {
  setLocation(c, "tenants", tenant.id);
  c.status(201);
  return tenant;
}

const action = (name: "pause" | "resume", summary: string) =>
  endpoint({
    operation: `tenants.${name}`,
    route: `POST /tenants/{id}/${name}`,
    role: "admin",
    summary,
    answer: answers.tenantAnswer,
    call: ({ beat, subject }) => beat.tenants[name](subject),
  });

export const tenantEndpoints = [
  endpoint({
    operation: "tenants.list",
    route: "GET /tenants",
    role: "viewer",
    summary: "List tenants, by id",
    query: tenantFilterSchema,
    answer: answers.pageOf(answers.tenantAnswer),
    call: ({ beat, query }) => beat.tenants.list(query),
  }),
  endpoint({
    operation: "tenants.create",
    route: "POST /tenants",
    role: "admin",
    summary: "Add a tenant",
    body: tenantInputSchema,
    answer: answers.tenantAnswer,
    statuses: [201],
    call: async ({ c, beat, body }) => created(c, await beat.tenants.create(body)),
  }),
  endpoint({
    operation: "tenants.get",
    route: "GET /tenants/{id}",
    role: "viewer",
    summary: "Read a tenant",
    answer: answers.tenantAnswer,
    call: ({ beat, subject }) => beat.tenants.get(subject),
  }),
  endpoint({
    operation: "tenants.upsert",
    route: "PUT /tenants/{id}",
    role: "admin",
    summary: "Add a tenant, or change the fields that are given",
    body: whole.schema,
    answer: answers.tenantAnswer,
    statuses: [200, 201],
    async call({ c, beat, subject, body }) {
      requireSame("id", body.id, subject);
      const before = await beat.tenants.get(subject);
      const saved = await beat.tenants.upsert({ ...whole.writable(body), id: subject });
      return before ? saved : created(c, saved);
    },
  }),
  endpoint({
    operation: "tenants.update",
    route: "PATCH /tenants/{id}",
    role: "admin",
    summary: "Change the fields that are given",
    body: tenantPatchSchema,
    answer: answers.tenantAnswer,
    call: ({ beat, subject, body }) => beat.tenants.update(subject, body),
  }),
  endpoint({
    operation: "tenants.remove",
    route: "DELETE /tenants/{id}",
    role: "admin",
    summary: "Remove a tenant, with its schedules, runs and keys",
    query: bulkOptionsSchema,
    answer: z.object({
      id: answers.answerText,
      schedules: z.int(),
      runs: z.int(),
      unfinishedRuns: z.int(),
      dryRun: z.boolean(),
    }),
    call: ({ beat, subject, query }) => beat.tenants.remove(subject, query),
  }),
  action("pause", "Stop a tenant's schedules, and hold its runs"),
  action("resume", "Resume a tenant, planning from now"),
  endpoint({
    operation: "tenants.sync",
    route: "POST /bulk/tenants/sync",
    role: "admin",
    summary: "Mirror a list of tenants; one that is not on it is removed",
    query: bulkOptionsSchema,
    body: z.array(tenantInputSchema),
    answer: z.object({ created: ids, updated: ids, removed: ids, dryRun: z.boolean() }),
    call: ({ beat, body, query }) => beat.tenants.sync(body, query),
  }),
];
