// Slow: starts processes.
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { App } from "../../../src/interfaces/app/app.js";
import {
  cleanUp,
  databases,
  sql,
  startCli,
  startProcess,
  tempProject,
  until,
} from "../../support/index.js";
import { gate, onTestClock, open, outcomesOf, startWorker } from "./apps.js";

const script = fileURLToPath(new URL("worker-process.mjs", import.meta.url));

/** Has one node die while it holds these runs, which have each lost so many nodes before. */
async function dieWith(database, crashesById) {
  await (await onTestClock(database)).close();
  for (const [id, crashes] of crashesById) {
    await sql(
      database,
      `UPDATE tidebeat_active_runs SET state = 'running', attempt = attempt + 1, crashes = ${crashes},
        node = (SELECT min(id) FROM tidebeat_nodes) WHERE id = ${id}`,
    );
  }
  const t = await onTestClock(database);
  for (let n = 0; n < 11; n++) await t.advance("2s");
  return t;
}

describe.each(databases)("blame on $name", ({ create }) => {
  test("of six runs that keep losing their node, only the one that ends it fails", async () => {
    const database = await create();
    const beat = await startWorker(database, { lease: "600ms" });
    const [culprit, ...others] = await beat.enqueueMany(
      ["exit", ...Array(5).fill("report")].map((task) => ({ task })),
    );
    const spawn = () => startProcess(process.execPath, [script, database, "1s"]);
    for (const _ of [1, 2, 3]) expect((await spawn().exited).code).toBe(3);
    expect(await beat.runs.wait(culprit)).toMatchObject({
      ...{ state: "failed", reason: "its node died 3 times, the task's maxCrashes" },
    });
    expect(await beat.alerts.list()).toMatchObject([
      { kind: "failed", task: "exit", message: expect.stringContaining("died") },
    ]);
    // They are cleared, and so start together: none ends before all have begun.
    let begun = 0;
    const run = () => ++begun && until(() => begun === others.length);
    await startWorker(database, { tasks: [defineTask("report", { run })] });
    for (const other of others) expect((await beat.runs.wait(other)).state).toBe("succeeded");
  });

  test("a death in company fails no run, unless that was a prime suspect", async () => {
    const database = await create();
    const beat = await onTestClock(database);
    const runs = await beat.enqueueMany(Array(3).fill({ task: "other" }));
    const t = await dieWith(
      database,
      [0, 2, 3].map((crashes, n) => [runs[n].id, crashes]),
    );
    for (const run of runs) expect(await outcomesOf(t, run)).toEqual(["crashed"]);
    const ended = await Promise.all(runs.map(async ({ id }) => (await t.runs.get(id)).state));
    expect(ended.map((state) => state === "failed")).toEqual([false, false, true]);
  });

  test.each([
    ["a suspect has company, but no other suspect", 2, ["suspect", "plain"]],
    ["nothing starts beside a prime suspect", 3, ["suspect"]],
  ])("%s", async (_, crashes, expected) => {
    const [database, release, started] = [await create(), gate(), []];
    const run = (name) => started.push(name) && release.opened;
    const beat = await open(database);
    const names = ["suspect", "suspect", "plain"];
    const [, , plain] = await beat.enqueueMany(names.map((input) => ({ task: "work", input })));
    await sql(
      database,
      `UPDATE tidebeat_active_runs SET crashes = ${crashes} WHERE id < ${plain.id}`,
    );
    const tasks = [defineTask("work", { run })];
    const app = await App.open({ database, tasks, logLevel: "silent" });
    cleanUp(() => app.close());
    const node = app.createNode(["worker"]);
    await node.join();
    for (const _ of names) await node.worker.pass();
    expect(started).toEqual(expected);
    const causes = (await beat.runs.stale({ olderThan: "0s" })).map(({ causeKind }) => causeKind);
    expect(causes.slice(0, 2)).toEqual(["running", "suspect"]);
    release.open();
    await until(async () => {
      await node.worker.finishUnderWay();
      await node.worker.pass();
      return started.length === names.length;
    });
    await node.worker.finishUnderWay();
  });
});

test("under `tidebeat start`, a leaked rejection is logged with its run, and the node goes on", async () => {
  const database = await databases[0].create();
  const cwd = tempProject({
    "tidebeat.config.mjs": `import { defineTask } from "tidebeat";
      const run = () => void setTimeout(() => Promise.reject(new Error("forgot to await")), 20);
      export default { tasks: [defineTask("leaky", { run })] };`,
  });
  const beat = await open(database);
  const node = startCli(["start", "--only", "worker", "--db", database], { cwd });
  for (const _ of [1, 2]) {
    const { id } = await beat.enqueue("leaky");
    await node.waitFor(new RegExp(`"run":"${id}","task":"leaky".*forgot to await`));
  }
  expect(await node.stop()).toEqual({ code: 0, signal: null });
});

test("the library installs no handler of its own", async () => {
  const handlers = () =>
    ["unhandledRejection", "uncaughtException"].map((e) => process.listenerCount(e));
  const before = handlers();
  await startWorker(await databases[0].create());
  expect(handlers()).toEqual(before);
});
