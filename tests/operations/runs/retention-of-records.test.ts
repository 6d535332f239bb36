import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { noop, onTestClock } from "./apps.js";

const broken = defineTask("broken", { run: () => Promise.reject(new Error("no")) });
const tasks = [noop, broken];
const AT = "2027-03-01 13:00";

const names = async (t) =>
  (await t.schedules.list()).items
    .map(({ displayName }) => displayName)
    .filter((name) => name !== "tidebeat.cleanup");

async function pruneAfter(t, duration) {
  await t.downFor(duration);
  await t.runs.prune();
}

test("a wrong duration is named by its key", async () => {
  await expect(
    onTestClock(":memory:", { retention: { finished: "2d", changes: "1y" } }),
  ).rejects.toMatchObject({ code: "invalid", field: "retention.changes" });
});

describe.each(databases)("retention on $name", ({ create }) => {
  test("by default the alerts of ended schedules go, and one-offs and changes stay", async () => {
    const database = await create();
    const t = await onTestClock(database, { tasks });
    await t.schedules.createMany([
      { name: "once", task: broken, at: AT },
      { name: "yearly", task: broken, cron: "0 13 1 3 *" },
    ]);
    await t.schedules.update("once", { description: "edited" });
    await t.advance("1h");
    await pruneAfter(t, "29d");
    const alerted = async () =>
      (await t.alerts.list())
        .map(({ schedule }) => schedule)
        .filter((name) => name !== "tidebeat.cleanup");
    expect(await alerted()).toHaveLength(2);
    await pruneAfter(t, "300d");
    expect(await alerted()).toEqual(["yearly"]);
    expect(await sql(database, "SELECT 1 FROM tidebeat_schedule_health")).toHaveLength(1);
    expect(await names(t)).toEqual(["once", "yearly"]);
    expect((await t.schedules.changes("once")).items).toHaveLength(2);
  });

  test("a calendar's old changes go by its own history, and not by another calendar's", async () => {
    const t = await onTestClock(await create(), { retention: { changes: "20d" } });
    await t.tenants.create({ id: "acme" });
    await t.calendars.create({ name: "bank" });
    await t.calendars.create({ name: "quiet" });
    await t.tenant("acme").calendars.create({ name: "bank" });
    await t.calendars.update("bank", { addHolidays: "2027-05-31" });
    await t.calendars.update("bank", { addHolidays: "2027-07-05" });
    const versions = async (client, name) =>
      (await client.calendars.changes(name)).items.map(({ version }) => version);
    await pruneAfter(t, "19d");
    expect(await versions(t, "bank")).toEqual([3, 2, 1]);
    await t.calendars.update("bank", { addHolidays: "2027-12-24" });
    await pruneAfter(t, "2d");
    expect(await versions(t, "bank")).toEqual([4, 3]);
    expect(await versions(t, "quiet")).toEqual([1]);
    expect(await versions(t.tenant("acme"), "bank")).toEqual([1]);
  });

  test("ended one-offs go by choice, and no file, source or upsert brings one back to life", async () => {
    const once = (name, more = {}) => ({ name, task: "noop", at: AT, ...more });
    const retention = { schedules: "10d", changes: "20d" };
    const t = await onTestClock(await create(), {
      tasks,
      retention,
      schedules: [once("declared")],
    });
    await t.tenants.create({ id: "acme" });
    await t.tenants.create({ id: "keeper", quotas: { retention: { schedules: "1000d" } } });
    await t.schedules.apply(JSON.stringify([once("filed")]));
    await t.schedules.createMany([
      ...[
        once("plain"),
        once("for-all", { tenants: "all" }),
        once("for-acme", { tenants: ["acme"] }),
      ],
      ...[once("ahead", { at: "2028-01-01" }), once("nobody's", { at: "2028-01-01", tenants: [] })],
      ...[once("paused", { enabled: false }), once("unfinished", { task: "unserved" })],
      { name: "recurring", task: "noop", every: "1h", maxRuns: 1 },
    ]);
    const file = await t.schedules.export({ name: "for-*" });
    await t.advance("1h");
    await pruneAfter(t, "9d");
    expect(await names(t)).toContain("plain");
    await pruneAfter(t, "2d");
    expect(await names(t)).toEqual([
      ...[
        "for-all",
        "nobody's",
        "keeper: for-all",
        "ahead",
        "declared",
        "filed",
        "paused",
        "recurring",
        "unfinished",
      ],
    ]);
    expect((await t.schedules.why("plain")).answer).toContain("removed by tidebeat");

    await t.schedules.upsert(once("plain"));
    await t.schedules.update("for-all", { description: "edited" });
    await t.schedules.create(once("newcomer"));
    await t.settle();
    const fired = async () =>
      (await t.runs.list({ task: "noop" })).items.map(({ schedule }) => schedule);
    expect(await fired()).toEqual(["newcomer"]);
    await pruneAfter(t, "50d");
    await pruneAfter(t, "50d");
    await expect(t.schedules.changes("plain")).rejects.toMatchObject({ code: "not_found" });
    await t.schedules.apply(file);
    expect(await t.schedules.upsert(once("plain"))).toMatchObject({ status: "ended" });
    await t.settle();
    expect(await fired()).toEqual([]);
  });

  test("changes go by choice, and history, revert and why go on with those that are left", async () => {
    const t = await onTestClock(await create(), {
      tasks,
      retention: { changes: "10d", finished: "99d" },
    });
    await t.schedules.create({ name: "s", task: noop, cron: "0 9 * * *" });
    await t.as("ana").schedules.pause("s");
    await t.downFor("3d");
    await t.schedules.update("s", { priority: 1 });
    await t.schedules.update("s", { priority: 2 });
    await t.downFor("15d");
    await t.schedules.update("s", { enabled: true, priority: 3 });
    await t.runs.prune();
    expect((await t.schedules.changes("s")).items.map(({ version }) => version)).toEqual([5, 4]);
    expect(await t.schedules.why("s", { at: "2027-03-15 09:00" })).toMatchObject({
      kind: "paused",
      answer: expect.stringMatching(/but it was paused\.$/),
    });
    expect((await t.schedules.why("s", { at: "2027-03-02 09:00" })).kind).toBe("pruned");
    await expect(t.schedules.revert("s", 2)).rejects.toThrow("is not kept; the oldest is 3");
    expect(await t.schedules.revert("s", 3)).toMatchObject({ enabled: false, priority: 1 });
  });
});
