import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { listed, namesOf, open, refusal, work } from "../schedules/apps.js";
import { openBehindRealTime, shell } from "../schedules/sql-shell.js";

const hourly = (name: string, fields = {}) => ({ name, task: "work", every: "1h", ...fields });
const tenantDefaults = { maxSchedules: 2, minInterval: "10m", tasks: ["work", "mail.*"] };

describe.each(databases)("$name", ({ create }) => {
  async function withQuotas() {
    const database = await create();
    const app = await openBehindRealTime(database, { tenantDefaults });
    await app.tenants.sync([
      { id: "a" },
      { id: "free", quotas: { maxSchedules: null, minInterval: null, tasks: null } },
    ]);
    await app.tenant("a").schedules.create(hourly("first"));
    return { app, a: app.tenant("a"), run: shell(database) };
  }

  test("a timing that is too frequent is refused with the name of the quota", async () => {
    const { a } = await withQuotas();
    await expect(a.schedules.update("first", { every: "9m" })).rejects.toThrow(
      /is 10m; space it out, or lower the tenant's "minInterval" quota$/,
    );
  });

  test("the shortest interval and the tasks hold at every operation that saves a schedule", async () => {
    const { app, a } = await withQuotas();
    for (const [fields, field] of [
      [{ every: "9m" }, "every"],
      [{ every: null, cron: "0,5 9 * * mon" }, "cron"],
      [{ every: null, rrule: "FREQ=MINUTELY" }, "rrule"],
      [{ task: "billing.refund" }, "task"],
    ]) {
      const schedule = hourly("second", fields);
      await app.tenant("free").schedules.upsert(schedule);
      for (const save of [
        () => a.schedules.create(schedule),
        () => app.schedules.createMany([{ ...schedule, tenant: "a" }]),
        () => a.schedules.upsert(schedule),
        () => a.schedules.getOrCreate(schedule),
        () => a.schedules.update("first", fields),
        () => a.schedules.updateMany({}, fields),
        () => a.schedules.apply(JSON.stringify({ schedules: [schedule] })),
        () => app.schedules.update("free: second", { tenant: "a" }),
      ]) {
        expect(await refusal(save()), String(save)).toMatchObject({
          code: "quota_exceeded",
          field,
        });
      }
    }
    expect(await refusal(a.enqueue("billing.refund"))).toMatchObject({ field: "task" });
    expect(await listed(a)).toMatchObject([{ version: 1 }]);
    await a.schedules.update("first", { every: "10m", task: "mail.send" });
  });

  test("the maximum counts a tenant's own schedules, and not the operator's fan-outs", async () => {
    const { app, a } = await withQuotas();
    await app.schedules.create(
      hourly("fanned", { tenants: "all", every: "1m", task: "other", editable: true }),
    );
    const error = await refusal(a.schedules.createMany([hourly("second"), hourly("third")]));
    expect(error).toMatchObject({ code: "quota_exceeded", index: 1 });
    await a.schedules.create(hourly("second", { enabled: false }));
    await app.schedules.create(hourly("public's", { every: "1s" }));
    expect(
      await refusal(app.schedules.update("public's", { tenant: "a", every: "1h" })),
    ).toMatchObject({ field: "tenant" });
    expect(await refusal(a.schedules.update("fanned", { every: "2m" }))).toMatchObject({
      field: "every",
    });
    await a.schedules.upsert(hourly("second", { every: "2h" }));
    expect(await namesOf(a)).toEqual(["a: fanned", "a: first", "a: second"]);
  });

  test("a row from plain SQL that is over a quota is invalid until the quota allows it", async () => {
    const { app, a, run } = await withQuotas();
    await app.schedules.create(hourly("moved"));
    const insert = "INSERT INTO tidebeat_schedules (tenant, name, task, every) VALUES";
    await run(
      `${insert} ('a', 'quick', 'work', '1s'), ('a', 'refund', 'billing.refund', '1h'), ('a', 'second', 'work', '1h')`,
    );
    await app.settle();
    await run(
      `${insert} ('a', 'third', 'work', '1h'); UPDATE tidebeat_schedules SET tenant = 'a' WHERE name = 'moved'`,
    );
    await app.advance("1h");
    expect(
      (await listed(a, { status: "invalid" })).map(({ name, problem }) => `${name} ${problem}`),
    ).toEqual([
      expect.stringMatching(/^moved .*maximum of 2/),
      expect.stringMatching(/^quick .*shortest interval/),
      expect.stringMatching(/^refund .*may not use/),
      expect.stringMatching(/^third .*maximum of 2/),
    ]);
    expect((await a.runs.list()).items.map(({ schedule }) => schedule).sort()).toEqual([
      "first",
      "second",
    ]);
    await app.tenants.update("a", { quotas: { maxSchedules: 6, minInterval: "1s", tasks: ["*"] } });
    expect(await namesOf(a, { status: "invalid" })).toEqual([]);
  });

  test("a stricter quota, the tenant's or the app's, stops the schedules that break it", async () => {
    const database = await create();
    const first = await open(database);
    await first.tenants.sync([{ id: "a" }, { id: "b" }]);
    await first.schedules.createMany(["a", "b"].map((tenant) => hourly("s", { tenant })));
    await first.schedules.create({
      name: "daily",
      task: "work",
      cron: "0 9 * * *",
      timezone: "Europe/Berlin",
      tenant: "b",
    });
    await first.tenants.update("a", { quotas: { minInterval: "2h" } });
    expect(await namesOf(first, { status: "invalid" })).toEqual(["a: s"]);
    await first.close();
    const app = await open(database, { tenantDefaults: { minInterval: "1 day" } });
    expect(await namesOf(app, { status: "invalid" })).toEqual(["a: s", "b: s"]);
  });

  test("a tenant's backlog does not hold up another tenant's run, whatever its priority", async () => {
    const order = [];
    const note = defineTask("note", { run: (_, { tenant }) => void order.push(tenant) });
    const app = await open(await create(), { tasks: [note] });
    await app.tenants.sync([{ id: "busy" }, { id: "quiet" }]);
    await app
      .tenant("busy")
      .enqueueMany(Array.from({ length: 500 }, () => ({ task: note, priority: 255 })));
    await app.tenant("quiet").enqueue(note);
    await app.settle();
    expect(order).toHaveLength(501);
    expect(order.indexOf("quiet")).toBeLessThan(20);
  });

  test("a tenant's concurrency holds across nodes, and leaves other tenants theirs", async () => {
    const [now, most] = [
      { a: 0, b: 0 },
      { a: 0, b: 0 },
    ];
    const slow = defineTask("slow", {
      async run(_, { tenant }) {
        most[tenant] = Math.max(most[tenant], ++now[tenant]);
        await sleep(10);
        now[tenant]--;
      },
    });
    const [database, config] = [
      await create(),
      { tasks: [slow], tenantDefaults: { concurrency: 2 } },
    ];
    const nodes = [await open(database, config), await open(database, config)];
    const [app] = nodes;
    await app.tenants.sync([{ id: "a" }, { id: "b", quotas: { concurrency: 1 } }]);
    await app.enqueueMany([..."aaaaaaaabbbb"].map((tenant) => ({ task: slow, tenant })));
    await Promise.all(nodes.map((node) => node.advance("5s")));
    await app.advance("5s");
    expect((await app.runs.list({ state: "succeeded" })).items).toHaveLength(12);
    expect(most).toEqual({ a: 2, b: 1 });
  });

  test("each tenant's history is pruned by its own retention", async () => {
    const app = await open(await create(), { tenantDefaults: { retention: "2 days" } });
    await app.tenants.sync([{ id: "brief", quotas: { retention: "12h" } }, { id: "usual" }]);
    await app.enqueueMany(["brief", "usual", "public"].map((tenant) => ({ task: work, tenant })));
    const kept = async () =>
      (await app.runs.list({ task: "work" })).items.map(({ tenant }) => tenant);
    await app.advance("29h");
    expect(await kept()).toEqual(["public", "usual"]);
    await app.advance("1 day");
    expect(await kept()).toEqual(["public"]);
  });
});
