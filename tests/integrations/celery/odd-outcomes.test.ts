import { describe, expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet, withRedis } from "../../support/celery-worker.js";
import { databases, missing } from "../../support/index.js";

describe.skipIf(missing("redis")).each(databases)("$name", ({ create }) => {
  async function sentRuns(count, optionsOf) {
    const fleet = celeryFleet();
    const celery = { ...fleet.options, ...optionsOf(fleet) };
    const beat = await startNode({ database: await create(), celery });
    const enqueued = await beat.enqueueMany(Array(count).fill({ task: "demo.echo" }));
    const runs = await Promise.all(enqueued.map((run) => beat.reaches(run, "sent")));
    return { celery, runs, ended: () => Promise.all(runs.map((run) => beat.runs.wait(run))) };
  }

  test("a stored result is recorded whatever it holds", async () => {
    const results = [
      "NaN",
      '"\\u0000\\ud800"',
      `"${"x".repeat(5 << 20)}"`,
      `${"[".repeat(900)}${"]".repeat(900)}`,
    ];
    const { celery, runs, ended } = await sentRuns(results.length, ({ results, queue }) => ({
      results,
      resultKeyPrefix: `${queue}:`,
    }));
    const metas = results.map((result, index) => [
      celery.resultKeyPrefix + runs[index].externalId,
      `{"status": "SUCCESS", "result": ${result}, "worker": "a\\u0000", "date_done": "never"}`,
    ]);
    await withRedis((redis) => redis.mset(metas.flat()));
    const recorded = await ended();
    expect(recorded.map(({ state }) => state)).toEqual(Array(4).fill("succeeded"));
    expect(recorded[0].result).toEqual({ value: "NaN", forced_json: true });
  });

  test("events that are odd, doubled or out of order end each run once", async () => {
    const { celery, runs, ended } = await sentRuns(2, () => ({ events: true }));
    const [first, second] = runs.map(({ externalId }) => externalId);
    const events = [
      null,
      { type: "task-failed", uuid: "\0" },
      { type: "task-failed", uuid: first, exception: "E('\0')", timestamp: -1e300, hostname: "\0" },
      { type: "task-started", uuid: first, timestamp: 1e300 },
      { type: "task-succeeded", uuid: first },
      { type: "task-succeeded", uuid: second, result: "<Invoice: 7>" },
      { type: "task-succeeded", uuid: second, result: "8" },
    ];
    const message = {
      body: JSON.stringify(events),
      "content-type": "application/json",
      properties: {},
    };
    const channel = `/0.${celery.eventExchange}/task.multi`;
    await withRedis(async (redis) => {
      for (const text of ["not a message", JSON.stringify(message)])
        await redis.publish(channel, text);
    });
    expect(await ended()).toMatchObject([
      { state: "failed", error: { name: "E" } },
      { state: "succeeded", result: { value: "<Invoice: 7>", forced_json: true } },
    ]);
  });
});
