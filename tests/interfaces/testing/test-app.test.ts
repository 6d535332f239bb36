import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { atSecond, noop, onTestClock } from "../../operations/runs/apps.js";
import { cleanUp, tempFolder } from "../../support/index.js";

test("30 days run all that falls due, in order, each at its own time", async () => {
  const calls = [];
  const task = defineTask("note", {
    async run(_input, { schedule, scheduledFor }) {
      await sleep(0);
      calls.push({ name: schedule?.name, scheduledFor, now: t.now() });
    },
  });
  const schedules = [
    { name: "nightly", task, cron: "30 2 * * *", timezone: "Europe/Berlin" },
    { name: "weekly", task, cron: "0 9 * * mon" },
    { name: "steady", task, every: "36h" },
  ];
  const t = await onTestClock(undefined, { schedules });
  await t.enqueue(task, {}, { delay: "10 days" });
  await t.advance("30 days");

  const timesOf = (name) => calls.filter((call) => call.name === name).map(({ now }) => now);
  expect(["nightly", "weekly", "steady", undefined].map((name) => timesOf(name).length)).toEqual([
    30, 4, 20, 1,
  ]);
  // Berlin has no 02:30 on the 28th.
  expect(timesOf("nightly").slice(25, 28)).toEqual(
    ["2027-03-27T01:30Z", "2027-03-28T01:00Z", "2027-03-29T00:30Z"].map((text) => new Date(text)),
  );
  expect(calls.map(({ now }) => now)).toEqual(
    calls.map((call) => call.scheduledFor).sort((a, b) => a - b),
  );
  expect(t.now()).toEqual(atSecond(30 * 86_400));
});

test("what a handler enqueues or schedules is run in the same advance", async () => {
  const plan = defineTask("plan", {
    async run() {
      await t.enqueue(noop, {}, { delay: "1m" });
      await t.schedules.create({ task: noop, every: "2m", maxRuns: 1 });
    },
  });
  const t = await onTestClock(undefined, { tasks: [plan, noop] });
  await t.enqueue(plan, {}, { delay: "1m" });
  await t.advance("1h");
  const { items } = await t.runs.list({ task: "noop" });
  expect(items.map(({ startedAt }) => startedAt)).toEqual([atSecond(180), atSecond(120)]);
});

test("a handler can wait for a run that it has enqueued", async () => {
  const child = defineTask("child", { run: () => 21 });
  const parent = defineTask("parent", {
    run: async () => (await t.runs.wait(await t.enqueue(child))).result * 2,
  });
  const t = await onTestClock(undefined, { tasks: [parent, child] });
  expect((await t.runs.wait(await t.enqueue(parent))).result).toBe(42);
});

test("waiting for a run moves the clock to its end, and gives up where it has none", async () => {
  const t = await onTestClock(undefined, { tasks: [noop] });
  await t.tenant("public").runs.wait(await t.enqueue(noop, {}, { delay: "3h" }));
  expect(t.now()).toEqual(atSecond(3 * 3600));
  const { id } = await t.enqueue("unknown");
  await expect(t.runs.wait(id)).rejects.toThrow(`run ${id} is still pending after 1 day`);
  await expect(t.runs.wait("999")).rejects.toMatchObject({ code: "not_found" });
  expect(t.now()).toEqual(atSecond(27 * 3600));
});

test("downFor is an outage, so the catch-up policy applies", async () => {
  const t = await onTestClock(undefined, {
    schedules: [{ name: "hourly", task: noop, cron: "0 * * * *" }],
  });
  await t.downFor("3h10m");
  const { items } = await t.runs.list();
  expect(items.toSorted((a, b) => a.scheduledFor - b.scheduledFor)).toMatchObject([
    { state: "skipped", skipped: { count: 2 } },
    { state: "succeeded", scheduledFor: atSecond(3 * 3600) },
  ]);
});

test("an alert is raised at its own time, in the middle of an advance", async () => {
  const schedules = [{ name: "rare", task: noop, every: "1d", alertAfter: "90m" }];
  const heard = [];
  const t = await onTestClock(undefined, { schedules, on: { alert: () => heard.push(t.now()) } });
  await t.advance("3h");
  expect(heard).toEqual([atSecond(5400)]);
});

test("the configuration's own database is never opened, and apps share nothing", async () => {
  const database = join(tempFolder(), "production.db");
  const [first, second] = [
    await onTestClock(undefined, { database }),
    await onTestClock(undefined, { database }),
  ];
  await first.enqueue("a");
  expect([(await second.runs.list()).items, existsSync(database)]).toEqual([[], false]);
});

test("instants are read in the app's zone, and the clock never goes back", async () => {
  const t = await createTestApp(
    { defaults: { timezone: "Asia/Tokyo" } },
    { now: "2027-01-01 09:00" },
  );
  cleanUp(() => t.close());
  await t.advanceTo("2027-01-01 10:00");
  expect(t.now()).toEqual(new Date("2027-01-01T01:00Z"));
  await expect(t.advanceTo("2026-01-01")).rejects.toThrow(/is before 2027-01-01T01:00/);
  await expect(t.advance(5)).rejects.toThrow(/has no unit/);
  await expect(createTestApp({}, { start: "2027-01-01" })).rejects.toMatchObject({
    field: "start",
  });
});
