import { describe, expect, test } from "vitest";
import { occurrences } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { history, open, refusal, START, short } from "./apps.js";
import { openBehindRealTime } from "./sql-shell.js";

const upcoming = async (client, name, count?) =>
  (await client.schedules.upcoming(name, { count })).map(short);

describe.each(databases)("$name", ({ create }) => {
  test("upcoming gives what then fires, with the phase, the exceptions and the runs that are left", async () => {
    const app = await open(await create());
    await app.schedules.create({
      name: "s",
      task: "work",
      every: "2d",
      maxRuns: 4,
      except: ["2027-03-07"],
    });
    await app.advance("3d");
    const foretold = await upcoming(app, "s");
    expect(foretold).toEqual(["03-05 00:00", "03-09 00:00", "03-11 00:00"]);
    await app.advance("8d");
    expect((await history(app, "s")).slice(-3)).toEqual(foretold);
    expect(await upcoming(app, "s")).toEqual([]);
  });

  test("a pause takes its occurrences out", async () => {
    const app = await open(await create());
    await app.schedules.create({ name: "s", task: "work", cron: "0 9 * * mon" });
    await app.schedules.pause("s", { until: "2027-03-10" });
    expect(await upcoming(app, "s", 2)).toEqual(["03-15 09:00", "03-22 09:00"]);
    await app.schedules.pause("s");
    expect(await upcoming(app, "s")).toEqual([]);
    expect((await refusal(upcoming(app, "s", 0))).field).toBe("count");
  });

  test("an edit by plain SQL shows before any scheduler has seen it", async () => {
    const database = await create();
    const app = await openBehindRealTime(database);
    await app.schedules.create({ name: "s", task: "work", every: "1h" });
    await sql(
      database,
      "UPDATE tidebeat_schedules SET every = NULL, cron = '0 0 9 1 1 ? 2190' WHERE name = 's'",
    );
    expect(await app.schedules.upcoming("s")).toEqual([new Date("2190-01-01T09:00Z")]);
  });

  test("a copy's are in its tenant's zone, and a source has none to give", async () => {
    const app = await open(await create());
    await app.tenants.create({ id: "acme", timezone: "Asia/Tokyo" });
    const daily = { name: "s", task: "work", cron: "0 8 * * *", timezone: "tenant" };
    const source = await app.schedules.create({ ...daily, tenants: "all" });
    expect(await upcoming(app.tenant("acme"), "s", 1)).toEqual(["03-01 23:00"]);
    expect((await refusal(upcoming(app, "s"))).message).toContain("name the tenant");

    const copy = await app.tenant("acme").schedules.get("s");
    expect(occurrences(copy, { after: START, count: 1 })).toEqual([copy.nextRunAt]);
    expect(() => occurrences(source)).toThrow("schedules.upcoming");
  });

  test("occurrences() names upcoming for a stored schedule whose phase it cannot know", async () => {
    const app = await open(await create());
    for (const timing of [{ every: "7h" }, { rrule: "FREQ=WEEKLY;INTERVAL=2" }]) {
      const stored = await app.schedules.upsert({ name: "s", task: "work", ...timing });
      expect(() => occurrences(stored)).toThrow("schedules.upcoming");
    }
  });

  test.each([
    ["FREQ=WEEKLY;INTERVAL=2;BYDAY=TU", ["03-16 17:30", "03-30 17:30"]],
    ["FREQ=DAILY;INTERVAL=3", ["03-10 17:30", "03-13 17:30"]],
  ])("%s keeps its days when its time of day is edited", async (rule, wanted) => {
    const app = await open(await create());
    await app.schedules.create({ name: "s", task: "work", rrule: `${rule};BYHOUR=9` });
    await app.advance("7d");
    await app.schedules.update("s", { rrule: `${rule};BYHOUR=17;BYMINUTE=30` });
    expect(await upcoming(app, "s", 2)).toEqual(wanted);
  });

  test("a monthly interval fires on each month's last day, also after an edit and a restart", async () => {
    const database = await create();
    const first = await open(database, {}, "2027-01-31T09:00Z");
    await first.schedules.create({ name: "s", task: "work", every: "1 month" });
    await first.advance("29d");
    await first.schedules.update("s", { description: "invoices" });
    await first.close();
    const app = await open(database, {}, "2027-03-30T00:00Z");
    await app.advance("2d");
    expect(await history(app, "s")).toContain("03-31 09:00");
    expect(await upcoming(app, "s", 2)).toEqual(["04-30 09:00", "05-31 09:00"]);
  });

  test("a schedule shows its warnings, and the zone that its cron names", async () => {
    const app = await open(await create());
    const quartz = await app.schedules.create({ name: "s", task: "work", cron: "0 0 9 ? * 2-6" });
    expect([short(quartz.nextRunAt), quartz.warnings.length]).toEqual(["03-02 09:00", 1]);
    const mended = await app.schedules.update("s", { dialect: "quartz" });
    expect([short(mended.nextRunAt), mended.warnings]).toEqual(["03-01 09:00", []]);
    expect(await app.schedules.update("s", { cron: { minute: 0, dayOfWeek: 1 } })).toMatchObject({
      dialect: null,
    });

    const cron = "CRON_TZ=Asia/Tokyo 30 4 * * *";
    const tokyo = await app.schedules.update("s", { cron, startAt: "2027-03-03 04:30" });
    expect([tokyo.zone, short(tokyo.nextRunAt), tokyo.warnings]).toEqual([
      "Asia/Tokyo",
      "03-02 19:30",
      [],
    ]);
    expect(await app.schedules.upsert(tokyo)).toEqual(tokyo);
    const { warnings } = await app.schedules.update("s", { timezone: "Europe/Paris" });
    expect(warnings).toEqual([expect.stringMatching(/^timezone: "Europe\/Paris" is not used/)]);
  });
});
