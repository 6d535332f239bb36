import { describe, expect, test } from "vitest";
import { z } from "zod";
import { defineTask } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { atSecond, noop, onTestClock } from "./apps.js";

const bill = defineTask("bill", {
  input: z.object({ ok: z.boolean() }),
  run({ ok }, { scheduledFor, schedule }) {
    if (!ok) throw new Error("declined");
    return { day: scheduledFor, since: schedule?.previousOccurrence };
  },
});

const idsOf = async (t, filter) => (await t.runs.list(filter)).items.map(({ id }) => id);

describe.each(databases)("history on $name", ({ create }) => {
  test("runs are found by their fields and times, newest first, in pages", async () => {
    const t = await onTestClock(await create(), { tasks: [bill, noop] });
    const old = await t.enqueue(bill, { ok: false }, { key: "k" });
    await t.advance("2h");
    const [failed, done, waiting] = await t.enqueueMany([
      { task: bill, input: { ok: false } },
      { task: noop, queue: "q" },
      { task: noop, delay: "1d" },
    ]);
    await t.settle();
    expect(await idsOf(t, { state: "failed" })).toEqual([failed.id, old.id]);
    expect(await idsOf(t, { state: ["scheduled", "succeeded"] })).toEqual([waiting.id, done.id]);
    expect(await idsOf(t, { task: "bill", since: "1h" })).toEqual([failed.id]);
    expect(await idsOf(t, { until: atSecond(60) })).toEqual([old.id]);
    expect(await idsOf(t, { queue: "q" })).toEqual([done.id]);
    expect(await idsOf(t, { key: "k" })).toEqual([old.id]);
    const { cursor } = await t.runs.list({ limit: 3 });
    expect(await t.runs.list({ limit: 3, cursor })).toMatchObject({
      items: [{ id: old.id }],
      cursor: null,
    });
    expect(await t.runs.get("nonsense")).toBeNull();
    await expect(t.runs.list({ state: "faild" })).rejects.toThrow(/did you mean "failed"/i);
    await expect(t.runs.list({ cursor: "x" })).rejects.toMatchObject({ field: "cursor" });
  });

  test("a retry is a new run for the same day, and the original stays as it was", async () => {
    const schedules = [{ name: "nightly", task: bill, input: { ok: false }, cron: "30 2 * * *" }];
    const t = await onTestClock(await create(), { tasks: [bill], schedules });
    await t.advance("2 days");
    const [original] = (await t.runs.list({ schedule: "nightly" })).items;
    await expect(t.runs.retry(original.id, { input: { ok: 1 } })).rejects.toMatchObject({
      field: "input",
    });
    const retry = await t.runs.retry(original.id, { input: { ok: true } });
    await expect(t.runs.retry(retry.id)).rejects.toMatchObject({ code: "conflict" });
    expect(await t.runs.wait(retry)).toMatchObject({
      ...{ state: "succeeded", retryOf: original.id, schedule: "nightly", origin: "retry" },
      result: { day: "2027-03-03T02:30:00.000Z", since: "2027-03-02T02:30:00.000Z" },
    });
    expect(await t.runs.get(original.id)).toEqual(original);
    expect(await idsOf(t, { retried: true })).toEqual([original.id]);
  });

  test("a retry takes today's routes, except for what the original named itself", async () => {
    const database = await create();
    const before = await onTestClock(database, {
      routes: [{ task: "a", queue: "old", priority: 1 }],
    });
    await before.tenants.upsert({ id: "acme" });
    const kept = { args: [1], headers: { h: 1 }, tenant: "acme" };
    const routed = await before.enqueue("a", { n: 1 }, { ...kept, key: "k", expiresIn: "1m" });
    const named = await before.enqueue("a", {}, { queue: "old" });
    await before.runs.cancelMany({});
    await before.close();
    const t = await onTestClock(database, { routes: [{ task: "a", queue: "new", priority: 2 }] });
    await t.advance("1h");
    expect(await t.runs.retry(routed.id)).toMatchObject({
      ...{
        ...kept,
        input: { n: 1 },
        queue: "new",
        priority: 2,
        key: null,
        expiresAt: atSecond(3660),
      },
    });
    expect(await t.runs.retry(named.id)).toMatchObject({ queue: "old", priority: 2 });
  });

  test("all that match are retried once each, over several batches; a dry run only counts", async () => {
    const t = await onTestClock(await create(), { tasks: [bill], concurrency: 200 });
    await t.enqueue(bill, { ok: false });
    await t.advance("2h");
    await t.enqueueMany(
      [true, ...Array(1_000).fill(false)].map((ok) => ({ task: bill, input: { ok } })),
    );
    await t.settle();
    const match = { state: "failed", task: "bill", since: "1h" };
    expect(await t.runs.retryMany(match, { dryRun: true })).toMatchObject({
      count: 1_000,
      dryRun: true,
    });
    await expect(t.runs.retryMany(match, { input: {} })).rejects.toMatchObject({ field: "input" });
    expect(await idsOf(t, { origin: "retry" })).toEqual([]);
    const { count, sample } = await t.runs.retryMany(match, { input: { ok: true } });
    expect([count, sample.length, sample[0].input]).toEqual([1_000, 100, { ok: true }]);
    const { items, cursor } = await t.runs.list({ origin: "retry", limit: 1_000 });
    expect([new Set(items.map(({ retryOf }) => retryOf)).size, cursor]).toEqual([1_000, null]);
    expect((await t.runs.retryMany({ ...match, retried: false })).count).toBe(0);
  });

  test("a bulk cancel touches only unfinished runs, and a bulk delete only finished ones", async () => {
    const database = await create();
    const chatty = defineTask("chatty", { run: (_input, { log }) => log("hello") });
    const t = await onTestClock(database, { tasks: [chatty] });
    await t.runs.wait(await t.enqueue(chatty, {}, { key: "k" }));
    await t.enqueueMany(Array(600).fill({ task: chatty, delay: "1h" }));
    const other = await t.enqueue("other");
    expect((await t.runs.cancelMany({ task: "chatty" }, { dryRun: true })).count).toBe(600);
    expect((await t.runs.cancelMany({ task: "chatty" })).count).toBe(600);
    expect((await t.runs.removeMany({}, { dryRun: true })).count).toBe(601);
    expect((await t.runs.removeMany({ ids: [] })).count).toBe(0);
    expect((await t.runs.removeMany({})).count).toBe(601);
    expect(await idsOf(t, {})).toEqual([other.id]);
    expect(await sql(database, "SELECT run_id FROM tidebeat_attempts")).toEqual([]);
    await expect(t.runs.removeMany({ taks: "a" })).rejects.toMatchObject({ field: "taks" });
    await expect(t.runs.removeMany()).rejects.toMatchObject({ code: "invalid" });
  });

  test("two who retry all that has not been retried, at once, retry each run once", async () => {
    const database = await create();
    const [first, second] = [await onTestClock(database), await onTestClock(database)];
    await first.enqueueMany(Array.from({ length: 300 }, () => ({ task: "charge" })));
    await first.runs.cancelMany({ task: "charge" });
    const match = { state: "cancelled", retried: false };
    const [a, b] = await Promise.all([first.runs.retryMany(match), second.runs.retryMany(match)]);
    expect(a.count + b.count).toBe(300);
  });
});
