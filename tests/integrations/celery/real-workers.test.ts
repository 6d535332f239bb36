// Slow: needs real servers.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { defineTask, jsonTextOf, rawJson } from "../../../src/index.js";
import { openNode, setUps, startNode, type TestNode } from "../../support/celery-node.js";
import { type CeleryFleet, celeryFleet, withRedis } from "../../support/celery-worker.js";
import { missing, sqlite, tempFolder, until } from "../../support/index.js";
import type { TestProcess } from "../../support/processes.js";

describe.each(setUps)("$name", (setUp) => {
  if (setUp.skip) return test.skip("needs Celery and its broker");
  let fleet: CeleryFleet;
  let worker: TestProcess;
  beforeAll(async () => {
    fleet = celeryFleet(setUp);
    fleet.configure(`
from kombu import Exchange, Queue
app.conf.task_queues = [
    Queue("${fleet.queue}", max_priority=10),
    Queue("${fleet.named("reports")}", Exchange("${fleet.named("direct")}"), "monthly"),
    Queue("${fleet.named("feeds")}", Exchange("${fleet.named("topics")}", "topic"), "feed.#"),
]`);
    worker = await fleet.startWorker();
  });
  afterAll(() => worker?.kill());

  const configWith = async (celery, rest = {}) => ({
    database: await setUp.create(),
    celery: { ...fleet.options, ...celery },
    ...rest,
  });

  describe("is given", () => {
    const local = defineTask("local.greet", { run: () => "hello" });
    let beat: TestNode;
    beforeAll(async () => {
      const routes = [
        { task: "demo.add", to: "celery", timeLimit: "90500ms", softTimeLimit: "80s" },
        { task: "demo.tot*", exchange: fleet.named("topics"), routingKey: "feed.import" },
      ];
      const alsoDefined = defineTask("demo.add", { run: () => "not this one" });
      beat = await startNode(await configWith({}, { routes, tasks: [local, alsoDefined] }));
    });
    afterAll(() => beat?.close());

    async function call(enqueued) {
      const run = await beat.runs.wait(await enqueued);
      expect(run).toMatchObject({ state: "sent", target: "celery" });
      return { run, ...(await fleet.call(run.externalId)) };
    }

    test("arguments digit for digit", async () => {
      const input = rawJson('{"n": 123456789012345678901234567890}');
      const args = rawJson('[1533947986218845197, 1.0, "é☃😀"]');
      expect(await call(beat.enqueue("demo.echo", input, { args }))).toMatchObject({
        args: "[1533947986218845197, 1.0, 'é☃😀']",
        kwargs: "{'n': 123456789012345678901234567890}",
        schema: "public",
      });
    });

    test("a schedule's name, tenant, headers, priority, expiry and time limits", async () => {
      await beat.tenants.upsert({ id: "acme" });
      await beat.tenant("acme").schedules.create({
        ...{ name: "nightly", task: "demo.add", args: [1, 2], at: "2020-01-01T00:00:00Z" },
        headers: rawJson('{"_schema_name":"other","custom":{"n":9007199254740993,"!":[1.0,null]}}'),
        priority: 7,
        expiresIn: "36500 days",
      });
      const fired = until(async () => (await beat.runs.list({ schedule: "nightly" })).items[0]);
      const called = await call(fired);
      expect(called).toMatchObject({
        schema: "acme",
        schedule: "nightly",
        custom: "{'n': 9007199254740993, '!': [1.0, None]}",
        delivery: { priority: 7 },
        expires: called.run.expiresAt.toISOString().replace("Z", "+00:00"),
        timelimit: [90.5, 80],
      });
    });

    test("a run by its queue, or by a direct or topic exchange", async () => {
      const deliveryOf = async (task, options) =>
        (await call(beat.enqueue(task, {}, { args: [[1]], ...options }))).delivery;
      const [queue, exchange] = [fleet.named("reports"), fleet.named("direct")];
      expect(await deliveryOf("demo.echo", { queue })).toMatchObject({ routing_key: queue });
      expect(await deliveryOf("demo.echo", { exchange, routingKey: "monthly" })).toMatchObject({
        exchange,
        routing_key: "monthly",
      });
      expect(await deliveryOf("demo.total", {})).toMatchObject({
        exchange: fleet.named("topics"),
        routing_key: "feed.import",
      });
    });

    test("a delayed run when it is due, with no ETA to hold", async () => {
      const { run, at, eta } = await call(beat.enqueue("demo.echo", {}, { delay: "300ms" }));
      expect(at).toBeGreaterThanOrEqual(+run.scheduledFor);
      expect(eta).toBeNull();
    });

    test("nothing that the app runs itself", async () => {
      const run = await beat.runs.wait(await beat.enqueue(local));
      expect(run).toMatchObject({ state: "succeeded", result: "hello", target: null });
    });
  });

  describe.each(["events", "results"])("tells by its %s", (source) => {
    const [events, results] = [source === "events", source === "results"];
    const sources = () => ({ events, results: results ? fleet.results : undefined });

    test("of success and failure, and the failure is retried from history", async () => {
      const beat = await startNode(await configWith(sources()));
      const path = join(tempFolder(), "ledger.csv");
      const args = rawJson(`[[1533947986218845197, 1.0], ${JSON.stringify(path)}]`);
      const failed = await beat.runs.wait(await beat.enqueue("demo.needs", {}, { args }));
      expect(failed).toMatchObject({ state: "failed", error: { name: "FileNotFoundError" } });
      expect(failed.error.stack).toMatch(/^Traceback.*celery_fleet\.py.*os\.stat\(path\)/s);

      writeFileSync(path, "");
      const retried = await beat.runs.wait(await beat.runs.retry(failed.id));
      expect(retried).toMatchObject({ state: "succeeded", retryOf: failed.id, attempt: 1 });
      expect(jsonTextOf(retried, "result")).toBe("[1533947986218845197, 1.0]");
      expect(retried.externalId).not.toBe(failed.externalId);

      const ownRetry = await beat.runs.wait(await beat.enqueue("demo.retry"));
      expect(ownRetry).toMatchObject({ state: "succeeded", result: "second try" });
      const unknown = await beat.runs.wait(await beat.enqueue("demo.misspelt"));
      expect(unknown).toMatchObject({ state: "failed", error: { name: "NotRegistered" } });
    });

    test("of a run that had expired by the time that it came", async () => {
      const clock = { now: () => Date.now() - 86_400_000 };
      const beat = await startNode(await configWith(sources(), { clock }));
      const run = await beat.runs.wait(await beat.enqueue("demo.echo", {}, { expiresIn: "1h" }));
      expect(run).toMatchObject({ state: "expired", target: "celery" });
    });

    // Redis keeps no events.
    if (events && setUp.broker === "redis") return;
    test("what ended while we were down", async () => {
      const config = await configWith(sources());
      const before = await startNode(config);
      const path = join(tempFolder(), "go");
      const run = await before.enqueue("demo.wait", { path });
      const { externalId } = await before.reaches(run, events ? "running" : "sent");
      await before.close();
      writeFileSync(path, "");
      await worker.waitFor(`[${externalId}] succeeded`);

      const after = await startNode(config);
      expect(await after.runs.wait(run)).toMatchObject({
        state: "succeeded",
        result: "released",
      });
    });
  });

  test("has its results read by a run that waits for them", async () => {
    const total = defineTask("local.total", {
      async run(_input, { parents }) {
        let sum = 0;
        for await (const { result } of parents()) sum += result;
        return sum;
      },
    });
    const beat = await startNode(await configWith({ events: true }, { tasks: [total] }));
    const after = await beat.enqueueMany([1, 10].map((n) => ({ task: "demo.add", args: [n, n] })));
    expect((await beat.runs.wait(await beat.enqueue(total, {}, { after }))).result).toBe(22);
  });

  test("gets a keyed run as it was last replaced, and a new run once that one is sent", async () => {
    const beat = await startNode(await configWith({ events: true }));
    const send = (n, options) => beat.enqueue("demo.echo", { n }, { key: "digest", ...options });
    const received = async (run) =>
      (await fleet.call((await beat.reaches(run, "succeeded")).externalId)).kwargs;
    const first = await send(1, { delay: "1h" });
    const same = { id: first.id, created: false };
    expect(await send(2, { ifExists: "join" })).toMatchObject({ ...same, input: { n: 1 } });
    expect(await send(3, { ifExists: "replace" })).toMatchObject(same);
    expect(await received(first)).toBe("{'n': 3}");
    expect(await send(4, { ifExists: "keep" })).toMatchObject(same);

    // No worker reads this queue, so the run stays sent.
    const queue = fleet.named("unread");
    const sent = await beat.reaches(await send(5, { ifExists: "join", queue }), "sent");
    const next = await send(6, { ifExists: "replace" });
    expect(await received(next)).toBe("{'n': 6}");
    expect(await beat.runs.get(sent.id)).toMatchObject({ state: "sent", input: { n: 5 } });
  });

  test("gets a value's next run only once the one before has an outcome", async () => {
    const limits = { tasks: { "demo.wait": { concurrency: { limit: 1, by: "path" } } } };
    const beat = await startNode(await configWith({ events: true }, { limits }));
    const [held, free] = [join(tempFolder(), "held"), tempFolder()];
    const runs = await beat.enqueueMany(
      [held, held, held, free].map((path) => ({ task: "demo.wait", input: { path } })),
    );
    await beat.reaches(runs[0], "running");
    await beat.reaches(runs[3], "succeeded");
    for (const { id } of runs.slice(1, 3)) expect((await beat.runs.get(id)).sentAt).toBeNull();

    writeFileSync(held, "");
    const ended = await Promise.all(runs.slice(0, 3).map((run) => beat.reaches(run, "succeeded")));
    const ids = ended.map(({ externalId }) => externalId);
    const called = () => fleet.calls().flatMap(({ id }) => (ids.includes(id) ? [id] : []));
    await expect.poll(called).toEqual(ids);
  });

  test("with both sources, gives the whole of a result that its event cuts short", async () => {
    const beat = await startNode(await configWith({ events: true, results: fleet.results }));
    const kwargs = { text: "it's long. ".repeat(500) };
    expect(await beat.runs.wait(await beat.enqueue("demo.echo", kwargs))).toMatchObject({
      result: { args: [], kwargs },
    });
  });

  test("shows what it has started, obeys a cancel, and reports a revoke", async () => {
    const beat = await startNode(await configWith({ events: true, terminateOnCancel: true }));
    const path = join(tempFolder(), "never");
    const busy = await beat.enqueueMany([1, 2].map(() => ({ task: "demo.wait", input: { path } })));
    const [started] = await Promise.all(busy.map((run) => beat.reaches(run, "running")));
    expect(started).toMatchObject({ node: expect.stringMatching(/@test$/), finishedAt: null });
    expect(started.startedAt >= started.sentAt).toBe(true);

    const waiting = await beat.reaches(await beat.enqueue("demo.echo"), "sent");
    const revoked = await beat.reaches(await beat.enqueue("demo.echo"), "sent");
    await beat.runs.cancel(waiting.id);
    await fleet.python(`app.control.revoke("${revoked.externalId}", reply=True, limit=1)`);
    await worker.waitFor(`Terminating ${waiting.externalId}`);
    for (const { id } of busy) await beat.runs.cancel(id);

    expect(await beat.runs.wait(revoked)).toMatchObject({ reason: "revoked in Celery" });
    expect(await beat.runs.wait(await beat.enqueue("demo.add", { x: 1, y: 2 }))).toMatchObject({
      result: 3,
    });
    expect(fleet.calls().map(({ id }) => id)).not.toContain(waiting.externalId);
  });
});

describe.each(["celery52", "celery56"])("%s with its own key names in Redis", (celery) => {
  test.skipIf(missing(celery, "redis"))("gets runs, 0 first, and is heard", async () => {
    const transportOptions = {
      global_keyprefix: "app:",
      sep: ":",
      priority_steps: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9],
      visibility_timeout: 600,
    };
    const settings = { broker_transport_options: transportOptions, worker_prefetch_multiplier: 1 };
    const fleet = celeryFleet({ celery, settings });
    const beat = await openNode({
      database: await sqlite.create(),
      celery: { ...fleet.options, transportOptions, events: true },
    });
    const runs = await beat.enqueueMany(
      [8, 4, 1, 6].map((priority) => ({ task: "demo.echo", priority })),
    );
    await beat.start();
    for (const run of runs) await beat.reaches(run, "sent");
    const length = (step) => withRedis((redis) => redis.llen(`app:${fleet.queue}:${step}`));
    expect(await length(6)).toBe(1);

    // No worker is up to remember a revoke, so the message itself must go.
    await beat.runs.cancel(runs.pop().id);
    await expect.poll(() => length(6)).toBe(0);

    await fleet.startWorker({ concurrency: 1 });
    for (const run of runs) await beat.reaches(run, "succeeded");
    await expect.poll(() => fleet.calls().map((call) => call.delivery.priority)).toEqual([1, 4, 8]);
  });
});
