import { beforeAll, describe, expect, test } from "vitest";
import { defineTask, jsonTextOf } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { openSite } from "./site.js";

const hourly = { task: "work", every: "1h" };
const pay = defineTask("pay", { mask: ["card"], run() {} });

describe.each(databases)("$name", ({ create }) => {
  let api, beat, database;
  beforeAll(async () => {
    database = await create();
    ({ api, beat } = await openSite(database, { tasks: [pay] }));
    await beat.tenants.create({ id: "acme" });
  });

  test("a schedule has its timing's warnings, until the timing is corrected", async () => {
    const warnings = [expect.stringContaining('set every to "90 minutes"')];
    const body = { name: "doubtful", task: "work", cron: "*/90 * * * *" };
    expect((await api("POST /schedules", { body })).json.warnings).toEqual(warnings);
    expect((await api("GET /schedules/doubtful")).json.warnings).toEqual(warnings);
    const corrected = await api("PATCH /schedules/doubtful", { body: { cron: "*/30 * * * *" } });
    expect(corrected.json.warnings).toEqual([]);
    await beat.schedules.remove("doubtful");
  });

  describe("names in URLs", () => {
    test.each([
      ...["a/b", "/", "../up", "a/../b", "a/pause", "a\\b", "v1.2", "...", "x.json", "%2e%2e"],
      ...["100%", "%2F", "%25", "a?b=c#d", "a+b c", "{name}", ":subject", "*", "a;b", "__proto__"],
      ...["pause", "bulk", "export", "changes", "Zürich 東京 🕑", "<script>", "é".repeat(200)],
    ])("%s names a schedule", async (name) => {
      const path = `/schedules/${encodeURIComponent(name)}`;
      const put = await api(`PUT ${path}`, { body: hourly });
      expect([put.status, put.headers.get("location")]).toEqual([201, `/api/v1${path}`]);
      expect((await api(`POST ${path}/pause`)).json).toMatchObject({ name, status: "paused" });
      expect((await api(`GET ${path}`)).json.name).toBe(name);
      expect((await api(`DELETE ${path}`)).json.name).toBe(name);
      expect(await beat.schedules.get(name)).toBeNull();
    });

    test("so it is with tenants, tasks and queues", async () => {
      const name = "a/b %2F?";
      const encoded = encodeURIComponent(name);
      expect((await api(`PUT /tenants/${encoded}`)).json.id).toBe(name);
      expect((await api(`POST /tasks/${encoded}/pause`)).json.name).toBe(name);
      expect((await api(`POST /queues/${encoded}/pause`)).json.name).toBe(name);
      const made = await api("POST /schedules", { body: { ...hourly, name, tenant: name } });
      const found = await api(`GET ${made.headers.get("location").replace("/api/v1", "")}`);
      expect(found.json).toMatchObject({ name, tenant: name });
    });

    test("the two names that no URL can hold are refused on saving", async () => {
      for (const name of [".", ".."]) {
        const { json } = await api("POST /schedules", { body: { ...hourly, name } });
        expect(json).toMatchObject({ status: 400, field: "name" });
      }
    });

    test.each(["schedules", "runs", "tenants"])("no odd name finds any of the %s", async (kind) => {
      for (const name of ["%00", "%E0%A4%A", "%", "9".repeat(30), "-1", "x".repeat(5000)]) {
        expect((await api(`GET /${kind}/${name}`)).json.code).toBe("not_found");
      }
    });
  });

  describe("JSON", () => {
    const input = '{"id": 1533947986218845197, "ratio": 1.0, "2": 1e3, "1": "\\u00e9"}';
    const args = "[9007199254740993, -0.0]";
    const fields = `"task": "work", "input": ${input}, "args": ${args}`;

    test.each([
      ["POST /runs", `{${fields}}`],
      ["POST /bulk/runs/enqueue", `[{${fields}}]`],
      ["PUT /schedules/exact", `{${fields}, "every": "1h"}`],
      ["POST /bulk/schedules/create", `[{${fields}, "every": "1h", "name": "exact too"}]`],
    ])("is kept digit for digit by %s", async (route, body) => {
      const { text } = await api(route, { body });
      expect(text).toContain(`"input":${input}`);
      expect(text).toContain(`"args":${args}`);
    });

    test("is kept in a bulk edit, a retry and a tenant's data", async () => {
      await beat.schedules.create({ ...hourly, name: "bulk exact", labels: { a: "b" } });
      const patch = `{"input": ${input}, "labels": {"input": "text"}}`;
      await api("POST /bulk/schedules/update", {
        body: `{"filter": {"name": "bulk exact"}, "patch": ${patch}}`,
      });
      const saved = await beat.schedules.get("bulk exact");
      expect([jsonTextOf(saved, "input"), saved.labels]).toEqual([input, { input: "text" }]);

      const { id } = await beat.runs.cancel((await beat.enqueue("work")).id);
      const retry = await api(`POST /runs/${id}/retry`, { body: `{"input": ${input}}` });
      expect((await api(`GET /runs/${retry.json.id}`)).text).toContain(input);
      expect((await api("PUT /tenants/acme", { body: `{"data": ${input}}` })).text).toContain(
        input,
      );
    });

    test("masked input is never shown, and survives being sent back", async () => {
      const body = { task: "pay", every: "1h", input: { card: "4242-secret", sum: 1 } };
      const shown = [await api("PUT /schedules/charge", { body })];
      const edited = { ...shown[0].json, input: { ...shown[0].json.input, sum: 2 } };
      shown.push(await api("PUT /schedules/charge", { body: edited }));
      shown.push(await api("POST /schedules/charge/trigger"));
      for (const path of ["runs?", "schedules?", "export?"]) {
        shown.push(await api(`GET /${path}task=pay`));
      }
      shown.push(await api("GET /schedules/charge/changes"));
      for (const { text } of shown) {
        expect(text).toContain("[masked]");
        expect(text).not.toContain("4242-secret");
      }
      const [row] = await sql(
        database,
        "SELECT CAST(input AS text) AS input FROM tidebeat_schedules WHERE name = 'charge'",
      );
      expect(JSON.parse(row.input)).toEqual({ card: "4242-secret", sum: 2 });
    });
  });

  describe("problems", () => {
    test("follow RFC 9457, with a code and a field", async () => {
      const answer = await api("POST /schedules", { body: { task: "work", cron: "61 * * * *" } });
      expect(answer.headers.get("content-type")).toBe("application/problem+json");
      expect(answer.json).toEqual({
        type: "about:blank",
        title: "Bad Request",
        status: 400,
        code: "invalid",
        field: "cron",
        detail: expect.stringContaining('"61" is not a minute'),
      });
    });

    test.each([
      ["POST /runs", "{'task': 'work'}", "body", "double quotes"],
      ["POST /runs", '{"task": "work"', "body", "is not JSON"],
      ["POST /runs", "null", "body", "is not an object"],
      ["POST /runs", Buffer.from('{"task": "caf\xe9"}', "latin1"), "body", "UTF-8"],
      ["POST /runs", Buffer.from('{"task": "a"}', "utf16le"), "body", "UTF-8"],
      ["POST /runs", undefined, "task", "is required"],
      ["POST /runs", { task: "work", dealy: "1h" }, "dealy", 'did you mean "delay"'],
      [
        "POST /runs",
        `{"task": "a", "input": ${"[".repeat(1e5)}${"]".repeat(1e5)}}`,
        "input",
        "deep",
      ],
      ["POST /bulk/schedules/remove", undefined, "filter", "is required"],
      ["POST /bulk/schedules/remove?dryRun=true", { filter: {} }, "dryRun", "not a field"],
      ["DELETE /tenants/acme", { dryRun: true }, "dryRun", "not a field"],
      ["PUT /schedules/a", { ...hourly, name: "b" }, "name", "of the URL"],
      ["GET /runs?limit=ten", undefined, "limit", '"ten" is not a'],
      ["GET /runs?limit=1001", undefined, "limit", "1000"],
      ["GET /runs?task=a&task=b", undefined, "task", "twice"],
      ["GET /runs?stat=failed", undefined, "stat", 'did you mean "state"'],
      ["GET /runs?cursor=nonsense", undefined, "cursor", "start without it"],
      ["GET /schedules?labels=a", undefined, "labels", "labels[name]=value"],
      ["GET /runs/1/wait?timeout=1h", undefined, "timeout", "5 minutes"],
    ])("%s is refused with its cause (%#)", async (route, body, field, words) => {
      const { json } = await api(route, { body });
      expect(json).toMatchObject({ status: 400, field, detail: expect.stringContaining(words) });
    });

    test("a bad item of a list has its index, and none is saved", async () => {
      for (const bad of [{ every: 5 }, { every: "soon" }]) {
        const body = [
          { ...hourly, name: "first" },
          { ...hourly, ...bad },
        ];
        const { json } = await api("POST /bulk/schedules/create", { body });
        expect(json).toMatchObject({ status: 400, field: "every", index: 1 });
      }
      expect(await beat.schedules.get("first")).toBeNull();
    });

    test("a taken name, a missing thing, an unknown path and a wrong method have their own", async () => {
      const body = { ...hourly, name: "taken" };
      await api("POST /schedules", { body });
      const wrongMethod = await api("GET /schedules/taken/pause");
      const answers = [
        await api("POST /schedules", { body }),
        await api("POST /schedules/absent/pause"),
        await api("POST /nothing"),
        wrongMethod,
      ];
      expect(answers.map(({ status, json }) => `${status} ${json.code}`)).toEqual([
        "409 already_exists",
        "404 not_found",
        "404 not_found",
        "405 method_not_allowed",
      ]);
      expect(wrongMethod.headers.get("allow")).toBe("POST");
    });
  });

  describe("lists", () => {
    test("a cursor leads through every match once, while others are added", async () => {
      const labels = { team: "paged" };
      const names = ["p1", "p2", "p3", "p4", "p5"];
      await beat.schedules.createMany(names.map((name) => ({ ...hourly, name, labels })));
      const seen = [];
      for (let cursor = ""; cursor !== null; ) {
        const { json } = await api(`GET /schedules?labels[team]=paged&limit=2&cursor=${cursor}`);
        seen.push(...json.items.map(({ name }) => name));
        await beat.schedules.create({ ...hourly, name: `p0-${seen.length}`, labels });
        cursor = json.cursor;
      }
      expect(seen).toEqual(names);
    });

    test("filters take lists and truths, and ?tenant= chooses a tenant", async () => {
      await beat.enqueue("sorted");
      await beat.enqueue("sorted", {}, { delay: "1h", tenant: "acme" });
      await beat.runs.cancel((await beat.enqueue("sorted")).id);
      const states = async (query) =>
        (await api(`GET /runs?task=sorted&${query}`)).json.items.map(({ state }) => state);
      expect(await states("state=pending,cancelled")).toEqual(["cancelled", "pending"]);
      expect(await states("state=pending&state=scheduled")).toEqual(["scheduled", "pending"]);
      expect(await states("finished=true")).toEqual(["cancelled"]);
      expect(await states("finished=true&since=2027-03-01T13:00+01:00")).toEqual(["cancelled"]);
      expect(await states("finished=true&since=2027-03-01T13:01+01:00")).toEqual([]);
      expect(await states("tenant=acme")).toEqual(["scheduled"]);
    });
  });
});
