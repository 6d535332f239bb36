import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { fire, hourly, idleApp, runningApp } from "../diagnosis/rig.js";

const today = { from: "2027-03-01", to: "2027-03-01" };

async function backfilled(app) {
  const { items } = await app.runs.list({ schedule: "report", limit: 1000 });
  return items.filter(({ origin }) => origin === "backfill").reverse();
}

const times = (runs) => runs.map(({ scheduledFor }) => scheduledFor.toISOString().slice(5, 16));

describe.each(databases)("backfill, on $name", ({ create }) => {
  test("makes runs only for what never ran, skipped or paused, and only once", async () => {
    const app = await runningApp(await create());
    await app.schedules.create({ ...hourly, input: { a: 1 } });
    await app.advance("1h");
    await app.downFor("2h40m");
    await app.advance("20m");
    await app.schedules.pause("report");
    await app.advance("1h");
    const { runCount } = await app.schedules.get("report");
    const counted = await app.schedules.backfill("report", { ...today, dryRun: true });
    expect(counted).toMatchObject({ count: 4, alreadyRan: 2, dryRun: true });
    expect(await backfilled(app)).toEqual([]);

    expect(await app.schedules.backfill("report", today)).toEqual({ ...counted, dryRun: false });
    expect((await app.schedules.backfill("report", today)).count).toBe(0);
    await app.settle();
    const runs = await backfilled(app);
    expect(times(runs)).toEqual(["03-01T00:00", "03-01T02:00", "03-01T03:00", "03-01T05:00"]);
    for (const run of runs) expect(run).toMatchObject({ state: "succeeded", input: { a: 1 } });
    expect(await app.schedules.backfill("report", today)).toMatchObject({
      count: 0,
      alreadyRan: 6,
    });
    expect((await app.schedules.get("report")).runCount).toBe(runCount);
  });

  test("reads its range in the schedule's zone, through a clock change", async () => {
    const app = await idleApp(await create());
    await app.schedules.create({ ...hourly, timezone: "America/New_York" });
    const range = { from: "2026-11-01", to: "2026-11-01", dryRun: true };
    expect(await app.schedules.backfill("report", range)).toMatchObject({
      count: 25,
      first: new Date("2026-11-01T04:00Z"),
      last: new Date("2026-11-02T04:00Z"),
    });
  });

  test("leaves to the scheduler what it still owes, so that nothing runs twice", async () => {
    const app = await idleApp(await create());
    await app.schedules.create({ ...hourly, catchUp: "all" });
    app.pass("3h");
    expect(await app.schedules.backfill("report", today)).toMatchObject({
      count: 1,
      leftToScheduler: 3,
    });
    await fire(await app.join("scheduler"));
    const { items } = await app.runs.list({ schedule: "report" });
    expect(times(items).sort()).toEqual([0, 1, 2, 3].map((hour) => `03-01T0${hour}:00`));
  });

  test("gives the count first, then progress; two at once share the work", async () => {
    const database = await create();
    const [one, two] = [await idleApp(database), await idleApp(database)];
    await one.schedules.create({ name: "report", task: "work", every: "1m" });
    const range = { from: "2027-02-28", to: "2027-02-28" };
    const progress = [];
    const results = await Promise.all([
      one.schedules.backfill("report", { ...range, onProgress: (step) => progress.push(step) }),
      two.schedules.backfill("report", range),
    ]);
    expect(results[0].count + results[1].count).toBe(1440);
    const { total } = progress[0];
    expect([progress[0].done, progress.at(-1).done]).toEqual([0, total]);
    expect(total).toBeGreaterThanOrEqual(results[0].count);
  });

  test("a run that failed has run; one that was cancelled before it began has not", async () => {
    const app = await runningApp(await create());
    await app.schedules.create({ ...hourly, task: "break" });
    await app.advance("1h");
    await app.tasks.pause("break");
    await app.advance("1h");
    await app.runs.cancelMany({ schedule: "report" });
    await app.schedules.backfill("report", { from: "2027-03-01 01:00", to: "2027-03-01 02:00" });
    expect(times(await backfilled(app))).toEqual(["03-01T02:00"]);
  });

  test("a schedule that allows no overlap gets its runs one at a time, in order", async () => {
    const app = await runningApp(await create());
    await app.schedules.create({ ...hourly, overlap: "skip" });
    await app.schedules.backfill("report", { from: "2027-02-28 22:00", to: "2027-03-01" });
    const states = async () => (await backfilled(app)).map(({ state }) => state);
    expect(await states()).toEqual(["pending", "scheduled", "scheduled"]);
    await app.settle();
    expect(await states()).toEqual(["succeeded", "succeeded", "succeeded"]);
  });

  test("refuses a range whose history may be pruned, unless forced", async () => {
    const app = await runningApp(await create(), { retention: "1h" });
    await app.schedules.create(hourly);
    await app.advance("4h");
    await expect(app.schedules.backfill("report", today)).rejects.toMatchObject({
      code: "conflict",
      field: "force",
    });
    expect(await backfilled(app)).toEqual([]);
    expect((await app.schedules.backfill("report", { ...today, force: true })).count).toBe(4);
  });

  test("refuses a bad range, and another tenant's schedule", async () => {
    const app = await idleApp(await create());
    await app.tenants.create({ id: "acme" });
    await app.schedules.create({ name: "report", task: "work", every: "1s" });
    const refusal = (range) => expect(app.schedules.backfill("report", range)).rejects;
    await refusal({ from: "2027-02-02", to: "2027-02-01" }).toThrow(/^to: .* swap them/);
    await refusal({ from: "2028-01-01", to: "2028-01-02" }).toThrow(/^from: .* has not come yet/);
    await refusal({ from: "2027-02-02" }).toThrow("to: is required");
    await refusal({ from: "2020-01-01", to: "2027-01-01" }).toThrow("over 100,000 occurrences");
    await expect(app.tenant("acme").schedules.backfill("report", today)).rejects.toMatchObject({
      code: "not_found",
    });
  });
});
