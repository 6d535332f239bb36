import { beforeAll, describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { openSite } from "./site.js";

const hourly = { task: "work", every: "1h" };
const double = defineTask("double", { run: ({ n }) => n * 2 });

describe.each(databases)("$name", ({ create }) => {
  let api, beat, database;
  beforeAll(async () => {
    database = await create();
    ({ api, beat } = await openSite(database, { tasks: [double] }));
    await beat.tenants.create({ id: "acme" });
  });

  const put = (name, body, headers) => api(`PUT /schedules/${name}`, { body, headers });
  const tagOf = (answer) => answer.headers.get("etag");

  test("PUT creates, changes nothing when repeated, and replaces", async () => {
    const first = await put("a", { ...hourly, description: "old" });
    const again = await put("a", { ...hourly, description: "old" });
    expect([first.status, again.status, tagOf(again)]).toEqual([201, 200, tagOf(first)]);
    const replaced = await put("a", { task: "work", cron: "@daily" });
    expect(replaced.json).toMatchObject({ id: first.json.id, every: null, description: null });
    const { items } = await beat.schedules.changes("a");
    expect(items[0]).toMatchObject({ actor: "root", door: "api", version: 2 });
  });

  test.each([
    ["plain", { ...hourly, startAt: "2028-01-01T00:00Z", labels: { a: "b" } }, "plain"],
    ["once", { task: "work", at: "2028-01-01T00:00Z" }, "once"],
    ["fanned", { ...hourly, tenants: "all" }, "fanned"],
    ["theirs", { ...hourly, tenant: "acme" }, "theirs?tenant=acme"],
    ["shown", { ...hourly, tenant: "acme" }, "acme:%20shown"],
  ])("PUT of what GET gave changes nothing (%s)", async (name, given, path) => {
    await beat.schedules.create({ ...given, name });
    const { json } = await api(`GET /schedules/${path}`);
    expect((await put(path, json)).json).toEqual(json);
  });

  test("a stale copy that is sent back whole is a conflict", async () => {
    const { json } = await put("b", hourly);
    await beat.schedules.update("b", { every: "2h" });
    expect((await put("b", json)).json).toMatchObject({ status: 409, field: "version" });
  });

  test.each([
    ["PUT /schedules/c", hourly],
    ["PATCH /schedules/c", { every: "3h" }],
    ["DELETE /schedules/c", undefined],
    ["POST /schedules/c/pause", undefined],
  ])("%s with an old ETag is refused, and with the new one goes through", async (route, body) => {
    const old = tagOf(await put("c", { ...hourly, enabled: true }));
    const current = await api("PATCH /schedules/c", { body: { every: "2h" } });
    const refused = await api(route, { body, headers: { "if-match": old } });
    expect(refused.json).toMatchObject({ status: 412, code: "precondition_failed" });
    expect((await api("GET /schedules/c")).json).toEqual(current.json);
    const headers = { "if-match": `${old}, W/${tagOf(current)}` };
    expect((await api(route, { body, headers })).status).toBe(200);
  });

  test("of writers with one ETag, one succeeds", async () => {
    const headers = { "if-match": tagOf(await put("d", hourly)) };
    const edits = ["2h", "3h", "4h", "5h"].map((every) =>
      api("PATCH /schedules/d", { body: { every }, headers }),
    );
    const statuses = (await Promise.all(edits)).map(({ status }) => status);
    expect(statuses.sort()).toEqual([200, 412, 412, 412]);
  });

  test("the ETag of a removed schedule does not fit its namesake", async () => {
    const headers = { "if-match": tagOf(await put("e", hourly)) };
    await beat.schedules.remove("e");
    expect((await put("e", hourly, headers)).status).toBe(412);
    await put("e", hourly);
    expect((await put("e", hourly, headers)).status).toBe(412);
  });

  test("* asks that the schedule exist, or that it not", async () => {
    const statuses = [];
    for (const header of ["if-match", "if-none-match", "if-none-match", "if-match"]) {
      statuses.push((await put("f", hourly, { [header]: "*" })).status);
    }
    expect(statuses).toEqual([412, 201, 412, 200]);
  });

  test("If-Match is refused where it could not be honoured", async () => {
    const request = { body: { name: "x" }, headers: { "if-match": '"1.1"' } };
    expect((await api("PATCH /tenants/acme", request)).status).toBe(412);
  });

  test("requests with one Idempotency-Key make one run, in each tenant", async () => {
    const enqueue = (key, query = "") =>
      api(`POST /runs${query}`, { body: { task: "once" }, headers: { "idempotency-key": key } });
    const answers = await Promise.all([enqueue("k1"), enqueue("k1"), enqueue('"k1"')]);
    expect(new Set(answers.map(({ json }) => json.id)).size).toBe(1);
    await enqueue("k1", "?tenant=acme");
    const { items } = await beat.runs.list({ task: "once" });
    expect(items.map(({ tenant }) => tenant)).toEqual(["acme", "public"]);
    expect((await enqueue("")).json).toMatchObject({ status: 400, field: "Idempotency-Key" });
  });

  test("a list that is enqueued twice with one Idempotency-Key makes each run once", async () => {
    const body = [{ task: "twice" }, { task: "twice" }];
    const request = { body, headers: { "idempotency-key": "batch" } };
    const first = await api("POST /bulk/runs/enqueue", request);
    expect((await api("POST /bulk/runs/enqueue", request)).json).toEqual(
      first.json.map((run) => ({ ...run, created: false })),
    );
    expect((await beat.runs.list({ task: "twice" })).items).toHaveLength(2);
  });

  test("waiting gives 202 until a worker has run it, and then the result", async () => {
    const { json } = await api("POST /runs", { body: { task: "double", input: { n: 21 } } });
    const early = await api(`GET /runs/${json.id}/wait?timeout=1ms`);
    expect([early.status, early.json.state]).toEqual([202, "pending"]);
    await beat.start({ only: ["worker"] });
    const late = await api(`GET /runs/${json.id}/wait?timeout=1m`);
    expect([late.status, late.json.result]).toEqual([200, 42]);
  });

  test("a traceparent is kept with the run, on a node with no tracing set up", async () => {
    const traceOf = async (traceparent) => {
      const headers = { traceparent, tracestate: "a=b" };
      const { json } = await api("POST /runs", { body: { task: "traced" }, headers });
      const query = `SELECT trace FROM tidebeat_active_runs WHERE id = ${json.id}`;
      return JSON.parse((await sql(database, query))[0].trace);
    };
    const traceparent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
    expect(await traceOf(traceparent)).toEqual({ traceparent, tracestate: "a=b" });
    expect(await traceOf("00-nonsense")).toBeNull();
  });
});
