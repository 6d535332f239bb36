import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { defineTask, rawJson } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { allFinished, gate, noop, onTestClock, open, START, startWorker } from "./apps.js";

const many = (length, make) => Array.from({ length }, (_, n) => make(n));
const ONE_EACH = { concurrency: { limit: 1, by: "account" } };
const HOURLY = { rateLimit: { limit: 1, per: "1h", by: "account" } };
const runsFor = (accounts, more = {}) =>
  accounts.map((account) => ({ task: "sync", input: { account }, ...more }));

/** An app on the test clock, and the minutes at which each account's runs started. */
async function timed(database, options, config = {}) {
  const starts = {};
  const sync = defineTask("sync", {
    ...options,
    run({ account, fails }, { tenant, attempt }) {
      const name = tenant === "public" ? account : `${tenant}/${account}`;
      starts[name] = [...(starts[name] ?? []), (+t.now() - Date.parse(START)) / 60_000];
      if (fails && attempt === 1) throw new Error("once");
    },
  });
  const t = await onTestClock(database, { tasks: [sync, noop], ...config });
  return { t, starts };
}

describe.each(databases)("limits for each value on $name", ({ create }) => {
  test("across three nodes, a value's runs start in order and never beyond its limit", async () => {
    const database = await create();
    const [now, order, most] = [{}, {}, { one: 0, all: 0 }];
    const sync = defineTask("sync", {
      ...ONE_EACH,
      async run({ account, n }) {
        now[account] = (now[account] ?? 0) + 1;
        order[account] = [...(order[account] ?? []), n];
        most.one = Math.max(most.one, now[account]);
        most.all = Math.max(most.all, Object.values(now).filter(Boolean).length);
        await sleep(2);
        now[account]--;
      },
    });
    const [beat] = await Promise.all(many(3, () => startWorker(database, { tasks: [sync] })));
    await beat.enqueueMany(
      many(90, (n) => ({ task: sync, input: { account: Math.floor(n / 15), n: n % 15 } })),
    );
    await allFinished(beat);
    expect(most.one).toBe(1);
    expect(most.all).toBeGreaterThan(1);
    expect(Object.values(order)).toEqual(many(6, () => many(15, (n) => n)));
  });

  test("a value at its limit holds up no other, and its runs are still counted and explained", async () => {
    const release = gate();
    const run = ({ account }) => (account === "busy" ? release.opened : undefined);
    const beat = await open(await create(), { tasks: [defineTask("sync", { ...ONE_EACH, run })] });
    await beat.enqueueMany(runsFor(Array(3_000).fill("busy")));
    const other = await beat.enqueue("sync", { account: "other" });
    await beat.start({ only: ["worker"] });
    expect((await beat.runs.wait(other)).state).toBe("succeeded");
    await expect
      .poll(() => beat.statistics.queues())
      .toMatchObject([{ running: 1, pending: 2_999 }]);
    const stale = await beat.runs.stale({ olderThan: "0s", limit: 100 });
    expect(stale).toHaveLength(100);
    expect(stale.at(-1)).toMatchObject({
      causeKind: "limit",
      cause: 'it waits under a limit of 1 at once for each "account" in task "sync"',
    });
    await beat.tenants.update("public", { quotas: { maxWaitingRuns: 2_999 } });
    await expect(beat.enqueue("sync")).rejects.toMatchObject({ code: "quota_exceeded" });
  });

  test("each value has its rate, and each tenant its values", async () => {
    const { t, starts } = await timed(await create(), HOURLY);
    await t.tenants.create({ id: "acme" });
    await t.enqueueMany([...runsFor(["a", "a", "b", "a"]), ...runsFor(["a"], { tenant: "acme" })]);
    await t.advance("20m");
    await t.enqueueMany(runsFor(["b", "c"]));
    await t.advance("3h");
    expect(starts).toEqual({ a: [0, 60, 120], b: [0, 60], c: [20], "acme/a": [0] });
  });

  test("runs without the path share one allowance; 7 is '7', and long ids stay apart", async () => {
    const { t } = await timed(await create(), HOURLY);
    const inputs = [
      ...[{}, { account: null }, { account: 7 }, { account: "7", pad: "x".repeat(50_000) }],
      ...[1, 2].map((last) => rawJson(`{"account": 153394798621884519${last}}`)),
    ];
    const runs = await t.enqueueMany(inputs.map((input) => ({ task: "sync", input })));
    await t.settle();
    const started = await Promise.all(runs.map(async ({ id }) => (await t.runs.get(id)).attempt));
    expect(started).toEqual([1, 0, 1, 0, 1, 1]);
  });

  test("the limit holds for schedules, further attempts and retries by hand", async () => {
    const options = { ...HOURLY, attempts: 2, backoff: { initial: "1m", jitter: 0 } };
    const { t, starts } = await timed(await create(), options);
    await t.schedules.create({
      ...{ name: "often", task: "sync", input: { account: "scheduled" } },
      ...{ every: "10m", maxRuns: 3 },
    });
    await t.enqueue("sync", { account: "failing", fails: true });
    const done = await t.runs.wait(await t.enqueue("sync", { account: "retried" }));
    await t.runs.retry(done.id);
    await t.advance("4h");
    expect(starts).toEqual({ scheduled: [10, 70, 130], failing: [0, 60], retried: [0, 60] });
  });

  test("a line goes on when its first run is cancelled or moved", async () => {
    const { t, starts } = await timed(await create(), HOURLY);
    const runs = await t.enqueueMany(runsFor(Array(5).fill("a")));
    await t.advance("10m");
    await t.runs.cancel(runs[1].id);
    await t.runs.reschedule(runs[2].id, { delay: "290m" });
    await t.advance("6h");
    expect(starts).toEqual({ a: [0, 60, 120, 300] });
  });

  test("a limit can be set, raised and lifted while runs wait", async () => {
    const { t, starts } = await timed(await create(), {});
    await t.enqueueMany(runsFor(Array(20).fill("a")));
    expect(await t.queues.limit("default", HOURLY)).toMatchObject(HOURLY);
    await t.advance("1m");
    await t.queues.limit("default", { rateLimit: { ...HOURLY.rateLimit, limit: 3 } });
    await t.advance("1m");
    await t.queues.limit("default", { rateLimit: null });
    await t.settle();
    expect(starts).toEqual({ a: [0, 1, 1, ...Array(17).fill(2)] });
  });

  test("a limit for each value and a limit on the whole both hold", async () => {
    const limits = { queues: { default: { rateLimit: { limit: 2, per: "10m" } } } };
    const { t, starts } = await timed(await create(), HOURLY, { limits });
    await t.enqueueMany(runsFor(["a", "a", "b", "c", "d", "e"]));
    await t.advance("2h");
    expect(starts).toEqual({ a: [0, 60], b: [0], c: [10], d: [10], e: [20] });
  });

  test("a tenant's rateLimit holds over all its tasks, and over no other tenant", async () => {
    const tenantDefaults = { rateLimit: { limit: 2, per: "1h" } };
    const { t, starts } = await timed(await create(), {}, { tenantDefaults });
    await t.tenants.sync([{ id: "acme" }, { id: "free", quotas: { rateLimit: null } }]);
    await t.runs.wait(await t.enqueue(noop, {}, { tenant: "acme" }));
    for (const tenant of ["acme", "free"]) await t.enqueueMany(runsFor([1, 1, 1], { tenant }));
    await t.settle();
    expect((await t.runs.stale({ olderThan: "0s" }))[0].cause).toContain(
      '2 per 1h for tenant "acme"',
    );
    await t.advance("2h");
    expect(starts).toEqual({ "acme/1": [0, 60, 60], "free/1": [0, 0, 0] });
  });

  test("a name with * limits and pauses each queue that fits, and a whole name goes first", async () => {
    const { t, starts } = await timed(await create(), {});
    await t.queues.limit("sync-*", { rateLimit: { limit: 1, per: "1h" } });
    await t.queues.limit("sync-c", { rateLimit: { limit: 1, per: "30m" } });
    await t.queues.pause("*-d");
    for (const queue of ["sync-a", "sync-b", "sync-c", "sync-d", "other"])
      await t.enqueueMany(runsFor([queue, queue], { queue }));
    await t.advance("2h");
    expect(starts).toEqual({
      ...{ "sync-a": [0, 60], "sync-b": [0, 60], "sync-c": [0, 30] },
      other: [0, 0],
    });
    expect(await t.queues.resume("sync-d")).toMatchObject({ paused: true });
  });
});

test.each([
  [{ concurrency: { limit: 1, by: "users.*.id" } }, /concurrency\.by.*not a path to one value/],
  [{ concurrency: { by: "account" } }, /concurrency/],
  [{ rateLimit: { limit: 1, per: "1m", by: "" } }, /rateLimit\.by/],
])("%j is refused", (options, message) => {
  expect(() => defineTask("sync", { ...options, run() {} })).toThrow(message);
});
