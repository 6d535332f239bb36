// Slow: waits on the real clock.
import { describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import {
  aborted,
  allFinished,
  gate,
  inState,
  noop,
  onTestClock,
  open,
  outcomesOf,
  startWorker,
} from "../operations/runs/apps.js";
import { databases, until } from "../support/index.js";

describe.each(databases)("the worker on $name", ({ create }) => {
  test("takes the highest priority first, then the oldest, across tasks and queues", async () => {
    const order = [];
    const tasks = ["a", "b"].map((name) => defineTask(name, { run: (n) => void order.push(n) }));
    const t = await onTestClock(await create(), { tasks, concurrency: 1 });
    await t.enqueueMany([
      { task: "b", input: 4 },
      { task: "a", input: 2, priority: 5, queue: "other" },
      { task: "a", input: 5 },
      { task: "b", input: 1, priority: 255 },
      { task: "b", input: 6 },
      { task: "a", input: 3, priority: 5 },
    ]);
    await t.settle();
    expect(order).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test("leaves the tasks that it lacks and the queues that it does not serve", async () => {
    const t = await onTestClock(await create(), { tasks: [noop], queues: ["mail"] });
    await t.enqueueMany([
      { task: "other", queue: "mail" },
      { task: noop },
      { task: noop, queue: "mail" },
    ]);
    await t.settle();
    const { items } = await t.runs.list();
    expect(items.map(({ state }) => state)).toEqual(["succeeded", "pending", "pending"]);
  });

  test("has as many runs under way as its concurrency, and no more", async () => {
    const release = gate();
    let [now, most] = [0, 0];
    const task = defineTask("held", {
      async run() {
        most = Math.max(most, ++now);
        await release.opened;
        now--;
      },
    });
    const beat = await startWorker(await create(), { tasks: [task], concurrency: 3 });
    await beat.enqueueMany(Array(10).fill({ task }));
    await until(() => now === 3);
    expect((await beat.runs.list({ state: "pending" })).items).toHaveLength(7);
    release.open();
    await allFinished(beat);
    expect(most).toBe(3);
  });

  test("three workers share a backlog, and each run is executed once", async () => {
    const database = await create();
    const seen = [];
    const task = defineTask("count", { run: (n) => void seen.push(n) });
    const beats = await Promise.all([1, 2, 3].map(() => startWorker(database, { tasks: [task] })));
    const numbers = Array.from({ length: 2_000 }, (_, n) => n);
    await beats[0].enqueueMany(numbers.map((input) => ({ task, input })));
    await allFinished(beats[0]);
    expect(seen.sort((a, b) => a - b)).toEqual(numbers);
  });

  test("shows a run's log lines and progress while it is running", async () => {
    const task = defineTask("long", {
      run(_input, { log, progress, signal }) {
        log("halfway");
        progress(0.5);
        return aborted(signal);
      },
    });
    const beat = await startWorker(await create(), { tasks: [task] });
    const { id } = await beat.enqueue(task);
    await expect
      .poll(() => beat.runs.attempts(id))
      .toMatchObject([{ outcome: "running", progress: 0.5, logs: [{ message: "halfway" }] }]);
    await expect(beat.runs.wait(id, { timeout: "10ms" })).rejects.toMatchObject({
      code: "timeout",
      message: `run ${id} is still running after 10ms`,
    });
  });

  test("a stop waits for the runs under way, and takes no more", async () => {
    const release = gate();
    const task = defineTask("held", { run: () => release.opened });
    const beat = await startWorker(await create(), { tasks: [task], concurrency: 1, drain: "1h" });
    const [first, second] = await beat.enqueueMany([{ task }, { task }]);
    await inState(beat, first, "running");
    const stopped = beat.stop();
    setTimeout(release.open, 50, "done");
    await stopped;
    expect(await beat.runs.get(first.id)).toMatchObject({ state: "succeeded", result: "done" });
    expect(await beat.runs.get(second.id)).toMatchObject({ state: "pending", attempt: 0 });
  });

  test("after the drain time the rest is handed back, at no cost in attempts or crashes", async () => {
    const reasons = [];
    const run = async (_input, { attempt, signal }) =>
      attempt > 1 || reasons.push(await aborted(signal));
    const tasks = [
      defineTask("again", { maxCrashes: 1, run }),
      defineTask("once", { atMostOnce: true, run }),
    ];
    const beat = await startWorker(await create(), { tasks, drain: "50ms" });
    const [again, once] = await beat.enqueueMany(tasks.map((task) => ({ task })));
    for (const each of [again, once]) await inState(beat, each, "running");
    await beat.stop();
    expect(reasons.map(({ code }) => code)).toEqual(["unavailable", "unavailable"]);
    expect((await beat.runs.get(again.id)).state).toBe("pending");
    await beat.start();
    expect((await beat.runs.wait(again)).state).toBe("succeeded");
    expect(await outcomesOf(beat, again)).toEqual(["interrupted", "succeeded"]);
    expect(await beat.runs.get(once.id)).toMatchObject({ state: "failed", attempt: 1 });
  });

  test("a run cancelled while no worker is up stays cancelled", async () => {
    const beat = await open(await create(), { tasks: [noop] });
    const [cancelled, next] = await beat.enqueueMany([{ task: noop }, { task: noop }]);
    await beat.as("ops").runs.cancel(cancelled.id);
    await beat.start();
    await beat.runs.wait(next);
    expect(await beat.runs.cancel(cancelled.id)).toMatchObject({
      ...{ state: "cancelled", attempt: 0, reason: "cancelled by ops" },
    });
    await expect(beat.runs.cancel(next.id)).rejects.toMatchObject({ code: "conflict" });
    await expect(beat.runs.cancel("999")).rejects.toMatchObject({ code: "not_found" });
  });

  test("a cancel from another node aborts the handler, whose answer is then refused", async () => {
    const database = await create();
    const [started, heard] = [gate(), gate()];
    const task = defineTask("held", {
      attempts: 3,
      backoff: () => "0s",
      async run(_input, { attempt, signal, log }) {
        if (attempt === 1) throw new Error("first");
        log("working");
        started.open();
        heard.open(await aborted(signal));
        return "too late";
      },
    });
    const worker = await startWorker(database, { tasks: [task], maxInterval: "1h" });
    const client = await open(database);
    const { id } = await client.enqueue("held");
    await started.opened;
    await client.runs.cancel(id);
    expect(await heard.opened).toMatchObject({ code: "conflict" });
    await worker.stop();
    expect(await client.runs.get(id)).toMatchObject({ state: "cancelled", result: null });
    expect(await client.runs.attempts(id)).toMatchObject([
      { outcome: "failed", error: { message: "first" } },
      { outcome: "cancelled", error: null, logs: [{ message: "working" }] },
    ]);
  });

  test("cancels that race with claims and answers leave each run one true outcome", async () => {
    const database = await create();
    const started = new Set();
    const task = defineTask("racing", {
      async run(n, { id, signal }) {
        started.add(id);
        if (n % 3 === 0) await aborted(signal);
      },
    });
    const config = { tasks: [task], maxInterval: "1h", drain: "1h" };
    const workers = [await startWorker(database, config), await startWorker(database, config)];
    const client = await open(database);
    const race = async (n) => {
      const { id } = await client.enqueue("racing", n);
      await new Promise((resolve) => setTimeout(resolve, n % 7));
      const told = await client.runs.cancel(id).catch((error) => error);
      return { id, told: told.state ?? told.code };
    };
    const races = [];
    for (let n = 0; n < 120; n += 4)
      races.push(...(await Promise.all([n, n + 1, n + 2, n + 3].map(race))));
    // A handler that never heard of its cancel would hold this up.
    await Promise.all(workers.map((worker) => worker.stop()));
    const runs = new Map(
      (await client.runs.list({ limit: 200 })).items.map((run) => [run.id, run]),
    );
    expect(runs.size).toBe(120);
    for (const { id, told } of races) {
      expect(runs.get(id).state).toBe(told === "conflict" ? "succeeded" : told);
      if (started.has(id)) expect(runs.get(id).attempt).toBe(1);
    }
  });
});
