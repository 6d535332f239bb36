import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { atSecond, noop, onTestClock } from "./apps.js";

describe.each(databases)("stale runs on $name", ({ create }) => {
  test("are those due long ago and unfinished, each with its likely cause", async () => {
    const paused = defineTask("paused", { run() {} });
    const rated = defineTask("rated", { rateLimit: { limit: 1, per: "1d" }, run() {} });
    const t = await onTestClock(await create(), {
      tasks: [noop, paused, rated],
      queues: ["default"],
      routes: [{ task: "py.*", to: "celery" }],
    });
    await t.as("ops").tasks.pause("paused");
    await t.tenants.upsert({ id: "acme" });
    await t.tenants.pause("acme");
    await t.enqueueMany([
      ...[{ task: "unknown" }, { task: noop, queue: "gpu" }, { task: paused }, { task: "py.add" }],
      ...[{ task: noop, tenant: "acme" }, { task: rated }, { task: rated }],
      ...[{ task: noop }, { task: "unknown", delay: "1ms" }, { task: "unknown", delay: "1d" }],
    ]);
    await t.advance("1h");
    expect((await t.runs.stale()).map(({ cause }) => cause)).toEqual([
      'no worker has the task "unknown"',
      'no worker with this task serves the queue "gpu"',
      'task "paused" was paused by ops',
      "no live node sends to celery",
      'tenant "acme" was paused',
      'it waits under a limit of 1 per 1d for task "rated"',
    ]);
    expect(await t.runs.stale({ olderThan: "61m" })).toEqual([]);
    expect(await t.tenant("acme").runs.stale()).toMatchObject([{ causeKind: "tenant_paused" }]);
  });

  test("`scheduled` keeps those whose ETA has passed, and a limit keeps the oldest", async () => {
    const t = await onTestClock(await create());
    await t.enqueue("a");
    await t.enqueueMany([30, 20, 10, -10].map((seconds) => ({ task: "a", at: atSecond(seconds) })));
    await t.downFor("1m");
    const stale = await t.runs.stale({ olderThan: "1s", scheduled: true, limit: 2 });
    expect(stale.map(({ scheduledFor }) => scheduledFor)).toEqual([atSecond(-10), atSecond(10)]);
  });
});
