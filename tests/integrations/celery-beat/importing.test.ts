import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { dumpOf, fileOf } from "./sources.js";
import { tidebeatOn } from "./tidebeat.js";

const hourly = { name: "poll", interval: { every: 1, period: "hours" } };
const ranAt = (time, count = 1) => ({ last_run_at: `2025-06-11T${time}Z`, total_run_count: count });
const once = (time) => ({
  name: "once",
  one_off: true,
  clocked: { clocked_time: `2025-06-11T${time}Z` },
});

describe.each(databases)("importing into $name, at 10:20:30", ({ create }) => {
  async function setUp(config = {}) {
    const tidebeat = await tidebeatOn(await create(), config);
    const load = (tasks, options = {}) => tidebeat.import(fileOf(dumpOf(tasks)), options);
    const fireAt = (time) => {
      tidebeat.setClock(time);
      return tidebeat.fire();
    };
    return { ...tidebeat, load, fireAt };
  }

  test("a dry run reports all, and saves nothing", async () => {
    const { load, schedule, tenants } = await setUp();
    const tasks = [{ ...hourly, headers: '{"_schema_name": "acme"}' }];
    const dry = await load(tasks, { dryRun: true });
    expect([await schedule("poll"), await tenants.get("acme")]).toEqual([undefined, null]);
    expect(await load(tasks)).toEqual({ ...dry, dryRun: false });
  });

  test("an interval takes its phase from its last run, not from a start that is past", async () => {
    const { load } = await setUp();
    const report = await load([
      { ...hourly, ...ranAt("09:47:00"), start_time: "2025-01-01T00:00Z" },
    ]);
    expect(report.schedules[0].nextRunAt).toEqual(new Date("2025-06-11T10:47Z"));
  });

  test("what fell due during the switch fires once", async () => {
    const { load, fireAt, fired } = await setUp();
    await load([
      {
        name: "daily",
        crontab: { minute: "20", hour: "10" },
        last_run_at: "2025-06-10T10:20:00.01Z",
      },
    ]);
    await fireAt("10:21:30");
    expect(await fired("daily")).toEqual(["10:20:00"]);
  });

  test("a second import takes in the runs that beat made since the first", async () => {
    const { load, fireAt, fired, schedule, setClock } = await setUp();
    await load([{ ...hourly, ...ranAt("09:47:00", 5) }]);
    setClock("10:50:00");
    await load([{ ...hourly, ...ranAt("10:47:02", 6) }]);
    await fireAt("10:50:00");
    expect(await fired("poll")).toEqual([]);
    expect(await schedule("poll")).toMatchObject({
      runCount: 6,
      nextRunAt: new Date("2025-06-11T11:47:02Z"),
    });
  });

  test("a second import keeps pauses and edits made here, until the row changes too", async () => {
    const { load, schedule, schedules } = await setUp();
    await load([hourly]);
    await schedules.update("poll", { queue: "here", enabled: false });
    await load([hourly]);
    expect(await schedule("poll")).toMatchObject({ queue: "here", status: "paused" });
    await load([{ ...hourly, queue: "there" }]);
    expect(await schedule("poll")).toMatchObject({ queue: "there", status: "paused" });
  });

  test("a one-off that fired here is not revived by a source that never heard of it", async () => {
    const { load, fireAt, fired } = await setUp();
    await load([once("10:30:00")]);
    await fireAt("10:30:00");
    await load([{ ...once("10:30:00"), args: "[1]" }]);
    await fireAt("10:31:00");
    expect(await fired("once")).toEqual(["10:30:00"]);
  });

  test("a one-off that beat finished does not fire, even when resumed", async () => {
    const { load, fireAt, fired, schedules, setClock } = await setUp();
    await load([once("10:30:00")]);
    setClock("10:31:00");
    await load([{ ...once("10:30:00"), enabled: false }]);
    expect((await schedules.resume("once")).status).toBe("ended");
    await fireAt("10:32:00");
    expect(await fired("once")).toEqual([]);
  });

  test("a row that has expired sends nothing, not even what fell due before", async () => {
    const { load, fireAt, fired } = await setUp();
    const expires = "2025-06-11T10:15:00Z";
    await load([
      { ...hourly, ...ranAt("09:10:00"), expires },
      { ...once("10:10:00"), expires },
    ]);
    await fireAt("10:21:00");
    expect([await fired("poll"), await fired("once")]).toEqual([[], []]);
  });

  test("a sunrise that beat fired a few seconds before ours is not fired again", async () => {
    const { load } = await setUp();
    const solar = { event: "sunrise", latitude: "40.7128", longitude: "-74.006" };
    const [imported] = (await load([{ name: "sun", solar, ...ranAt("09:24:15") }])).schedules;
    expect(imported.dueNow).toBeNull();
    expect(imported.nextRunAt.toISOString()).toMatch(/^2025-06-12T09:24/);
  });

  test("a name that is taken, or a quota, refuses that row alone", async () => {
    const { load, schedules, schedule } = await setUp({ tenantDefaults: { minInterval: "2h" } });
    await schedules.create({ name: "mine", task: "own", every: "1d" });
    const { refused } = await load([
      { ...hourly, name: "mine" },
      { ...hourly, name: "often", headers: '{"_schema_name": "acme"}' },
      hourly,
    ]);
    expect(refused).toEqual([
      { name: "mine", cause: expect.stringContaining("of its own") },
      { name: "often", cause: expect.stringContaining("shortest interval") },
    ]);
    expect((await schedule("mine")).task).toBe("own");
    expect(await schedule("often")).toBeUndefined();
    expect((await schedule("poll")).status).toBe("active");
  });

  test("a row for all tenants has a copy in each, none of which repeats beat's last run", async () => {
    const { load, tenants, schedules } = await setUp();
    await tenants.upsert({ id: "acme" });
    await load([{ ...hourly, ...ranAt("09:47:00"), headers: '{"_all_tenants_only": true}' }]);
    expect((await schedules.list({ tenant: "acme" })).items).toMatchObject([
      { name: "poll", nextRunAt: new Date("2025-06-11T10:47Z") },
    ]);
  });

  test("the report says what differs from beat, and what goes to the default queue", async () => {
    const { load } = await setUp({ routes: [{ task: "routed", queue: "io" }] });
    const report = await load([
      {
        name: "late",
        task: "routed",
        crontab: { minute: "0", hour: "12" },
        last_run_at: "2025-06-09T12:00Z",
      },
      {
        name: "night",
        queue: "io",
        crontab: { minute: "30", hour: "2", timezone: "Europe/Berlin" },
      },
      hourly,
    ]);
    expect(report.schedules.map(({ differences }) => differences)).toEqual([
      [expect.stringContaining("beat would fire it at once; Tidebeat records it as skipped")],
      [expect.stringContaining("2025-10-26 02:30 is repeated")],
      [],
    ]);
    expect(report.defaultQueue).toEqual(["poll"]);
    expect(report.warnings).toEqual([expect.stringContaining("--timezone")]);
  });
});
