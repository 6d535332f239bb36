import { describe, expect, test } from "vitest";
import { databases, sql } from "../../support/index.js";
import { history, listed, nextOf, open, refusal } from "../schedules/apps.js";

// The tests start on Monday 1 March.
const daily = { name: "daily", task: "work", cron: "0 9 * * *", calendar: "bank" };

describe.each(databases)("$name", ({ create }) => {
  test("a calendar is saved whole, edited in part, and has its history", async () => {
    const { calendars, as } = await open(await create());
    const made = await calendars.upsert({
      name: "bank",
      holidays: ["31 May 2027", "2027-12-24..2027-12-28"],
    });
    expect(made).toMatchObject({ tenant: null, weekend: ["sat", "sun"], version: 1 });
    expect(await calendars.upsert(await calendars.get("bank"))).toEqual(made);
    const edited = await as("ana").calendars.update("bank", {
      removeHolidays: "2027-12-26",
      weekend: "Friday",
    });
    expect(edited.holidays).toEqual([
      "2027-05-31",
      "2027-12-24..2027-12-25",
      "2027-12-27..2027-12-28",
    ]);
    expect((await refusal(calendars.create({ name: "bank" }))).code).toBe("already_exists");
    await calendars.remove("bank");
    expect(await calendars.get("bank")).toBeNull();
    const { items } = await calendars.changes("bank");
    expect(items.map(({ action }) => action)).toEqual(["removed", "updated", "created"]);
    expect([items[1].actor, items[1].fields[0]]).toEqual([
      "ana",
      { field: "weekend", added: ["fri"], removed: ["sat", "sun"] },
    ]);
  });

  test("bad input names its field, and writes nothing", async () => {
    const { calendars, schedules, tenants } = await open(await create());
    const bad = {
      name: "tenant",
      weekend: "sat,sunny",
      holidays: "01/02/2027",
      workdays: 5,
      region: "Bavaria",
      tenant: "nobody",
    };
    for (const [field, value] of Object.entries(bad)) {
      expect((await refusal(calendars.upsert({ name: "bank", [field]: value }))).field).toBe(field);
    }
    expect((await refusal(schedules.create(daily))).field).toBe("calendar");
    expect((await refusal(tenants.create({ id: "acme", calendar: "bank" }))).field).toBe(
      "calendar",
    );
    expect((await calendars.list()).items).toEqual([]);
  });

  test("an edit plans more schedules than one batch holds before it answers, and is in their history", async () => {
    const database = await create();
    const app = await open(database);
    await app.calendars.upsert({ name: "bank" });
    await app.schedules.createMany(
      Array.from({ length: 520 }, (_, n) => ({ ...daily, name: `s${n}` })),
    );
    await app.as("ana").calendars.update("bank", { addHolidays: "2027-03-01" });
    const plans = await sql(
      database,
      "SELECT DISTINCT next_run_at, review_at FROM tidebeat_schedules WHERE task = 'work'",
    );
    expect([plans.length, plans[0].review_at, await nextOf(app, "s519")]).toEqual([
      1,
      null,
      "03-02 09:00",
    ]);
    const [change] = (await app.schedules.changes("s0")).items;
    expect(change).toMatchObject({ actor: "ana", note: 'its calendar "bank" changed' });
  });

  test("one that is in use cannot be removed", async () => {
    const app = await open(await create());
    await app.calendars.upsert({ name: "bank" });
    await app.tenants.create({ id: "acme", calendar: "bank" });
    await app.schedules.create({ ...daily, enabled: false });
    expect((await refusal(app.calendars.remove("bank"))).message).toMatch(/"daily", tenant "acme"/);
    await app.schedules.remove("daily");
    await app.tenants.update("acme", { calendar: null });
    expect((await app.calendars.remove("bank")).name).toBe("bank");
  });

  test("a schedule that is added while its calendar is edited gets the new days", async () => {
    const app = await open(await create());
    await app.calendars.upsert({ name: "bank" });
    const add = (n) => app.schedules.create({ ...daily, name: `s${n}` });
    await Promise.all([
      add(0),
      add(1),
      app.calendars.update("bank", { holidays: "2027-03-01" }),
      add(2),
      add(3),
    ]);
    expect((await listed(app)).map(({ nextRunAt }) => nextRunAt.getUTCDate())).toEqual([
      2, 2, 2, 2,
    ]);
  });

  test("a tenant reads the operator's, and its own of that name comes first, but not for a copy", async () => {
    const app = await open(await create());
    await app.tenants.create({ id: "acme" });
    await app.calendars.upsert({ name: "bank" });
    const acme = app.tenant("acme");
    await acme.schedules.create(daily);
    await app.schedules.create({ ...daily, name: "fanned", tenants: "all" });
    expect((await acme.calendars.get("bank")).tenant).toBeNull();
    expect((await refusal(acme.calendars.update("bank", { weekend: [] }))).code).toBe("forbidden");
    await acme.calendars.upsert({ name: "bank", weekend: "mon" });
    expect([await nextOf(acme, "daily"), await nextOf(acme, "fanned")]).toEqual([
      "03-02 09:00",
      "03-01 09:00",
    ]);
    const first = await acme.calendars.list({ limit: 1 });
    const second = await acme.calendars.list({ cursor: first.cursor });
    expect([...first.items, ...second.items].map(({ tenant }) => tenant)).toEqual([null, "acme"]);
    await app.tenants.remove("acme");
    expect((await app.calendars.list()).items).toHaveLength(1);
  });

  test("a row by plain SQL waits for its calendar, and one that can no longer fire says so", async () => {
    const database = await create();
    const app = await open(database);
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, cron, calendar) VALUES ('daily', 'work', '0 9 * * mon', 'bank')",
    );
    await app.settle();
    expect((await app.schedules.get("daily")).problem).toContain('no calendar "bank"');
    await app.calendars.upsert({ name: "bank" });
    await app.advance("1 day");
    expect(await history(app, "daily")).toEqual(["03-01 09:00"]);
    await app.schedules.create({ ...daily, name: "fridays", cron: "0 9 * * fri" });
    await app.calendars.update("bank", { weekend: "fri" });
    expect((await app.schedules.get("fridays")).problem).toContain("can never fire");
    await app.calendars.update("bank", { weekend: null });
    expect(await nextOf(app, "fridays")).toBe("03-05 09:00");
  });

  test("a region's dates are stored, and a scheduler keeps them ten years ahead", async () => {
    const app = await open(await create());
    const made = await app.calendars.upsert({ name: "bank", region: "DE-BY" });
    expect(made.regionHolidays).toEqual(
      expect.arrayContaining(["2027-01-06", "2027-05-27", "2037-10-03"]),
    );
    await app.schedules.create({
      ...daily,
      cron: "0 9 6 1 *",
      onClosedDay: "next",
      startAt: "2038-01-01",
    });
    await app.downFor("365 days");
    expect(await app.calendars.get("bank")).toMatchObject({ regionUntil: 2038, version: 2 });
    expect(await nextOf(app, "daily")).toBe("01-07 09:00");
  });

  test("doctor warns once a calendar in use lists no holiday ahead", async () => {
    const app = await open(await create());
    const check = async () => (await app.doctor()).checks.find(({ name }) => name === "calendars");
    await app.calendars.upsert({ name: "unused" });
    await app.calendars.upsert({ name: "bank", holidays: "2027-03-01" });
    await app.schedules.create(daily);
    expect((await check()).status).toBe("ok");
    await app.advance("1 day");
    expect(await check()).toMatchObject({
      status: "warning",
      mends: ["tidebeat calendar edit bank --add-holidays DATES"],
    });
  });

  test("a declared one is written when its declaration changes, and keeps edits until then", async () => {
    const database = await create();
    const start = (holidays) =>
      open(database, {
        calendars: [
          { name: "bank", holidays },
          { name: "own", tenant: "acme" },
        ],
        schedules: [daily],
      });
    const first = await start(["2027-03-01"]);
    await first.calendars.update("bank", { addHolidays: "2027-03-02" });
    await first.close();
    const second = await start(["2027-03-01"]);
    expect(await nextOf(second, "daily")).toBe("03-03 09:00");
    await second.close();
    const third = await start([]);
    expect(await nextOf(third, "daily")).toBe("03-01 09:00");
    await third.tenants.create({ id: "acme" });
    await third.advance("1m");
    expect(await third.tenant("acme").calendars.get("own")).toMatchObject({ tenant: "acme" });
    expect((await refusal(start(["soon"]))).message).toMatch(/"bank".*holidays: "soon"/);
  });

  test("a file has calendars beside its schedules, and an export gives them back", async () => {
    const app = await open(await create());
    const ofCalendars = (dates) =>
      `calendars:\n  - name: bank\n    holidays: [${dates}]\n  - { name: shop, weekend: [] }\n`;
    const file = `${ofCalendars("2027-03-01")}schedules:\n  - { name: daily, task: work, cron: "0 9 * * *", calendar: bank, workday: [1, -1] }\n`;
    expect(await app.schedules.apply(file, { dryRun: true })).toMatchObject({ created: 3 });
    const wrong = await refusal(app.schedules.apply(file.replace("[1, -1]", "0")));
    expect([wrong.line, await app.calendars.get("bank")]).toEqual([6, null]);
    await app.schedules.apply(file);
    expect(await nextOf(app, "daily")).toBe("03-02 09:00");
    for (const format of ["yaml", "json"]) {
      const exported = await app.schedules.export({}, { format });
      expect(await app.schedules.apply(exported)).toMatchObject({ unchanged: 3, updated: 0 });
    }
    const part = JSON.parse(await app.schedules.export({ name: "daily" }, { format: "json" }));
    expect(part.calendars).toEqual([{ name: "bank", holidays: ["2027-03-01"] }]);
    expect((await app.schedules.apply(ofCalendars(""))).calendars).toMatchObject([
      { action: "updated", name: "bank", fields: [{ removed: ["2027-03-01"] }] },
    ]);
    expect(await nextOf(app, "daily")).toBe("03-01 09:00");
    expect((await refusal(app.schedules.apply(ofCalendars("soon")))).message).toMatch(
      /^line 3: calendar "bank"/,
    );
    expect((await refusal(app.schedules.apply(ofCalendars(""), { prune: true }))).field).toBe(
      "prune",
    );
  });
});
