import { describe, expect, test } from "vitest";
import { defineTask, NoRetryError, RetryAfterError } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { aborted, atSecond, gate, onTestClock, outcomesOf } from "./apps.js";

const failing = (options) =>
  defineTask("flaky", {
    run() {
      throw new Error("no");
    },
    ...options,
  });

/** The milliseconds between each attempt and the next. */
async function delaysOf(t, task) {
  const run = await t.runs.wait(await t.enqueue(task), { timeout: "3 days" });
  const starts = (await t.runs.attempts(run.id)).map(({ startedAt }) => startedAt);
  return starts.slice(1).map((start, position) => start - starts[position]);
}

describe.each(databases)("retries on $name", ({ create }) => {
  test("each attempt keeps its node, times, error, log lines and progress", async () => {
    const task = defineTask("flaky", {
      attempts: 3,
      backoff: { initial: "10s", jitter: 0 },
      run(_input, { attempt, log, progress }) {
        log.warn("attempt %d", attempt, { of: 3 });
        progress({ done: attempt });
        const cause = Object.assign(new Error("refused"), { code: "ECONNREFUSED" });
        if (attempt < 2) throw new TypeError("fetch failed", { cause });
        return "billed";
      },
    });
    const t = await onTestClock(await create(), { tasks: [task] });
    const { id } = await t.enqueue(task);
    await t.settle();
    expect(await t.runs.get(id)).toMatchObject({
      ...{ state: "scheduled", dueAt: atSecond(10), scheduledFor: atSecond(0), node: null },
      error: { message: "fetch failed" },
    });
    const run = await t.runs.wait(id);
    expect(run).toMatchObject({ state: "succeeded", attempt: 2, result: "billed", error: null });
    const attempt = (number, at) => ({
      ...{ attempt: number, node: run.node, startedAt: at, finishedAt: at },
      logs: [{ at, level: "warn", message: `attempt ${number} { of: 3 }` }],
      progress: { done: number },
    });
    const cause = {
      name: "Error",
      message: "refused",
      code: "ECONNREFUSED",
      stack: expect.any(String),
    };
    const stack = expect.stringContaining("retries.test.ts");
    expect(await t.runs.attempts(id)).toEqual([
      {
        ...attempt(1, atSecond(0)),
        outcome: "failed",
        error: { name: "TypeError", message: "fetch failed", stack, cause },
      },
      { ...attempt(2, atSecond(10)), outcome: "succeeded", error: null },
    ]);
  });

  test("the backoff doubles up to its cap, which attempt 40 still gets", async () => {
    const task = failing({ attempts: 41, backoff: { initial: "1s", max: "10s", jitter: 0 } });
    const t = await onTestClock(await create(), { tasks: [task] });
    expect(await delaysOf(t, task)).toEqual([1000, 2000, 4000, 8000, ...Array(36).fill(10_000)]);
  });

  test("a run that outlives its expiry between attempts is still tried again", async () => {
    const task = failing({ attempts: 2, expiresIn: "1m", backoff: () => "1h" });
    expect(await delaysOf(await onTestClock(await create(), { tasks: [task] }), task)).toEqual([
      3_600_000,
    ]);
  });

  test("a timed-out attempt is aborted, and its late answer is refused", async () => {
    const late = gate();
    let reason: unknown;
    const task = defineTask("slow", {
      attempts: 2,
      timeout: "30ms",
      async run(_input, { attempt, signal }) {
        if (attempt === 2) throw new Error("the second answer");
        reason = await aborted(signal);
        await late.opened;
        return "the late answer";
      },
    });
    const t = await onTestClock(await create(), { tasks: [task] });
    const { id } = await t.enqueue(task);
    await t.settle();
    expect(reason).toMatchObject({ code: "timeout", message: "timed out after 30ms" });
    late.open();
    await t.settle();
    expect(await t.runs.get(id)).toMatchObject({ state: "scheduled", result: null });
    expect(await t.runs.wait(id)).toMatchObject({ state: "failed", attempt: 2, result: null });
    expect((await t.runs.attempts(id))[0].error.code).toBe("timeout");
  });
});

describe("what follows a failed attempt", () => {
  const appFor = (task) => onTestClock(undefined, { tasks: [task] });

  test("by default there is one attempt", async () => {
    const task = failing({});
    const t = await appFor(task);
    const run = await t.runs.wait(await t.enqueue(task));
    expect(run).toMatchObject({ state: "failed", error: { message: "no" } });
    expect(await outcomesOf(t, run)).toEqual(["failed"]);
  });

  test("jitter only ever shortens a delay, so the cap holds", async () => {
    const task = failing({
      attempts: 30,
      backoff: { initial: "100s", factor: 1e300, max: "100s" },
    });
    const delays = await delaysOf(await appFor(task), task);
    expect(Math.min(...delays)).toBeGreaterThanOrEqual(80_000);
    expect(Math.max(...delays)).toBeLessThanOrEqual(100_000);
    expect(new Set(delays).size).toBeGreaterThan(10);
  });

  test("a backoff function gets the failures so far and the error", async () => {
    const task = failing({ attempts: 3, backoff: (n, error) => `${n * error.message.length}m` });
    expect(await delaysOf(await appFor(task), task)).toEqual([120_000, 240_000]);
  });

  test("a backoff function that fails costs the run nothing, and is logged", async () => {
    const task = failing({ attempts: 2, backoff: () => 5 });
    const t = await appFor(task);
    const run = await t.runs.wait(await t.enqueue(task));
    const [first] = await t.runs.attempts(run.id);
    expect(run.attempt).toBe(2);
    expect(first.logs[0].message).toMatch(/backoff function failed.*has no unit/);
  });

  test("errors can say 'retry after' and 'do not retry'", async () => {
    const task = failing({
      attempts: 9,
      run(_input, { attempt }) {
        throw attempt === 1 ? new RetryAfterError("90m") : new NoRetryError("the card is gone");
      },
    });
    expect(await delaysOf(await appFor(task), task)).toEqual([5_400_000]);
  });

  test("a handler that blocks past its timeout has timed out, though it answers", async () => {
    const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
    const task = defineTask("busy", { timeout: "5ms", run: block });
    const t = await appFor(task);
    expect(await t.runs.wait(await t.enqueue(task))).toMatchObject({ error: { code: "timeout" } });
  });

  test("a timeout beyond what a timer can hold does not fire at once", async () => {
    const run = () => new Promise((resolve) => setTimeout(resolve, 20));
    const task = defineTask("long", { timeout: "60 days", run });
    const t = await appFor(task);
    expect((await t.runs.wait(await t.enqueue(task))).state).toBe("succeeded");
  });

  test.each([
    [{ attempts: 0 }, "attempts"],
    [{ attempts: 2, atMostOnce: true }, "attempts"],
    [{ timeout: 30 }, "timeout"],
    [{ backoff: { max: "an hour" } }, "backoff.max"],
    [{ retries: 3 }, "retries"],
    [{ rateLimit: { limit: 1, per: "0s" } }, "rateLimit.per"],
    [{ run: undefined }, "run"],
  ])("a task defined with %o is refused", (options, field) => {
    expect(() => failing(options)).toThrow(expect.objectContaining({ code: "invalid", field }));
  });

  test("a backoff given as one duration is told how to write a fixed delay", () => {
    expect(() => failing({ backoff: "5s" })).toThrow(/initial.*factor: 1/);
  });
});
