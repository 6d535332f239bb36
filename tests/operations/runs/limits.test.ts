import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, until } from "../../support/index.js";
import { allFinished, atSecond, gate, noop, onTestClock, open, startWorker } from "./apps.js";

const startsOf = async (beat, task) =>
  (await beat.runs.list({ task })).items.map(({ startedAt }) => startedAt).sort((a, b) => a - b);

describe.each(databases)("limits on $name", ({ create }) => {
  test("concurrency limits on a task and on a queue hold across three nodes", async () => {
    const database = await create();
    const release = gate();
    const [now, most] = [
      { default: 0, slow: 0 },
      { default: 0, slow: 0 },
    ];
    const run = async (_input, { queue }) => {
      most[queue] = Math.max(most[queue], ++now[queue]);
      await release.opened;
      await sleep(3);
      now[queue]--;
    };
    const tasks = [
      defineTask("two", { concurrency: 2, run }),
      defineTask("a", { queue: "slow", run }),
      defineTask("b", { queue: "slow", run }),
    ];
    const config = { tasks: [...tasks, noop], limits: { queues: { slow: { concurrency: 3 } } } };
    const [beat] = await Promise.all([1, 2, 3].map(() => startWorker(database, config)));
    await beat.enqueueMany(tasks.flatMap((task) => Array(20).fill({ task })));
    await until(() => now.default >= 2 && now.slow >= 3);
    expect((await beat.runs.wait(await beat.enqueue(noop))).state).toBe("succeeded");
    release.open();
    await allFinished(beat);
    expect(most).toEqual({ default: 2, slow: 3 });
  });

  test("a rate limit holds in every window, across three nodes", async () => {
    const database = await create();
    const task = defineTask("api", { rateLimit: { limit: 5, per: "150ms" }, run() {} });
    const [beat] = await Promise.all([1, 2, 3].map(() => startWorker(database, { tasks: [task] })));
    await beat.enqueueMany(Array(30).fill({ task }));
    await allFinished(beat);
    const starts = await startsOf(beat, "api");
    expect(starts).toHaveLength(30);
    expect(
      Math.min(...starts.slice(5).map((start, n) => start - starts[n])),
    ).toBeGreaterThanOrEqual(150);
  });

  test("a rate limit slides, and lets runs start the moment that it allows", async () => {
    const limits = { queues: { default: { rateLimit: { limit: 2, per: "1h" } } } };
    const t = await onTestClock(await create(), { tasks: [noop], limits });
    await t.enqueue(noop);
    await t.advance("20m");
    await t.enqueueMany(Array(4).fill({ task: noop }));
    await t.advance("2h");
    expect(await startsOf(t, "noop")).toEqual([0, 1200, 3600, 4800, 7200].map(atSecond));
  });

  test.each(["tasks", "queues"])(
    "%s can be paused and resumed from another client",
    async (kind) => {
      const database = await create();
      const task = defineTask("mail", { queue: "mail", run() {} });
      const t = await onTestClock(database, { tasks: [task, noop] });
      const controls = (await open(database)).as("ops")[kind];
      await controls.pause(kind === "tasks" ? task : "mail");
      const [held, free] = await t.enqueueMany([{ task }, { task: noop }]);
      await t.advance("1h");
      expect((await t.runs.get(held.id)).state).toBe("pending");
      expect((await t.runs.get(free.id)).state).toBe("succeeded");
      expect(await t[kind].list()).toContainEqual(
        expect.objectContaining({ name: "mail", paused: true, pausedBy: "ops" }),
      );
      await controls.resume("mail");
      expect(await t.runs.wait(held)).toMatchObject({
        state: "succeeded",
        startedAt: atSecond(3600),
      });
    },
  );

  test("a limit set at run time goes before the task's, and null goes back to it", async () => {
    const task = defineTask("api", { rateLimit: { limit: 3, per: "1m" }, run() {} });
    const t = await onTestClock(await create(), { tasks: [task] });
    await t.tasks.limit("api", { rateLimit: { limit: 1, per: "1m" } });
    await t.enqueueMany(Array(4).fill({ task }));
    await t.advance("10s");
    expect((await t.tasks.limit("api", { rateLimit: null })).rateLimit).toEqual(task.rateLimit);
    await t.advance("1m");
    expect(await startsOf(t, "api")).toEqual([0, 10, 10, 60].map(atSecond));
    await expect(t.tasks.limit("api", { concurrency: 0 })).rejects.toMatchObject({
      field: "concurrency",
    });
  });
});
