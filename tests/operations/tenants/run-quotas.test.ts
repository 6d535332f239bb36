import { describe, expect, test } from "vitest";
import { databases, sql } from "../../support/index.js";
import { onTestClock, open } from "../runs/apps.js";

const over = (quota) => ({ code: "quota_exceeded", message: expect.stringContaining(quota) });
const waiting = async (app, tenant = "acme") =>
  (await app.runs.list({ tenant, finished: false })).items.length;
const sized = (bytes) => ({ t: "x".repeat(bytes - 8) });

describe.each(databases)("$name", ({ create }) => {
  test("maxWaitingRuns holds for every way of adding a run, and nothing is half written", async () => {
    const app = await onTestClock(await create());
    await app.tenants.sync([{ id: "acme" }, { id: "free" }]);
    const acme = app.tenant("acme");
    await acme.schedules.create({ name: "s", task: "idle", cron: "* * * * *", enabled: false });
    const ended = await acme.enqueueMany([{ task: "idle" }, { task: "idle" }]);
    await acme.runs.cancelMany({});
    await app.enqueue("idle", {}, { tenant: "acme" });
    await app.tenants.update("acme", { quotas: { maxWaitingRuns: 3 } });
    const keyed = await acme.enqueue("idle", {}, { key: "k", delay: "1d" });

    const full = over("maxWaitingRuns");
    await expect(acme.enqueueMany([{ task: "idle" }, { task: "idle" }])).rejects.toMatchObject({
      ...full,
      index: 1,
    });
    await expect(acme.runs.retryMany({})).rejects.toMatchObject(full);
    const range = { from: "2027-03-01T11:00:00Z", to: "2027-03-01T11:01:00Z", force: true };
    await expect(acme.schedules.backfill("s", range)).rejects.toMatchObject(full);
    expect(await waiting(app)).toBe(2);

    await acme.enqueue("idle");
    for (const add of [
      () => app.enqueue("idle", {}, { tenant: "acme" }),
      () => acme.enqueue("idle", {}, { key: "other" }),
      () => acme.runs.retry(ended[0].id),
      () => acme.schedules.trigger("s"),
    ]) {
      await expect(add()).rejects.toMatchObject(full);
    }
    expect((await acme.enqueue("idle", {}, { key: "k" })).id).toBe(keyed.id);
    await app.enqueue("idle", {}, { tenant: "free" });
    expect(await waiting(app)).toBe(3);

    await acme.runs.cancel(keyed.id);
    expect(await acme.enqueue("idle", {}, { key: "other" })).toMatchObject({ state: "pending" });
  });

  test("an occurrence past maxWaitingRuns is skipped with an alert, and others go on", async () => {
    const app = await onTestClock(await create(), { tenantDefaults: { maxWaitingRuns: 3 } });
    await app.tenants.sync([{ id: "acme" }, { id: "roomy", quotas: { maxWaitingRuns: 50 } }]);
    const acme = app.tenant("acme");
    await acme.enqueue("idle", {}, { delay: "1d" });
    for (const tenant of ["acme", "roomy", "public"]) {
      await app.schedules.create({ tenant, name: "s", task: "idle", every: "1m", catchUp: "all" });
    }
    await app.downFor("5m");
    await app.advance("1s");
    const counts = [await waiting(app), await waiting(app, "roomy"), await waiting(app, "public")];
    expect(counts).toEqual([3, 5, 5]);
    expect((await acme.runs.list({ state: "skipped" })).items).toMatchObject([
      { skipped: { count: 3 }, reason: expect.stringContaining("maxWaitingRuns") },
    ]);
    expect(await acme.schedules.get("s")).toMatchObject({ status: "active", runCount: 2 });
    expect(await acme.schedules.why("s")).toMatchObject({ kind: "skipped" });
    expect(await acme.alerts.list()).toMatchObject([{ kind: "missed", schedule: "s" }]);

    await acme.runs.cancelMany({ schedule: "s" });
    await app.advance("1m");
    expect(await waiting(app)).toBe(2);
    expect(await acme.alerts.list()).toEqual([]);
  });

  test("a full tenant's schedule still replaces its own waiting run", async () => {
    const app = await onTestClock(await create());
    await app.tenants.update("public", { quotas: { maxWaitingRuns: 1 } });
    await app.schedules.create({ name: "s", task: "idle", every: "1m", overlap: "replace" });
    await app.advance("3m");
    const { items } = await app.runs.list();
    expect(items.map(({ state }) => state)).toEqual(["pending", "cancelled", "cancelled"]);
    await expect(app.enqueue("idle")).rejects.toMatchObject(over("maxWaitingRuns"));
  });

  test("one call can add runs for more limited tenants than PostgreSQL has named locks", async () => {
    const app = await onTestClock(await create(), { tenantDefaults: { maxWaitingRuns: 1 } });
    const ids = Array.from({ length: 15_000 }, (_, n) => `t${n}`);
    await app.tenants.sync(ids.map((id) => ({ id })));
    const runs = ids.map((tenant) => ({ task: "idle", tenant }));
    expect(await app.enqueueMany(runs)).toHaveLength(ids.length);
    await expect(app.enqueueMany(runs.slice(-1))).rejects.toMatchObject(over("maxWaitingRuns"));
  });

  test("racing callers cannot pass maxWaitingRuns, which may be a default", async () => {
    const database = await create();
    const config = { tenantDefaults: { maxWaitingRuns: 5 } };
    const beats = [await open(database, config), await open(database, config)];
    await beats[0].tenants.sync([
      { id: "acme" },
      { id: "lifted", quotas: { maxWaitingRuns: null } },
    ]);
    const accepted = async (tenant) => {
      const tries = Array.from({ length: 20 }, (_, n) =>
        beats[n % 2].enqueue("idle", {}, { tenant }),
      );
      return (await Promise.allSettled(tries)).filter(({ status }) => status === "fulfilled")
        .length;
    };
    expect([await accepted("acme"), await accepted("lifted"), await accepted("public")]).toEqual([
      5, 20, 20,
    ]);
    expect(await waiting(beats[0])).toBe(5);
  });

  test("maxInputBytes holds for runs and for schedules, but not for the operator's copies", async () => {
    const database = await create();
    const app = await onTestClock(database);
    await app.tenants.create({ id: "acme" });
    const acme = app.tenant("acme");
    const large = { task: "idle", cron: "0 3 * * *", input: sized(101) };
    const earlier = await acme.enqueue("idle", large.input);
    await acme.runs.cancel(earlier.id);
    await acme.schedules.create({ ...large, name: "earlier" });
    await app.tenants.update("acme", { quotas: { maxInputBytes: 100 } });

    await acme.enqueue("idle", sized(100));
    for (const add of [
      () => app.enqueue("idle", large.input, { tenant: "acme" }),
      () => acme.enqueue("idle", { t: "é".repeat(47) }),
      () => acme.enqueueMany([{ task: "idle", input: sized(98), args: [1] }]),
      () => acme.runs.retry(earlier.id),
      () => acme.schedules.create({ ...large, name: "new" }),
      () => acme.schedules.apply(JSON.stringify({ schedules: [{ ...large, name: "filed" }] })),
    ]) {
      await expect(add()).rejects.toMatchObject(over("maxInputBytes"));
    }
    await acme.runs.retry(earlier.id, { input: {} });

    await sql(
      database,
      "INSERT INTO tidebeat_schedules (tenant, name, task, cron, input) VALUES ('acme', 'sql', 'idle', '0 3 * * *', $1)",
      [JSON.stringify(large.input)],
    );
    for (const name of ["earlier", "sql"]) {
      expect(await acme.schedules.get(name)).toMatchObject({
        status: "invalid",
        problem: expect.stringContaining("maxInputBytes"),
      });
    }
    await app.schedules.create({ ...large, name: "copied", tenants: "all" });
    expect((await acme.schedules.trigger("copied")).input).toEqual(large.input);
  });

  test("schedules that have ended do not count toward maxSchedules, unless they are revived", async () => {
    const app = await onTestClock(await create());
    await app.tenants.create({ id: "acme", quotas: { maxSchedules: 1 } });
    const { schedules } = app.tenant("acme");
    await schedules.create({ name: "first", task: "idle", at: "2027-03-01T12:01:00Z" });
    const second = { name: "second", task: "idle", cron: "0 3 * * *" };
    await expect(schedules.create(second)).rejects.toMatchObject(over("maxSchedules"));
    await app.advance("2m");
    await schedules.create(second);
    await app.tenants.pause("acme");
    const revive = () => schedules.update("first", { at: "2027-03-02T00:00:00Z" });
    await expect(revive()).rejects.toMatchObject(over("maxSchedules"));
    await app.tenants.resume("acme");
    await expect(revive()).rejects.toMatchObject(over("maxSchedules"));
    const { items } = await schedules.list();
    expect(items.map(({ status }) => status)).toEqual(["ended", "active"]);
  });
});
