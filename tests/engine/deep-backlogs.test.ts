// Slow: fills large tables.
import { describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { App } from "../../src/interfaces/app/app.js";
import { gate, noop, onTestClock, START } from "../operations/runs/apps.js";
import { cleanUp, databases, missing, postgres, sql, until } from "../support/index.js";
import { rowsRead } from "./rows-read.js";

const DEPTH = 3_000;
const POLL = { name: "poll", task: "poll", every: "1s", catchUp: "all", overlap: "queue" };

/** No node has the task yet, so all that the schedule owes stays queued. */
async function queuedBacklog(database) {
  const t = await onTestClock(database);
  await t.schedules.create(POLL);
  await t.downFor(`${DEPTH}s`);
  return t;
}

async function nodeOn(database, tasks, seconds = DEPTH) {
  const clock = { now: () => Date.parse(START) + seconds * 1000 };
  const app = await App.open({ database, tasks, clock, logLevel: "silent" });
  cleanUp(() => app.close());
  const node = app.createNode(["scheduler", "worker"]);
  await node.join();
  return { app, node };
}

const statesOf = async (database, task) =>
  Object.fromEntries(
    (
      await sql(
        database,
        `SELECT state, count(*) AS n FROM tidebeat_runs WHERE task = '${task}' GROUP BY 1`,
      )
    ).map(({ state, n }) => [state, Number(n)]),
  );

describe.each(databases)("a queued backlog on $name", ({ create }) => {
  test('is cancelled in steps once overlap is "replace", while other schedules fire', async () => {
    const database = await create();
    const t = await queuedBacklog(database);
    await t.schedules.update("poll", { overlap: "replace" });
    await t.schedules.create({ name: "tick", task: "noop", every: "1s", overlap: "replace" });
    await t.close();
    const { node } = await nodeOn(database, [noop], DEPTH + 1);
    await until(async () => {
      await node.scheduler.pass();
      return (await statesOf(database, "noop")).pending === 1;
    });
    expect((await statesOf(database, "poll")).scheduled).toBeGreaterThan(0);
    while ((await node.scheduler.pass()) === 0);
    expect(await statesOf(database, "poll")).toEqual({ cancelled: DEPTH, pending: 1 });
  });
});

test.for(databases)(
  "a worker whose one value is at its limit comes to rest, on $name",
  async ({ create }) => {
    const [database, release] = [await create(), gate()];
    const t = await onTestClock(database);
    await t.enqueueMany(Array(50).fill({ task: "sync", input: { account: "busy" } }));
    const concurrency = { limit: 1, by: "account" };
    const { node } = await nodeOn(
      database,
      [defineTask("sync", { concurrency, run: () => release.opened })],
      0,
    );
    const pauses = [];
    while (pauses.length < 15) pauses.push(await node.worker.pass());
    release.open();
    await node.worker.finishUnderWay();
    expect(Math.min(...pauses.slice(10))).toBeGreaterThan(0);
  },
);

describe.skipIf(missing("postgres"))("on PostgreSQL, the backlog is not read", () => {
  const few = async (database, tasks, passes) => {
    const before = await rowsRead(database, ["tidebeat_active_runs"]);
    const { app, node } = await nodeOn(database, tasks);
    for (let n = 0; n < passes; n++) {
      await node.worker.pass();
      await node.worker.finishUnderWay();
    }
    await node.keepUp();
    await app.close();
    return (await rowsRead(database, ["tidebeat_active_runs"])) - before;
  };

  test.each(["SELECT 1", "ANALYZE"])("to release a queued run, after %s", async (statement) => {
    const database = await postgres.create();
    await (await queuedBacklog(database)).close();
    await sql(database, statement);
    let ran = 0;
    const read = await few(database, [defineTask("poll", { run: () => void ran++ })], 10);
    expect(ran).toBeGreaterThanOrEqual(10);
    expect(read).toBeLessThan(DEPTH / 2);
  });

  test("to pass a value that is at its limit, once it has been set aside", async () => {
    const database = await postgres.create();
    let ran = 0;
    const rateLimit = { limit: 1, per: "1 day", by: "account" };
    const tasks = [defineTask("sync", { rateLimit, run: () => void ran++ })];
    const t = await onTestClock(database, { tasks });
    await t.enqueueMany(Array(DEPTH).fill({ task: "sync", input: { account: "busy" } }));
    await t.settle();
    await t.enqueueMany([1, 2, 3].map((account) => ({ task: "sync", input: { account } })));
    await t.close();
    expect(await few(database, tasks, 5)).toBeLessThan(DEPTH / 2);
    expect(ran).toBe(4);
  });
});
