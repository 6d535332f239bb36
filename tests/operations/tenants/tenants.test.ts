import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { currentTenant, defineTask, zones } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { history, namesOf, open, refusal, work } from "../schedules/apps.js";
import { tablesWithTenants } from "./tables.js";

const hourly = { name: "s", task: "work", cron: "0 * * * *" };
const idsOf = async (app, filter = {}) =>
  (await app.tenants.list(filter)).items.map(({ id }) => id);

test("zones are listed with their offset at a moment", () => {
  expect(zones(new Date("2027-01-01T00:00Z"))).toContainEqual({
    name: "Australia/Sydney",
    offset: "GMT+11:00",
  });
  expect(zones(new Date("2027-07-01T00:00Z"))).toContainEqual({
    name: "Australia/Sydney",
    offset: "GMT+10:00",
  });
});

describe.each(databases)("$name", ({ create }) => {
  test("a tenant has a name, a zone, host names and data; an edit leaves what it does not give", async () => {
    const app = await open(await create());
    expect(await idsOf(app)).toEqual(["public"]);
    await app.tenants.create({ id: "acme", hosts: ["Acme.test"], data: { plan: "pro" } });
    const acme = await app.tenants.upsert({ id: "acme", name: "Acme Ltd", timezone: "asia/tokyo" });
    expect(acme).toMatchObject({
      timezone: "Asia/Tokyo",
      hosts: ["acme.test"],
      data: { plan: "pro" },
      paused: false,
    });
    expect(await app.tenants.get("acme")).toEqual(acme);
    for (const filter of [{ host: "ACME.test" }, { search: "ltd" }, { limit: 1 }]) {
      expect(await idsOf(app, filter)).toEqual(["acme"]);
    }
    for (const [input, field] of [
      [{ id: "acme" }, "id"],
      [{ id: "*" }, "id"],
      [{ id: "new", hosts: ["acme.test"] }, "hosts"],
      [{ id: "new", hosts: ["https://new.test"] }, "hosts.0"],
      [{ id: "new", timezone: "Sydney/Australia" }, "timezone"],
      [{ id: "new", quotas: { minInterval: "often" } }, "minInterval"],
      [{ id: "new", quotas: { maxSchedule: 1 } }, "quotas.maxSchedule"],
    ]) {
      expect(await refusal(app.tenants.create(input))).toMatchObject({ field });
    }
    expect(await refusal(app.tenants.pause("new"))).toMatchObject({ code: "not_found" });
    expect(await refusal(app.tenants.remove("public"))).toMatchObject({ code: "forbidden" });
    expect(await idsOf(app)).toEqual(["acme", "public"]);
  });

  test("sync mirrors a list, after a dry run that changes nothing", async () => {
    const app = await open(await create());
    await app.tenants.sync([{ id: "same" }, { id: "edited" }, { id: "gone", hosts: ["a.test"] }]);
    const list = [{ id: "same" }, { id: "edited", name: "E" }, { id: "new", hosts: ["a.test"] }];
    const changes = { created: ["new"], updated: ["edited"], removed: ["gone"] };
    expect(await app.tenants.sync(list, { dryRun: true })).toEqual({ ...changes, dryRun: true });
    expect(await refusal(app.tenants.sync([...list, { id: "same" }]))).toMatchObject({ index: 3 });
    expect(await idsOf(app, { paused: false })).toEqual(["edited", "gone", "public", "same"]);
    expect(await app.tenants.sync(list)).toEqual({ ...changes, dryRun: false });
    expect(await idsOf(app)).toEqual(["edited", "new", "public", "same"]);
  });

  test("a run's tenant is there below its handler, in its retries and in the runs that it enqueues", async () => {
    const seen = [];
    const note = (what: string) => nextTurn().then(() => seen.push(`${what} ${currentTenant()}`));
    const child = defineTask("child", { run: () => note("child") });
    const parent = defineTask("parent", {
      attempts: 2,
      async run(_, { attempt }) {
        await note("parent");
        if (attempt === 2) await app.enqueue(child);
        throw new Error("again");
      },
    });
    const app = await open(await create(), { tasks: [parent, child] });
    await app.tenants.sync([{ id: "a" }, { id: "b" }]);
    const run = await app.tenant("a").enqueue(parent);
    await app.enqueue(parent, {}, { tenant: "b" });
    await app.advance("1m");
    await app.runs.retry(run.id);
    await app.advance("1m");
    const times = (count: number, text: string) => Array(count).fill(text);
    expect(seen.sort()).toEqual([
      ...times(2, "child a"),
      "child b",
      ...times(4, "parent a"),
      ...times(2, "parent b"),
    ]);
    expect(currentTenant()).toBeNull();
  });

  test("what a tenant creates is its own, and only the operator moves it", async () => {
    const declared = [
      { ...hourly, name: "fixed" },
      { ...hourly, name: "loose", editable: true },
    ];
    const app = await open(await create(), { schedules: declared });
    await app.tenants.sync([{ id: "a" }, { id: "b", timezone: "Asia/Kolkata" }]);
    expect(await app.tenant("a").schedules.create({ ...hourly, timezone: "tenant" })).toMatchObject(
      { tenant: "a" },
    );
    await app.schedules.update({ tenant: "a", name: "s" }, { tenant: "b" });
    await app.schedules.update("loose", { tenant: "a" });
    const error = await refusal(app.schedules.update("fixed", { tenant: "a" }));
    expect(error.message).toContain("is declared in code and is not editable");
    expect(await namesOf(app)).toEqual(["a: loose", "b: s", "fixed"]);
    await app.advance("1h");
    expect(await history(app.tenant("b"), "s")).toEqual(["03-01 00:30"]);
  });

  test("a pause stops a tenant's firing and its waiting runs, and a resume plans from now", async () => {
    const app = await open(await create());
    await app.tenants.sync([{ id: "a" }, { id: "b" }]);
    await app.schedules.create({ ...hourly, catchUp: "all", tenants: "all" });
    const a = app.tenant("a");
    await a.schedules.create({ ...hourly, name: "off", enabled: false });
    const { id } = await a.enqueue(work, {}, { delay: "10m" });
    expect(await app.as("ana").tenants.pause("a")).toMatchObject({ pausedBy: "ana" });
    await app.advance("150m");
    expect(await a.schedules.get("s")).toMatchObject({
      status: "paused",
      problem: "its tenant is paused",
    });
    expect(await a.runs.get(id)).toMatchObject({ attempt: 0, finishedAt: null });
    await app.tenants.resume("a");
    await app.advance("1h");
    expect(await a.runs.get(id)).toMatchObject({ state: "succeeded" });
    expect([await history(a, "s"), await history(a, "off")]).toEqual([["03-01 03:00"], []]);
    expect(await history(app.tenant("b"), "s")).toHaveLength(3);
  });

  test("a removal says what would go, and then leaves no row of the tenant in any table", async () => {
    const database = await create();
    const app = await open(database, {
      tasks: [defineTask("work", { run: () => Promise.reject(new Error("no")) })],
    });
    await app.tenants.sync([{ id: "a", hosts: ["a.test"] }, { id: "b" }]);
    await app.schedules.create({ ...hourly, tenants: "all" });
    const a = app.tenant("a");
    const many = (item: object) => Array.from({ length: 1100 }, () => item);
    await a.schedules.createMany(many({ task: "work", every: "1 day" }));
    await a.enqueueMany(many({ task: "work", delay: "1 day" }));
    await a.enqueue("work", {}, { key: "k" });
    await a.keys.create();
    await app.advance("1h");
    const counts = { id: "a", schedules: 1101, runs: 1102, unfinishedRuns: 1100 };
    expect(await app.tenants.remove("a", { dryRun: true })).toEqual({ ...counts, dryRun: true });
    expect(await app.tenants.remove("a")).toEqual({ ...counts, dryRun: false });
    const tables = await tablesWithTenants(database);
    expect(tables).toContain("tidebeat_finished_runs");
    for (const table of tables) {
      expect(await sql(database, `SELECT 1 FROM ${table} WHERE tenant = 'a'`), table).toEqual([]);
    }
    expect(await history(app, "s")).toEqual(["03-01 01:00 failed"]);
  });
});
