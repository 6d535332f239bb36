import { describe, expect, test } from "vitest";
import { z } from "zod";
import { defineTask } from "../../../src/index.js";
import { databases, missing, postgres, sql } from "../../support/index.js";
import { inState, noop, open, startWorker } from "./apps.js";

const many = (length, make) => Array.from({ length }, (_, n) => make(n));
const asStored = ({ created, ...run }) => run;
const inputsOf = async (beat) =>
  (await beat.runs.list({ limit: 100 })).items.map(({ input }) => input).reverse();
const codesOf = async (calls) =>
  (await Promise.allSettled(calls)).map(({ reason }) => reason?.code ?? "stored");

describe.each(databases)("enqueues that overlap on $name", ({ create }) => {
  test("each is answered with its own run, as it was stored", async () => {
    const beat = await open(await create());
    await beat.tenants.sync([{ id: "a" }, { id: "b" }]);
    const asked = many(1200, (n) => ({
      task: `task-${n % 3}`,
      input: { n, text: `"\\ \x1e é 😀 ${"x".repeat((n % 4) * 2000)}` },
      tenant: ["a", "b", "public"][n % 3],
      priority: n % 5,
      ...(n % 2 === 0 && { args: [n], headers: { n }, queue: "mail" }),
    }));
    const runs = await Promise.all(
      asked.map(({ task, input, ...options }, n) =>
        beat.enqueue(task, input, { ...options, ...(n % 7 === 0 && { expiresIn: "1001ms" }) }),
      ),
    );
    expect(runs).toMatchObject(asked);
    expect(new Set(runs.map(({ id }) => id)).size).toBe(1200);
    for (const run of [...runs.slice(0, 30), ...runs.slice(-30)])
      expect(await beat.runs.get(run.id)).toEqual(asStored(run));
    expect(runs[7].expiresAt - runs[7].createdAt).toBe(1001);
  });

  test("a refused call fails alone, and the others are stored once", async () => {
    const typed = defineTask("typed", { input: z.object({ n: z.number() }), run() {} });
    const beat = await open(await create(), { tasks: [noop, typed] });
    await beat.tenants.upsert({ id: "acme", quotas: { tasks: ["typed"] } });
    const codes = await codesOf([
      beat.enqueue(noop, 0),
      beat.enqueue(noop, 1),
      beat.enqueue(typed, { n: "two" }),
      beat.enqueue(noop, 3, { tenant: "nobody" }),
      beat.tenant("acme").enqueue(noop, 4),
      beat.tenant("acme").enqueue(typed, { n: 5 }),
    ]);
    expect(codes).toEqual(["stored", "stored", "invalid", "not_found", "quota_exceeded", "stored"]);
    expect(await inputsOf(beat)).toHaveLength(3);
  });

  test("a quota that another process has just set holds", async () => {
    const database = await create();
    const [beat, other] = [await open(database), await open(database)];
    await other.tenants.upsert({ id: "acme", quotas: { maxWaitingRuns: 3 } });
    for (const expected of [3, 0]) {
      const codes = await codesOf(many(8, (n) => beat.enqueue(noop, n, { tenant: "acme" })));
      expect(codes.filter((code) => code === "stored")).toHaveLength(expected);
      expect(codes.filter((code) => code === "quota_exceeded")).toHaveLength(8 - expected);
    }
  });

  test.each([
    ["plain", () => ({})],
    ["keyed", (n) => ({ key: `k${n}` })],
  ])("a %s run keeps what its call was given, though the caller changes it", async (_, more) => {
    const database = await create();
    const [beat, other] = [await open(database), await open(database)];
    // With the settings changed, every call needs a second try.
    await other.queues.pause("mail");
    const [input, args, headers] = [{ n: 0 }, [0], { n: 0 }];
    const calls = many(3, (n) => {
      input.n = args[0] = headers.n = n;
      return beat.enqueue(noop, input, { args, headers, ...more(n) });
    });
    const expected = many(3, (n) => ({ input: { n }, args: [n], headers: { n } }));
    expect(await Promise.all(calls)).toMatchObject(expected);
  });

  test("enqueueMany keeps the time and the parents that it was given", async () => {
    const beat = await open(await create());
    const [at, after] = [new Date("2090-01-01T00:00Z"), [await beat.enqueue(noop)]];
    const call = beat.enqueueMany([{ task: noop, at, after }]);
    at.setUTCFullYear(2091);
    after.pop();
    expect(await call).toMatchObject([
      { scheduledFor: new Date("2090-01-01T00:00Z"), parentsLeft: 1 },
    ]);
  });

  test.each([
    ["one enqueue", 1, (beat, n) => beat.enqueue(noop, n)],
    ["many enqueues", 50, (beat, n) => beat.enqueue(noop, n)],
    ["keyed enqueues", 50, (beat, n) => beat.enqueue(noop, n, { key: `k${n}` })],
    ["an enqueueMany", 1, (beat, input) => beat.enqueueMany([{ task: noop, input }])],
  ])("closing waits for %s that nobody awaited", async (_, count, call) => {
    const database = await create();
    const beat = await open(database);
    const calls = many(count, (n) => call(beat, n));
    await beat.close();
    expect(await codesOf(calls)).toEqual(many(count, () => "stored"));
    expect(await inputsOf(await open(database))).toHaveLength(count);
    await expect(call(beat, count)).rejects.toThrow("the database has been closed");
  });

  test("they wake a worker in another process", async () => {
    const database = await create();
    const node = await startWorker(database, { tasks: [noop], maxInterval: "1d" });
    await inState(node, await node.enqueue(noop), "succeeded");
    const beat = await open(database);
    const runs = await Promise.all(["unserved", noop, noop].map((task) => beat.enqueue(task)));
    expect(await node.runs.wait(runs[2].id)).toMatchObject({ state: "succeeded" });
  });
});

test("on SQLite, later calls see enqueues that nobody awaited, in their order", async () => {
  const beat = await open(":memory:");
  const calls = many(4, (n) => beat.enqueue(noop, n));
  calls.push(beat.enqueue(noop, 4, { delay: "1m" }), beat.enqueue(noop, 5));
  expect(await inputsOf(beat)).toEqual([0, 1, 2, 3, 4, 5]);
  await Promise.all(calls);
});

describe.skipIf(missing("postgres"))("enqueues that overlap on PostgreSQL", () => {
  test("share their commits", async () => {
    const url = await postgres.create();
    const beat = await open(url);
    await Promise.all(many(50, (n) => beat.enqueue(noop, n)));
    const commits = await sql(url, "SELECT DISTINCT xmin::text FROM tidebeat_active_runs");
    expect(commits).toHaveLength(2);
  });

  test("are stored, but for one that the database refuses", async () => {
    const url = await postgres.create();
    const beat = await open(url);
    await sql(url, "ALTER TABLE tidebeat_active_runs ADD CHECK (input::text <> '2')");
    const codes = await codesOf(many(4, (n) => beat.enqueue(noop, n)));
    expect(codes.map((code) => code === "stored")).toEqual([true, true, false, true]);
    expect((await inputsOf(beat)).sort()).toEqual([0, 1, 3]);
  });
});
