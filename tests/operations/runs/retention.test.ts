import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { noop, onTestClock } from "./apps.js";

const broken = defineTask("broken", { run: () => Promise.reject(new Error("no")) });
const tasks = [noop, broken];

async function kept(t) {
  const { items } = await t.runs.list();
  return items.map(({ task }) => task).filter((task) => task !== "tidebeat.cleanup");
}

describe.each(databases)("retention on $name", ({ create }) => {
  test("runs go at 04:00 after 7 days, failed ones after 30, and unfinished ones never", async () => {
    const t = await onTestClock(await create(), { tasks });
    await t.enqueueMany([{ task: noop }, { task: broken }, { task: "waiting" }]);
    await t.advanceTo("2027-03-09T03:59Z");
    expect(await kept(t)).toEqual(["waiting", "broken", "noop"]);
    await t.advance("1m");
    expect(await kept(t)).toEqual(["waiting", "broken"]);
    await t.downFor("22d");
    expect(await kept(t)).toEqual(["waiting", "broken"]);
    await t.advance("1d");
    expect(await kept(t)).toEqual(["waiting"]);
  });

  test("the cleanup is a schedule that can be seen and edited, and an edit outlives a restart", async () => {
    const database = await create();
    const first = await onTestClock(database, { schedules: [] });
    expect((await first.schedules.list()).items).toMatchObject([
      { name: "tidebeat.cleanup", cron: "0 4 * * *" },
    ]);
    await first.schedules.update("tidebeat.cleanup", { cron: "0 13 * * *" });
    await first.close();
    const t = await onTestClock(database, { schedules: [], queues: ["other"] });
    await t.advance("1h");
    expect((await t.runs.list()).items).toMatchObject([
      { state: "succeeded", result: { deleted: 0 } },
    ]);
  });

  test("pruning passes over what is kept, in batches, though all finished at one instant", async () => {
    const t = await onTestClock(await create(), { tasks, retention: { finished: "1h" } });
    const many = Array(2_100).fill({ task: "other" });
    await t.enqueueMany([...many, { task: broken }, ...many]);
    await t.runs.cancelMany({ task: "other" });
    await t.advance("1h");
    expect(await t.runs.prune()).toBe(4_200);
    expect(await kept(t)).toEqual(["broken"]);
  });

  test("a retry is kept for as long as its original, which would otherwise look unretried", async () => {
    const flaky = defineTask("flaky", { run: ({ ok }) => ok || Promise.reject(new Error("no")) });
    const t = await onTestClock(await create(), { tasks: [flaky] });
    const { id } = await t.runs.wait(await t.enqueue(flaky, { ok: false }));
    await t.runs.wait(await t.runs.retry(id, { input: { ok: true } }));
    await t.downFor("10d");
    await t.runs.prune();
    expect((await t.runs.retryMany({ state: "failed", retried: false })).count).toBe(0);
    await t.downFor("21d");
    await t.runs.prune();
    expect(await kept(t)).toEqual([]);
  });

  test("a longer retention for finished runs keeps the failed ones as long", async () => {
    const t = await onTestClock(await create(), { tasks, retention: { finished: "90d" } });
    await t.runs.wait(await t.enqueue(broken));
    await t.downFor("60d");
    expect(await kept(t)).toEqual(["broken"]);
  });
});
