import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { atSecond, noop, onTestClock } from "./apps.js";

test("middleware wraps the handler, outermost first, and its answer is the result", async () => {
  const task = defineTask("core", { run: () => "core" });
  const wrap = (name) => async (context, next) => `${name}:${context.task}(${await next()})`;
  const t = await onTestClock(undefined, { tasks: [task], middleware: [wrap("a"), wrap("b")] });
  expect((await t.runs.wait(await t.enqueue(task))).result).toBe("a:core(b:core(core))");
});

test("middleware that throws fails the attempt, and does not reach the built-in cleanup", async () => {
  const middleware = [() => Promise.reject(new Error("not allowed"))];
  const t = await onTestClock(undefined, { tasks: [noop], middleware });
  await t.enqueue(noop);
  await t.advance("1d");
  expect((await t.runs.list()).items).toMatchObject([
    { task: "tidebeat.cleanup", state: "succeeded" },
    { task: "noop", state: "failed", error: { message: "not allowed" } },
  ]);
});

test("a mistyped event gets a suggestion", async () => {
  const t = await onTestClock(undefined);
  expect(() => t.on("run.suceeded", () => {})).toThrow(/did you mean "run.succeeded"/i);
  expect(() => t.on("run.failed")).toThrow(/listener: undefined is not a function/);
});

describe.each(databases)("events on $name", ({ create }) => {
  test("tell of firings, retries and outcomes, until the listener is removed", async () => {
    const broken = defineTask("broken", {
      attempts: 2,
      run: () => Promise.reject(new Error("no")),
    });
    const schedules = [{ name: "hourly", task: noop, every: "1h" }];
    const t = await onTestClock(await create(), { tasks: [noop, broken], schedules });
    const heard = [];
    const names = ["run.succeeded", "run.failed", "run.retrying", "schedule.fired"];
    const removers = names.map((name) => t.on(name, (payload) => heard.push([name, payload])));
    await t.enqueue(broken);
    await t.advance("1h");
    for (const remove of removers) remove();
    await t.advance("1h");
    expect(heard).toMatchObject([
      ["run.retrying", { task: "broken", state: "scheduled", attempt: 1 }],
      ["run.failed", { task: "broken", state: "failed", attempt: 2, error: { message: "no" } }],
      ["schedule.fired", { schedule: "hourly", scheduledFor: atSecond(3600) }],
      ["run.succeeded", { schedule: "hourly", state: "succeeded" }],
    ]);
  });

  test("a listener that throws, rejects or hangs harms no run and no other listener", async () => {
    const [logged, heard] = [[], []];
    const logger = { debug() {}, info() {}, warn() {}, error: ({ error }) => logged.push(error) };
    const t = await onTestClock(await create(), { tasks: [noop], logger });
    t.on("run.succeeded", () => {
      throw new Error("thrown");
    });
    t.on("run.succeeded", () => Promise.reject(Object.create(null)));
    t.on("run.succeeded", () => new Promise(() => {}));
    t.on("run.succeeded", ({ id }) => heard.push(id));
    const run = await t.runs.wait(await t.enqueue(noop));
    expect([run.state, run.attempt, heard]).toEqual(["succeeded", 1, [run.id]]);
    expect(logged).toEqual(["thrown", "[Object: null prototype] {}"]);
  });
});
