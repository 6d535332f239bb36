import { describe, expect, test } from "vitest";
import { defineTask, RetryAfterError } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { atSecond, onTestClock, outcomesOf } from "./apps.js";

const failing = (name, options = {}) =>
  defineTask(name, { ...options, run: () => Promise.reject(new Error("no")) });

describe.each(databases)("$name", ({ create }) => {
  test("what a handler enqueues goes to its tenant, and names it", async () => {
    let kept: (task: string) => unknown;
    const split = defineTask("split", {
      async run(_input, { id, enqueue, enqueueMany }) {
        const parts = await enqueueMany([{ task: "a" }, { task: "b", tenant: "public" }]);
        await enqueue("c", {}, { after: [id, ...parts] });
        await t.enqueue("d", {}, { key: "k" });
        kept = enqueue;
      },
    });
    const t = await onTestClock(await create(), { tasks: [split] });
    await t.tenants.create({ id: "acme" });
    const run = await t.tenant("acme").enqueue(split);
    await t.settle();
    await kept("e");
    const { items } = await t.runs.list({ enqueuedBy: run.id });
    expect(items.map(({ task, tenant }) => `${task} ${tenant}`).reverse()).toEqual([
      "a acme",
      "b public",
      "c acme",
      "d acme",
      "e acme",
    ]);
    expect(items[2]).toMatchObject({ enqueuedBy: run.id, parentsLeft: 2 });
    expect([run.enqueuedBy, (await t.enqueue("f")).enqueuedBy]).toEqual([null, null]);
  });

  test.each([{}, { atMostOnce: true }])(
    "a run is put off without using an attempt, with %o",
    async (options) => {
      const poll = defineTask("poll", {
        ...options,
        run(_input, { attempt }) {
          if (attempt === 1) throw new RetryAfterError("5m", { counts: false });
          if (attempt === 2) throw new RetryAfterError("5m", "not ready", { counts: false });
          throw new RetryAfterError("5m");
        },
      });
      const t = await onTestClock(await create(), { tasks: [poll] });
      const run = await t.enqueue(poll);
      await t.advance("5m");
      expect(await t.runs.get(run.id)).toMatchObject({
        ...{ state: "scheduled", dueAt: atSecond(600), error: null },
        reason: "its handler put it off: not ready",
      });
      await t.advance("1h");
      expect(await outcomesOf(t, run)).toEqual(["postponed", "postponed", "failed"]);
    },
  );

  test("defaults.attempts applies to the tasks that have none and may be repeated", async () => {
    const tasks = [
      failing("plain"),
      failing("own", { attempts: 2 }),
      failing("once", { atMostOnce: true }),
    ];
    const t = await onTestClock(await create(), { tasks, defaults: { attempts: 3 } });
    await t.enqueueMany(tasks.map((task) => ({ task })));
    await t.advance("1h");
    const { items } = await t.runs.list({ state: "failed" });
    expect(items.map(({ task, attempt }) => `${task} ${attempt}`)).toEqual([
      "once 1",
      "own 2",
      "plain 3",
    ]);
  });
});
