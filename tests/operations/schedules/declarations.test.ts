import { describe, expect, test } from "vitest";
import { connect } from "../../../src/index.js";
import { cleanUp, databases } from "../../support/index.js";
import { history, listed, namesOf, nextOf, open, refusal, START, work } from "./apps.js";

const report = { name: "report", task: "work", cron: "0 * * * *" };
const extra = { ...report, name: "extra" };

describe.each(databases)("$name", ({ create }) => {
  /** Each call stops the node before it, and starts one with these declarations. */
  async function deployer() {
    const database = await create();
    let app: Awaited<ReturnType<typeof open>> | undefined;
    return async (schedules, config = {}) => {
      await app?.close();
      app = await open(database, { ...(schedules && { schedules }), ...config }, app?.now());
      return app;
    };
  }

  test("of several processes that declare a schedule at boot, only one changes anything", async () => {
    const database = await create();
    const schedules = [{ ...report, startAt: "2027-01-01", input: { a: 1 }, except: "2027-12-25" }];
    const [app] = await Promise.all([1, 2, 3].map(() => open(database, { schedules })));
    expect(await listed(app)).toMatchObject([{ managedBy: "code:default", version: 1 }]);
    expect((await app.schedules.changes("report")).items).toMatchObject([
      { action: "created", door: "code" },
    ]);
  });

  test("the code wins at start, but a pause survives", async () => {
    const deploy = await deployer();
    let app = await deploy([{ ...report, enabled: true }]);
    await app.schedules.update("report", { every: "5m" });
    await app.schedules.pause("report");
    app = await deploy([{ ...report, enabled: true }]);
    expect(await listed(app)).toMatchObject([{ cron: report.cron, every: null, status: "paused" }]);
    await app.schedules.pause("report", { until: "2027-04-01" });
    app = await deploy([{ ...report, priority: 3 }]);
    expect(await listed(app)).toMatchObject([{ priority: 3, status: "paused" }]);
    expect(await refusal(app.schedules.update("report", { name: "x" }))).toMatchObject({
      code: "forbidden",
    });
  });

  test("one that the code disabled is enabled by the code", async () => {
    const deploy = await deployer();
    await deploy([{ ...report, enabled: false }]);
    expect(await listed(await deploy([report]))).toMatchObject([{ status: "active" }]);
  });

  test("an editable one keeps its edits until the declaration itself changes", async () => {
    const deploy = await deployer();
    const editable = { ...report, editable: true };
    await (await deploy([editable])).schedules.update("report", { every: "5m" });
    expect(await (await deploy([editable, extra])).schedules.get("report")).toMatchObject({
      every: "5m",
    });
    const app = await deploy([{ ...editable, priority: 1 }]);
    expect(await app.schedules.get("report")).toMatchObject({ every: null, priority: 1 });
  });

  test("one that is removed from the code stops and keeps its history; declared again, it goes on", async () => {
    const deploy = await deployer();
    let app = await deploy([report]);
    await app.schedules.create({ ...report, name: "made at run time" });
    await app.advance("1h");
    app = await deploy([]);
    await app.advance("2h");
    expect(await listed(app)).toMatchObject([
      { status: "active" },
      { status: "retired", runCount: 1 },
    ]);
    expect(await refusal(app.schedules.resume("report"))).toMatchObject({ code: "conflict" });
    app = await deploy([report]);
    await app.advance("1h");
    expect(await history(app, "report")).toEqual(["03-01 01:00", "03-01 04:00"]);
  });

  test("an old node that restarts in a rolling deploy changes nothing, and a rollback takes effect", async () => {
    const database = await create();
    const [before, after] = [
      { schedules: [report] },
      { schedules: [{ ...report, priority: 5 }, extra] },
    ];
    await (await open(database, before)).close();
    const fresh = await open(database, after, "2027-03-01T00:00:01Z");
    const old = await open(database, before, "2027-03-01T00:00:02Z");
    expect(await listed(old)).toMatchObject([{ status: "active" }, { priority: 5 }]);
    await fresh.close();
    await old.settle();
    expect(await listed(old)).toMatchObject([{ status: "retired" }, { priority: null }]);
  });

  test("another service, a worker and a node that declares nothing retire nothing", async () => {
    const database = await create();
    await (await open(database, { schedules: [report] })).close();
    const billing = await open(database, {
      app: "billing",
      schedules: [extra, { ...report, priority: 9 }],
    });
    await open(database);
    const worker = await connect({
      database,
      tasks: [work],
      schedules: [],
      clock: { now: () => Date.parse(START) },
    });
    cleanUp(() => worker.close());
    await worker.start({ only: ["worker"] });
    expect(await listed(billing)).toMatchObject([
      { name: "extra", managedBy: "code:billing", status: "active" },
      { name: "report", managedBy: "code:default", status: "active", priority: null },
    ]);
  });

  test("a node with labels fires only the schedules that have them", async () => {
    const deploy = await deployer();
    const schedules = [
      { ...report, labels: { region: "eu", tier: "1" } },
      { ...extra, labels: { region: "us" } },
    ];
    const app = await deploy(schedules, { labels: { region: "eu" } });
    await app.advance("1h");
    expect([await history(app, "report"), await history(app, "extra")]).toEqual([
      ["03-01 01:00"],
      [],
    ]);
  });

  test("one for a tenant that is not there yet is invalid until it is, and stops no node", async () => {
    const start = { startAt: "2027-04-01 09:00", timezone: "Asia/Tokyo" };
    const app = await (await deployer())([{ ...report, ...start, tenant: "acme" }]);
    expect(await namesOf(app, { status: "invalid" })).toEqual(["acme: report"]);
    await app.tenants.create({ id: "acme" });
    expect(await nextOf(app, "acme: report")).toBe("04-01 00:00");
  });

  test("one whose place has been taken since it was moved is invalid, and stops no node", async () => {
    const deploy = await deployer();
    const first = await deploy([{ ...report, editable: true }]);
    await first.tenants.create({ id: "acme" });
    await first.schedules.update("report", { tenant: "acme" });
    await first.schedules.create(report);
    const app = await deploy([{ ...report, priority: 1 }]);
    expect(await listed(app)).toMatchObject([
      { tenant: "acme", status: "invalid", problem: expect.stringContaining("already") },
      { tenant: "public", status: "active", managedBy: null },
    ]);
  });

  test("a name that is declared twice is refused", async () => {
    const error = await refusal(open(await create(), { schedules: [report, report] }));
    expect(error).toMatchObject({ field: "name", index: 1 });
  });
});
