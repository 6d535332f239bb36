// Slow: starts processes.
import { fileURLToPath } from "node:url";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { App } from "../../../src/interfaces/app/app.js";
import {
  cleanUp,
  databases,
  postgres,
  services,
  sql,
  startProcess,
  until,
} from "../../support/index.js";
import {
  aborted,
  gate,
  inState,
  noop,
  onTestClock,
  open,
  outcomesOf,
  START,
  startWorker,
} from "./apps.js";

const script = fileURLToPath(new URL("worker-process.mjs", import.meta.url));

const spawnWorker = (database, lease = "1s") =>
  startProcess(process.execPath, [script, database, lease]);

/** A node that runs no task of these tests, and rescues as soon as a lease has lapsed. */
const startRescuer = (database) => startWorker(database, { lease: "600ms" });

/** A process frozen in the middle of a write would keep SQLite's one lock. */
const freeze = (worker, database) =>
  until(async () => {
    worker.signal("SIGSTOP");
    await new Promise((resolve) => setTimeout(resolve, 50));
    const write = sql(database, "DELETE FROM tidebeat_outbox", [], { timeout: 200 });
    return write.catch(() => void worker.signal("SIGCONT"));
  });

describe.each(databases)("rescue on $name", ({ create }) => {
  test("a killed node's run starts again with its log kept, unless it is atMostOnce", async () => {
    const database = await create();
    const beat = await open(database);
    const [held, once] = await beat.enqueueMany([{ task: "hold" }, { task: "once" }]);
    const doomed = spawnWorker(database);
    for (const { id } of [held, once])
      await until(async () => (await beat.runs.attempts(id))[0].logs[0]);
    await doomed.kill();
    await expect
      .poll(() => beat.runs.stale({ olderThan: "0s" }))
      .toMatchObject([{ causeKind: "node_died" }, { causeKind: "node_died" }]);
    const heir = spawnWorker(database);
    expect(await beat.runs.wait(held)).toMatchObject({ state: "succeeded", result: 2 });
    expect(await beat.runs.attempts(held.id)).toMatchObject([
      { outcome: "crashed", error: { name: "NodeDied" }, logs: [{ message: "holding" }] },
      { outcome: "succeeded", node: expect.stringContaining(`-${heir.child.pid}-`) },
    ]);
    expect(await beat.runs.wait(once)).toMatchObject({
      ...{ state: "failed", attempt: 1, reason: expect.stringContaining("atMostOnce") },
    });
    expect(heir.output).not.toContain("started once");
  });

  test("a frozen node that thaws and answers while the next attempt runs is refused", async () => {
    const database = await create();
    const beat = await open(database);
    const run = await beat.enqueue("hold");
    const frozen = spawnWorker(database);
    await frozen.waitFor("started hold 1");
    await freeze(frozen, database);
    const release = gate();
    await startRescuer(database);
    await startWorker(database, { tasks: [defineTask("hold", { run: () => release.opened })] });
    await until(async () => (await beat.runs.get(run.id)).attempt === 2);
    frozen.signal("SIGUSR2");
    frozen.signal("SIGCONT");
    await frozen.waitFor("answering 1");
    expect(await frozen.stop()).toEqual({ code: 0, signal: null });
    expect(await beat.runs.get(run.id)).toMatchObject({ finishedAt: null, result: null });
    release.open("the heir's");
    expect((await beat.runs.wait(run)).result).toBe("the heir's");
  });

  test("a handler that computes past its lease without yielding is not run twice", async () => {
    const database = await create();
    const beat = await startRescuer(database);
    const worker = spawnWorker(database, "3s");
    await worker.waitFor("ready");
    const run = await beat.runs.wait(await beat.enqueue("compute", 5_000));
    expect(await outcomesOf(beat, run)).toEqual(["succeeded"]);
    expect(worker.output.match(/computing/g)).toHaveLength(1);
  });

  test("a task that kills its worker each time fails at its crash limit", async () => {
    const database = await create();
    const beat = await startRescuer(database);
    const run = await beat.enqueue("poison");
    for (const _ of [1, 2]) {
      const worker = spawnWorker(database);
      expect((await worker.exited).signal, worker.output).toBe("SIGKILL");
    }
    expect(await beat.runs.wait(run)).toMatchObject({
      ...{ state: "failed", reason: "its node died 2 times, the task's maxCrashes" },
    });
    expect(await outcomesOf(beat, run)).toEqual(["crashed", "crashed"]);
  });

  test("a process that closes on SIGTERM finishes its run, and then exits by itself", async () => {
    const database = await create();
    const beat = await open(database);
    const run = await beat.enqueue("hold");
    const worker = spawnWorker(database, "20s");
    await worker.waitFor("started hold 1");
    worker.signal("SIGTERM");
    await worker.waitFor("stopping");
    worker.signal("SIGUSR2");
    expect(await worker.exited).toEqual({ code: 0, signal: null });
    expect(await beat.runs.get(run.id)).toMatchObject({ state: "succeeded", result: 1 });
  });

  /** A node with the default lease whose run lasts, and whose clock stands still as if it were dead. */
  async function silentNode(database) {
    const clock = { instant: Date.parse(START), now: () => clock.instant };
    const long = defineTask("long", { run: (_input, { signal }) => aborted(signal) });
    const beat = await startWorker(database, { tasks: [long], clock, maxInterval: "20ms" });
    return { clock, run: await inState(beat, await beat.enqueue(long), "running") };
  }

  async function secondsUntilRescue(t, run) {
    for (let seconds = 0; seconds <= 60; seconds += 2) {
      if ((await outcomesOf(t, run))[0] === "crashed") return seconds;
      await t.advance("2s");
    }
  }

  test("a healthy 6 h run is left alone, and is rescued within a minute of its node's death", async () => {
    const database = await create();
    const { clock, run } = await silentNode(database);
    const t = await onTestClock(database);
    const live = async (id) => (await t.nodes.list()).find((node) => node.id === id).seenAt;
    const passAlive = async (seconds) => {
      clock.instant += seconds * 1000;
      await until(async () => +(await live(run.node)) === clock.instant);
      await t.advance(`${seconds}s`);
    };
    for (const seconds of [6 * 3600, 8, 8, 8, 8]) await passAlive(seconds);
    expect(await t.runs.stale()).toMatchObject([{ id: run.id, attempt: 1, causeKind: "running" }]);
    expect(await secondsUntilRescue(t, run)).toBe(20);
  });

  test("runs that have crashed together twice give the likeliest a head start", async () => {
    const database = await create();
    const gone = await onTestClock(database);
    const [run] = await gone.enqueueMany(Array(3).fill({ task: "other" }));
    await gone.close();
    const held =
      "state = 'running', attempt = 2, crashes = 1, node = (SELECT id FROM tidebeat_nodes)";
    await sql(database, `UPDATE tidebeat_active_runs SET ${held}`);
    const t = await onTestClock(database);
    await secondsUntilRescue(t, run);
    const { items } = await t.runs.list({ task: "other" });
    expect(items.map(({ dueAt }) => dueAt - items[0].dueAt)).toEqual([0, 10_000, 10_000]);
  });

  test("a node that answers for two attempts of one run is heard only for the later", async () => {
    const [database, release, heard] = [await create(), gate(), []];
    const twice = defineTask("twice", {
      async run(_input, { attempt }) {
        await release.opened;
        if (attempt === 2) return;
        await Promise.resolve();
        throw new Error("late");
      },
    });
    const on = {
      "run.failed": () => heard.push("failed"),
      "run.succeeded": () => heard.push("ok"),
    };
    const config = { database, tasks: [twice], on, maxInterval: "1h", lease: "1h" };
    const app = await App.open({ ...config, logLevel: "silent" });
    cleanUp(() => app.close());
    const node = app.createNode(["worker"]);
    await node.join();
    await (await open(database)).enqueue(twice);
    await node.worker.pass();
    const rescued = "state = 'pending', node = NULL, crashes = 1";
    await sql(database, `UPDATE tidebeat_active_runs SET ${rescued}`);
    await node.worker.pass();
    release.open();
    await node.worker.finishUnderWay();
    expect(heard).toEqual(["ok"]);
  });

  test("after an outage, the others get one lease to be heard from before any rescue", async () => {
    const database = await create();
    const { run } = await silentNode(database);
    const t = await onTestClock(database);
    await t.downFor("10m");
    expect(await secondsUntilRescue(t, run)).toBe(20);
  });
});

test.skipIf(!services.postgres)(
  "where only the application's pool finds the tables, the lease still holds",
  async () => {
    const connectionString = await postgres.create();
    await sql(connectionString, "CREATE SCHEMA app");
    const pool = new pg.Pool({
      connectionString,
      onConnect: (client) => client.query("SET search_path = app"),
    });
    cleanUp(() => pool.end());
    const warnings = [];
    const logger = {
      debug() {},
      info() {},
      error() {},
      warn: (_fields, text) => warnings.push(text),
    };
    const beat = await startWorker(pool, { tasks: [noop], lease: "600ms", logger });
    await until(() => warnings.some((text) => text.includes("the lease thread failed")));
    expect((await beat.runs.wait(await beat.enqueue(noop))).state).toBe("succeeded");
  },
);
