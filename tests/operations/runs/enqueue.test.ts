import pg from "pg";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { currentTenant, defineTask, jsonTextOf, rawJson } from "../../../src/index.js";
import { cleanUp, databases, postgres, services, sql } from "../../support/index.js";
import { atSecond, noop, onTestClock, open } from "./apps.js";

const asStored = ({ created, ...run }) => run;

describe.each(databases)("enqueueing on $name", ({ create }) => {
  test("a run is recorded whole before any worker has seen it", async () => {
    const t = await onTestClock(await create());
    await t.tenants.upsert({ id: "acme" });
    const routing = { queue: "mail", priority: 7, exchange: "out", routingKey: "mail.eu" };
    const extras = { args: [1, "two"], headers: { source: "shop" }, tenant: "acme" };
    const timings = [{ delay: "10m" }, { at: atSecond(600) }, { at: "2027-03-01 12:10", key: "k" }];
    for (const timing of timings) {
      const options = { ...routing, ...extras, ...timing, expiresIn: "1h" };
      const run = await t.enqueue("mail.send", { to: "a@example.com" }, options);
      expect(run).toMatchObject({
        ...{ ...routing, ...extras, task: "mail.send", input: { to: "a@example.com" } },
        ...{ state: "scheduled", attempt: 0, schedule: null, origin: "enqueue" },
        ...{ createdAt: atSecond(0), scheduledFor: atSecond(600), expiresAt: atSecond(4200) },
      });
      expect(await t.runs.get(run.id)).toEqual(asStored(run));
    }
  });

  test("on the database's own clock, what enqueue gives is what was stored", async () => {
    const beat = await open(await create());
    for (const [delay, ms] of [
      ["0s", 0],
      ["1ms", 1],
      ["1001ms", 1001],
      ["36500d 7ms", 3_153_600_000_007],
    ]) {
      const run = await beat.enqueue("noop", {}, { delay, expiresIn: "333ms" });
      expect(run.dueAt - run.createdAt).toBe(ms);
      expect(await beat.runs.get(run.id)).toEqual(asStored(run));
    }
  });

  test("a handler gets the parsed input and the facts of its run", async () => {
    const seen = [];
    const task = defineTask("bill", {
      input: z.object({ day: z.iso.date().transform((day) => new Date(day)) }),
      run: (input, context) => void seen.push(input, { ...context }),
    });
    const t = await onTestClock(await create(), { tasks: [task] });
    const { id } = await t.enqueue(task, { day: "2027-02-28" }, { args: [3], headers: { a: 1 } });
    await t.settle();
    expect(seen).toEqual([
      { day: new Date("2027-02-28") },
      {
        ...{ id, task: "bill", tenant: "public", queue: "default", schedule: null, attempt: 1 },
        ...{
          scheduledFor: atSecond(0),
          args: [3],
          headers: { a: 1 },
          rawInput: '{"day":"2027-02-28"}',
        },
        ...{
          signal: expect.any(AbortSignal),
          log: expect.any(Function),
          progress: expect.any(Function),
          enqueue: expect.any(Function),
          enqueueMany: expect.any(Function),
          parents: expect.any(Function),
        },
      },
    ]);
  });

  test("bad input is refused with its path and its mend, and nothing is stored", async () => {
    const typed = defineTask("typed", { input: z.object({ n: z.number() }), run() {} });
    const t = await onTestClock(await create(), { tasks: [typed] });
    const cycle = { a: {} };
    cycle.a.back = cycle;
    const refusals = [
      [["x", { order: { id: 1n } }], "input", /input\.order\.id is the BigInt 1; pass it as text/],
      [["x", { list: [1, undefined] }], "input", /input\.list\[1\] is undefined/],
      [["x", cycle], "input", /input\.a\.back refers to itself/],
      [["x", { seen: new Set() }], "input", /input\.seen is a Set/],
      [["x", rawJson("{'a': 1}")], "input", /double quotes/],
      [["x", {}, { args: rawJson("['a']") }], "args", /double quotes/],
      [["x", {}, { args: { a: 1 } }], "args", /is not a list/],
      [["x", {}, { delay: 5 }], "delay", /give it a unit/],
      [["x", {}, { delay: "1m", at: atSecond(1) }], "delay", /cannot go with at/],
      [["x", {}, { at: new Date(Number.NaN) }], "at", /invalid Date/],
      [["x", {}, { dealy: "1m" }], "dealy", /did you mean "delay"/i],
      [["x", {}, "10m"], "options", /delay: "10m"/],
      [["x", {}, { priority: 256 }], "priority", /the most is 255/],
      [["x", {}, { expiresIn: "0s" }], "expiresIn", /no time at all/],
      [["x", {}, { tenant: "nobody" }], "tenant", /no tenant "nobody"/],
      [["", {}], "task", /empty/],
      [[undefined], "task", /required/],
      [["typed", { n: "1" }], "input", /input\.n: .*number/],
    ];
    for (const [call, field, message] of refusals) {
      await expect(t.enqueue(...call)).rejects.toMatchObject({
        field,
        message: expect.stringMatching(message),
      });
    }
    expect((await t.runs.list()).items).toEqual([]);
  });

  test("the digits of JSON text are kept all the way to the handler", async () => {
    const text = '{"id": 1533947986218845197, "price": 1.0}';
    const echo = defineTask("echo", { run: (_input, { rawInput }) => rawJson(rawInput) });
    const t = await onTestClock(await create(), { tasks: [echo] });
    const run = await t.runs.wait(await t.enqueue(echo, rawJson(text)));
    expect([jsonTextOf(run, "input"), jsonTextOf(run, "result")]).toEqual([text, text]);
  });

  test("input that the worker's schema refuses fails at once, without the handler", async () => {
    const database = await create();
    const input = z.object({ n: z.number() }).refine(async ({ n }) => n > 0, "must be positive");
    const task = defineTask("typed", { input, attempts: 3, run: () => "ran" });
    const t = await onTestClock(database, { tasks: [task] });
    expect(await t.runs.wait(await t.enqueue(task, { n: -1 }))).toMatchObject({
      ...{ state: "failed", attempt: 1, result: null },
      error: { message: expect.stringContaining("must be positive") },
    });
  });

  test("enqueueMany keeps the order, and stores all or nothing", async () => {
    const t = await onTestClock(await create());
    const bad = t.enqueueMany([{ task: "a" }, { task: "b", delay: "soon" }]);
    await expect(bad).rejects.toMatchObject({ index: 1, field: "delay" });
    expect((await t.runs.list()).items).toEqual([]);
    const inputs = Array.from({ length: 5_001 }, (_, n) => ({ n, text: `"\\{${n}},NULL` }));
    const runs = await t.enqueueMany(inputs.map((input) => ({ task: "a", input })));
    expect(runs.map(({ input }) => input)).toEqual(inputs);
    expect((await t.runs.list({ limit: 3 })).items).toEqual(runs.slice(-3).reverse().map(asStored));
    expect(await t.enqueueMany([])).toEqual([]);
  });

  test("a key gives the same run for as long as that run is kept, within its tenant", async () => {
    const t = await onTestClock(await create(), { tasks: [noop] });
    await t.tenants.upsert({ id: "acme" });
    const first = await t.enqueue(noop, { n: 1 }, { key: "invoice-7" });
    await t.settle();
    const again = await t.enqueue(noop, { n: 2 }, { key: "invoice-7" });
    expect(again).toMatchObject({ id: first.id, state: "succeeded", input: { n: 1 } });
    expect((await t.tenant("acme").enqueue(noop, {}, { key: "invoice-7" })).id).not.toBe(first.id);
    const many = await t.enqueueMany(["a", "invoice-7", "a"].map((key) => ({ task: noop, key })));
    expect(many.map(({ id }) => id)).toEqual([many[0].id, first.id, many[0].id]);
    await t.runs.removeMany({ ids: [first.id] });
    expect((await t.enqueue(noop, {}, { key: "invoice-7" })).state).toBe("pending");
  });

  test("a key is free again once its run has been deleted in plain SQL", async () => {
    const database = await create();
    const t = await onTestClock(database, { tasks: [noop] });
    await t.runs.wait(await t.enqueue(noop, {}, { key: "a" }));
    await sql(database, "DELETE FROM tidebeat_finished_runs");
    const runs = await t.enqueueMany(["a", "b"].map((key) => ({ task: noop, key })));
    expect((await t.runs.list()).items).toEqual(runs.toReversed().map(asStored));
    expect(await t.enqueue(noop, {}, { key: "a" })).toEqual({ ...runs[0], created: false });
  });

  test("callers that race with the same keys, in any order, make one run for each", async () => {
    const database = await create();
    const clients = [await open(database), await open(database), await open(database)];
    const keys = Array.from({ length: 30 }, (_, n) => `key-${n}`);
    const answers = await Promise.all([
      clients[0].enqueueMany(keys.map((key) => ({ task: "a", key }))),
      clients[1].enqueueMany(keys.toReversed().map((key) => ({ task: "a", key }))),
      Promise.all(keys.map((key) => clients[2].enqueue("a", {}, { key }))),
    ]);
    const [forward, backward, single] = answers.map((runs) => runs.map(({ id }) => id));
    expect([backward.toReversed(), single]).toEqual([forward, forward]);
    expect((await clients[0].runs.list()).items).toHaveLength(30);
  });

  test("a run's own routing goes before its route, and that before its task's options", async () => {
    const task = defineTask("mail.send", { queue: "own", priority: 3, run() {} });
    const routes = [{ task: "mail.*", queue: "mail", exchange: "out", routingKey: "m" }];
    const t = await onTestClock(await create(), {
      tasks: [task],
      routes,
      defaults: { queue: "misc" },
    });
    const routed = { queue: "mail", exchange: "out", routingKey: "m", priority: 3 };
    expect(await t.enqueue(task)).toMatchObject(routed);
    expect(await t.enqueue(task, {}, { priority: 9 })).toMatchObject({ ...routed, priority: 9 });
    expect(await t.enqueue(task, {}, { queue: "q" })).toMatchObject({ queue: "q", exchange: null });
    expect(await t.enqueue("other")).toMatchObject({ queue: "misc", priority: 0 });
  });

  test("a client with no configuration follows routes that were deployed after it connected", async () => {
    const database = await create();
    const client = await open(database);
    expect((await client.enqueue("mail.send")).queue).toBe("default");
    await open(database, { routes: [{ task: "mail.*", queue: "mail" }] });
    expect((await client.enqueue("mail.send")).queue).toBe("mail");
    expect((await client.runs.list()).items).toHaveLength(2);
  });

  test("a run that a handler enqueues has the handler's tenant", async () => {
    const child = defineTask("child", { run: () => currentTenant() });
    const parent = defineTask("parent", { run: async () => (await t.enqueue(child)).id });
    const t = await onTestClock(await create(), { tasks: [parent, child] });
    await t.tenants.upsert({ id: "acme" });
    const { result } = await t.runs.wait(await t.enqueue(parent, {}, { tenant: "acme" }));
    expect(await t.runs.wait(result)).toMatchObject({ tenant: "acme", result: "acme" });
    expect((await t.enqueue(child)).tenant).toBe("public");
  });

  test("ids beyond 2^53 work", async () => {
    const database = await create();
    const t = await onTestClock(database, { tasks: [noop] });
    await sql(
      database,
      database.startsWith("postgres")
        ? "SELECT setval('tidebeat_active_runs_id_seq', 9007199254740992)"
        : "UPDATE sqlite_sequence SET seq = 9007199254740992 WHERE name = 'tidebeat_active_runs'",
    );
    const runs = [await t.enqueue(noop), await t.enqueue(noop, {}, { key: "k" })];
    expect(runs.map(({ id }) => id)).toEqual(["9007199254740993", "9007199254740994"]);
    for (const run of runs) expect((await t.runs.wait(run)).state).toBe("succeeded");
  });
});

test.skipIf(!services.postgres)(
  "a plain enqueue is one statement and its notification",
  async () => {
    const pool = new pg.Pool({ connectionString: await postgres.create() });
    cleanUp(() => pool.end());
    const sent = [];
    pool.on("connect", (client) => {
      const query = client.query.bind(client);
      client.query = (statement, ...rest) => {
        sent.push(statement.text ?? statement);
        return query(statement, ...rest);
      };
    });
    const beat = await open(pool);
    const listener = new pg.Client(pool.options.connectionString);
    await listener.connect();
    cleanUp(() => listener.end());
    let heard = 0;
    listener.on("notification", ({ payload }) => payload.startsWith("runs") && heard++);
    await listener.query("LISTEN tidebeat");
    sent.length = 0;
    await beat.enqueue("noop", { n: 1 }, { delay: "1m" });
    await expect.poll(() => heard).toBe(1);
    expect(sent).toHaveLength(2);
    expect((await beat.runs.list()).items).toMatchObject([{ input: { n: 1 }, state: "scheduled" }]);
  },
);
