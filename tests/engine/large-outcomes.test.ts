import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { App } from "../../src/interfaces/app/app.js";
import { open } from "../operations/runs/apps.js";
import { cleanUp, databases } from "../support/index.js";

const MEGABYTE = "x".repeat(2 ** 20);
const RUNS = 24;

describe.each(databases)("a worker on $name", ({ create }) => {
  test.each([
    ["results", { concurrency: 2, input: {}, result: MEGABYTE }],
    ["inputs", { concurrency: 100, input: MEGABYTE, result: undefined }],
  ])("starts no more while large %s wait to be recorded", async (_, given) => {
    const { concurrency, input, result } = given;
    let started = 0;
    const run = () => {
      started++;
      return result;
    };
    const database = await create();
    const beat = await open(database);
    await beat.enqueueMany(Array(RUNS).fill({ task: "render", input }));
    const tasks = [defineTask("render", { run })];
    const app = await App.open({ database, tasks, concurrency, logLevel: "silent" });
    cleanUp(() => app.close());
    const node = app.createNode(["worker"]);
    await node.join();
    // The recorder is not turned, as if the database were slow.
    for (let n = 0; n < RUNS; n++) await node.worker.pass().then(() => nextTurn());
    expect(started).toBe(8);
    do await node.worker.pass();
    while (await node.worker.finishUnderWay());
    expect(started).toBe(RUNS);
    expect((await beat.runs.list({ finished: false })).items).toEqual([]);
  });
});
