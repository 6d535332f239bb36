import { describe, expect, test } from "vitest";
import { databases, sql } from "../../support/index.js";
import { history, listed, namesOf, nextOf, open, refusal } from "../schedules/apps.js";
import { openBehindRealTime, shell } from "../schedules/sql-shell.js";

const daily = {
  name: "daily",
  task: "work",
  cron: "0 8 * * *",
  timezone: "tenant",
  tenants: "all",
};
const TENANTS = [
  { id: "acme", timezone: "Australia/Sydney" },
  { id: "globex", timezone: "Europe/Berlin" },
];
const copies = (app) => listed(app, { source: false });
const statuses = async (app) => (await copies(app)).map(({ status }) => status);

describe.each(databases)("$name", ({ create }) => {
  async function fannedOut(fields = {}) {
    const app = await open(await create());
    await app.tenants.sync(TENANTS);
    await app.schedules.create({ ...daily, ...fields });
    return app;
  }

  test("one declaration fires at 08:00 on each tenant's clock, and each run carries its tenant", async () => {
    const app = await open(await create(), {
      schedules: [daily],
      defaults: { timezone: "Asia/Tokyo" },
    });
    await app.tenants.sync([...TENANTS, { id: "zoneless" }]);
    expect(await namesOf(app)).toEqual([
      "daily",
      "acme: daily",
      "globex: daily",
      "zoneless: daily",
    ]);
    await app.advance("1 day");
    const { items } = await app.runs.list({ schedule: "daily" });
    expect(
      items.map(({ tenant, scheduledFor }) => `${tenant} ${scheduledFor.getUTCHours()}`),
    ).toEqual(["zoneless 23", "acme 21", "globex 7"]);
    await app.tenants.remove("globex");
    expect(await namesOf(app)).toEqual(["daily", "acme: daily", "zoneless: daily"]);
  });

  test("a restart with no change writes nothing, and a declaration that goes retires its copies", async () => {
    const database = await create();
    const first = await open(database, { schedules: [daily] });
    await first.tenants.sync(TENANTS);
    await first.schedules.pause("acme: daily");
    await first.close();
    const rows = () =>
      Promise.all(
        ["schedules", "changes", "tenants"].map((table) =>
          sql(database, `SELECT * FROM tidebeat_${table} ORDER BY id`),
        ),
      );
    const before = await rows();
    const second = await open(database, { schedules: [daily] }, "2027-03-01T00:10Z");
    await second.tenants.sync(TENANTS);
    await second.close();
    expect(await rows()).toEqual(before);
    const third = await open(database, { schedules: [] }, "2027-03-01T00:20Z");
    await third.tenants.create({ id: "late" });
    expect(await statuses(third)).toEqual(["retired", "retired"]);
    await third.close();
    const fourth = await open(database, { schedules: [daily] }, "2027-03-01T00:30Z");
    expect(await statuses(fourth)).toEqual(["paused", "active", "active"]);
  });

  test("the copies follow the choice of tenants, and go with their source", async () => {
    const app = await fannedOut();
    for (const [patch, names] of [
      [{ tenants: "all+public" }, ["acme: daily", "globex: daily", "daily"]],
      [{ tenants: ["globex", "absent"] }, ["globex: daily"]],
      [{ tenants: null }, ["daily"]],
      [{ tenants: "all", name: "morning" }, ["acme: morning", "globex: morning"]],
    ]) {
      await app.schedules.update("daily", patch);
      expect(await namesOf(app, { source: false })).toEqual(names);
    }
    expect(await refusal(app.schedules.remove("acme: morning"))).toMatchObject({
      code: "forbidden",
    });
    expect(await refusal(app.schedules.trigger("morning"))).toMatchObject({ code: "conflict" });
    await app.schedules.remove("morning");
    expect(await namesOf(app)).toEqual([]);
  });

  test("an edit of the source reaches all copies, and leaves a copy's pause", async () => {
    const app = await fannedOut();
    await app.tenant("acme").schedules.pause("daily");
    const edit = app.tenant("globex").schedules.update("daily", { priority: 1 });
    expect(await refusal(edit)).toMatchObject({
      code: "forbidden",
      message: expect.stringContaining("not editable"),
    });
    await app.schedules.updateMany({ task: "work" }, { every: "1h" });
    expect(await copies(app)).toMatchObject([
      { every: "1h", cron: null, status: "paused", problem: null },
      { every: "1h", cron: null, status: "active" },
    ]);
    await app.schedules.pause("daily");
    expect(await app.schedules.resume("globex: daily")).toMatchObject({
      status: "paused",
      problem: "its source is paused",
    });
    await app.schedules.resume("daily");
    expect(await statuses(app)).toEqual(["paused", "active"]);
  });

  test("of a copy's pause and its source's, the longer holds", async () => {
    const app = await fannedOut({ cron: "0 * * * *" });
    await app.schedules.pause("acme: daily", { until: "2027-03-01T00:30Z" });
    await app.schedules.pause("globex: daily", { until: "2027-03-01T04:30Z" });
    await app.advance("70m");
    await app.schedules.pause("daily", { until: "2027-03-01T03:30Z" });
    await app.advance("4h");
    expect(await history(app.tenant("acme"), "daily")).toEqual([
      "03-01 01:00",
      "03-01 04:00",
      "03-01 05:00",
    ]);
    expect(await history(app.tenant("globex"), "daily")).toEqual(["03-01 05:00"]);
  });

  test("a copy of an editable source keeps its overrides, follows in the rest, and can be reset", async () => {
    const app = await fannedOut({ editable: true });
    const { schedules } = app.tenant("acme");
    await schedules.update("daily", { cron: "0 6 * * *" });
    await app.schedules.update("daily", { every: "1h", input: { v: 2 } });
    expect(await schedules.get("daily")).toMatchObject({
      cron: "0 6 * * *",
      every: null,
      input: { v: 2 },
    });
    expect(await refusal(schedules.update("daily", { name: "mine" }))).toMatchObject({
      field: "name",
    });
    await schedules.pause("daily");
    expect(await schedules.resetToSource("daily")).toMatchObject({
      every: "1h",
      overrides: [],
      status: "active",
    });
    await schedules.update("daily", { every: "2h" });
    await app.schedules.update("daily", { editable: false });
    expect(await schedules.get("daily")).toMatchObject({ every: "1h", overrides: [] });
  });

  test("a reset of the source starts every copy's count over", async () => {
    const app = await fannedOut({ maxRuns: 1 });
    await app.advance("1 day");
    expect(await statuses(app)).toEqual(["ended", "ended"]);
    await app.schedules.reset("daily");
    expect(await statuses(app)).toEqual(["active", "active"]);
  });

  test("a tenant's own schedule keeps its name, and the copy comes when the name is free", async () => {
    const app = await open(await create());
    await app.tenants.sync(TENANTS);
    const own = { task: "work", every: "5m" };
    await app.schedules.createMany([
      { ...own, name: "daily", tenant: "acme" },
      { ...own, name: "morning", tenant: "globex" },
    ]);
    const { id } = await app.schedules.create(daily);
    expect(await app.schedules.get("acme: daily")).toMatchObject({ every: "5m", sourceId: null });
    await app.schedules.update("acme: daily", { name: "mine" });
    expect(await app.schedules.get("acme: daily")).toMatchObject({ sourceId: id });
    await app.schedules.update("daily", { name: "morning" });
    expect(await namesOf(app, { status: "invalid" })).toEqual(["globex: daily"]);
    await app.schedules.remove("globex: morning");
    expect(await namesOf(app, { name: "morning", status: "active" })).toEqual([
      "morning",
      "acme: morning",
      "globex: morning",
    ]);
  });

  test("a one-off that went by is not owed to a tenant who comes later", async () => {
    const app = await fannedOut({ cron: null, at: "2027-03-02 08:00" });
    await app.advance("2 days");
    await app.tenants.create({ id: "late" });
    await app.schedules.update("daily", { description: "edited" });
    await app.advance("1h");
    expect((await app.runs.list({ schedule: "daily" })).items).toMatchObject([
      { tenant: "globex" },
      { tenant: "acme" },
    ]);
  });

  test('a new zone re-plans what follows "tenant", and nothing else', async () => {
    const app = await fannedOut();
    await app.schedules.create({ name: "fixed", task: "work", cron: "0 8 * * *", tenant: "acme" });
    await app.tenants.update("acme", { timezone: "America/New_York" });
    expect(await app.schedules.get("acme: daily")).toMatchObject({
      timezone: "tenant",
      zone: "America/New_York",
    });
    expect([await nextOf(app, "acme: daily"), await nextOf(app, "acme: fixed")]).toEqual([
      "03-01 13:00",
      "03-01 08:00",
    ]);
  });

  test("plain SQL can add, edit and delete a source, and pause a copy", async () => {
    const database = await create();
    const [app, run] = [await openBehindRealTime(database), shell(database)];
    const settled = (statement: string) => run(statement).then(app.settle);
    await app.tenants.sync(TENANTS);
    await settled(
      "INSERT INTO tidebeat_schedules (name, task, every, tenants) VALUES ('s', 'work', '1h', 'all')",
    );
    await run("UPDATE tidebeat_schedules SET enabled = false WHERE tenant = 'acme'");
    expect(await app.schedules.get("acme: s")).toMatchObject({ status: "paused", problem: null });
    await app.schedules.update("s", { priority: 1 });
    await settled("UPDATE tidebeat_schedules SET every = '2h' WHERE tenant = '*'");
    expect(await copies(app)).toMatchObject([
      { every: "2h", status: "paused" },
      { every: "2h", status: "active" },
    ]);

    await settled("UPDATE tidebeat_schedules SET every = 'bad' WHERE tenant = '*'");
    await app.schedules.pause("globex: s");
    await settled("UPDATE tidebeat_schedules SET every = '3h' WHERE tenant = '*'");
    expect(await statuses(app)).toEqual(["paused", "paused"]);

    await settled("UPDATE tidebeat_schedules SET every = '1s' WHERE tenant = 'globex'");
    expect(await app.schedules.get("globex: s")).toMatchObject({
      status: "invalid",
      problem: expect.stringContaining("not editable"),
    });
    expect((await app.alerts.list()).length).toBe(1);
    await settled("DELETE FROM tidebeat_schedules WHERE tenant = '*'");
    expect([await namesOf(app), await app.alerts.list()]).toEqual([[], []]);
    expect((await app.tenant("acme").schedules.changes("s")).items[0].action).toBe("removed");
  });
});
