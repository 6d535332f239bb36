import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { defineTask, TidebeatError } from "../../../src/index.js";
import { tryUnpackEnvelope } from "../../../src/integrations/celery/intake/envelope.js";
import { readTask } from "../../../src/integrations/celery/intake/read-task.js";
import { openNode, startNode } from "../../support/celery-node.js";
import { celeryFleet, withChannel, withRedis } from "../../support/celery-worker.js";
import { databases, missing, postgres, sql, startProxy, until } from "../../support/index.js";

const SEED = 20_260_329;
const BODY = '[[1], {"a": 1.0}, {"chain": null}]';

function envelope({ body = BODY, headers = {}, properties = {}, ...rest } = {}) {
  return JSON.stringify({
    body: Buffer.from(body).toString("base64"),
    "content-type": "application/json",
    "content-encoding": "utf-8",
    headers: { task: "demo.echo", id: "an-id", ...headers },
    properties: { body_encoding: "base64", ...properties },
    ...rest,
  });
}

const oddText = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.constantFrom(
    "",
    "\0",
    "\ud800",
    "x".repeat(300),
    "__proto__",
    "application/x-python-serialize",
  ),
  fc.constantFrom("0000-01-01T00:00:00+23:59", "9999-12-31T23:59:59.999999-23:59"),
  fc.constantFrom("2030-02-30T25:00:00", "2001-01-01T00:00:00", "2090-01-01 00:00:00+0530"),
);
const odd = fc.oneof(oddText, fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(1e308, -1, [1, null]));
const some = (keys) =>
  fc.dictionary(fc.constantFrom(...keys), odd, { maxKeys: 2, noNullPrototype: true });
const oddBody = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(odd, odd).map(([a, b]) => JSON.stringify([[a], { b }, null])) },
  fc.constantFrom("[[NaN], {}, {}]", "[[], {}]", `[${"[".repeat(5000)}${"]".repeat(5000)},{},{}]`),
  fc.json(),
  fc.uint8Array(),
);
const oddParts = fc.record({
  body: oddBody,
  headers: some([
    "task",
    "id",
    "eta",
    "expires",
    "timelimit",
    "_schema_name",
    "compression",
    "retries",
  ]),
  properties: some(["priority", "correlation_id", "reply_to", "delivery_info"]),
});
const whole = oddParts.map((parts) => Buffer.from(envelope(parts)));
const damaged = fc
  .tuple(whole, fc.nat(), fc.nat(5), fc.uint8Array({ maxLength: 3 }))
  .map(([bytes, at, cut, put]) =>
    Buffer.concat([
      bytes.subarray(0, at % bytes.length),
      put,
      bytes.subarray((at % bytes.length) + cut),
    ]),
  );
const messages = fc.oneof({ weight: 3, arbitrary: whole }, damaged);

test("any message is read, or refused with a TidebeatError", () => {
  const seen = { read: 0, refused: 0 };
  const property = fc.property(messages, (bytes) => {
    const message = tryUnpackEnvelope(bytes.toString());
    if (!message) return;
    try {
      expect(readTask(message).task).not.toBe("");
      seen.read++;
    } catch (error) {
      expect(error).toBeInstanceOf(TidebeatError);
      seen.refused++;
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 3000 });
  expect(Math.min(seen.read, seen.refused)).toBeGreaterThan(300);
});

const pushRaw = (queue, texts) => withRedis((redis) => redis.lpush(queue, ...texts));
const publish = (queue, parts) =>
  withChannel(async (channel) => {
    await channel.assertQueue(queue);
    for (const { body, headers } of parts) {
      const options = {
        contentType: "application/json",
        headers: { task: "demo.echo", id: "an-id", ...headers },
      };
      channel.sendToQueue(queue, Buffer.from(body), options);
    }
    await channel.waitForConfirms();
  });

function withIntake(broker) {
  const fleet = celeryFleet({ broker });
  const intake = fleet.named("intake");
  return { fleet, intake, celery: { ...fleet.options, intake } };
}

describe.skipIf(missing("redis", "rabbitmq")).each(databases)("$name", ({ create }) => {
  test.each(["redis", "rabbitmq"])("every odd message in %s is stored", async (broker) => {
    const { fleet, intake, celery } = withIntake(broker);
    const sample = (arbitrary) => fc.sample(arbitrary, { seed: SEED, numRuns: 400 });
    const distinct = new Map(sample(messages).map((bytes) => [bytes.toString("hex"), bytes]));
    if (broker === "redis") await pushRaw(intake, [...distinct.values()]);
    else await publish(intake, sample(oddParts));
    const database = await create();
    const beat = await startNode({ database, celery });
    const runs = await until(async () => {
      const { items } = await beat.runs.list({ origin: "intake", limit: 1000 });
      const isSettled = items.every(({ state }) => !/pending|sending/.test(state));
      // One that passes for a task's own retry is a further attempt of an earlier run.
      const retries = await sql(
        database,
        "SELECT 1 FROM tidebeat_attempts WHERE outcome = 'failed'",
      );
      const stored = items.length + retries.length;
      return stored === (broker === "redis" ? distinct.size : 400) && isSettled && items;
    });
    const count = (state) => runs.filter((run) => run.state === state).length;
    expect(Math.min(count("sent"), count("failed"))).toBeGreaterThan(40);
    await expect.poll(() => fleet.length(intake)).toBe(0);
    const complaints = new Set(beat.logs.map(({ message }) => message));
    for (const usual of ["run failed", "run will be tried again"]) complaints.delete(usual);
    expect([...complaints]).toEqual(["a message in the intake queue cannot be forwarded"]);
    expect(await beat.alerts.list()).toContainEqual(
      expect.objectContaining({ kind: "failed", schedule: null }),
    );
  });

  test("a message that would make a worker exit is kept whole, as a failed run", async () => {
    const { fleet, intake, celery } = withIntake("redis");
    const database = await create();
    await pushRaw(intake, [envelope({ body: "[[], {}]" })]);
    const beat = await startNode({ database, celery });
    const run = await until(async () => (await beat.runs.list({ origin: "intake" })).items[0]);
    expect(run.error.message).toBe("body: is not a list of args, kwargs and canvas");
    const [stored] = await sql(
      database,
      "SELECT envelope FROM tidebeat_finished_runs WHERE origin = 'intake'",
    );
    expect(atob(JSON.parse(stored.envelope).body)).toBe("[[], {}]");
    expect(await beat.runs.wait(await beat.runs.retry(run.id))).toMatchObject({ state: "failed" });
    expect(await fleet.length()).toBe(0);
  });

  test("two nodes store each message once, and a task that they define runs here", async () => {
    const { fleet, intake, celery } = withIntake("redis");
    const tasks = [defineTask("local.echo", { run: (input) => input })];
    const config = { database: await create(), celery, tasks };
    const [beat] = [await startNode(config), await startNode(config)];
    const ids = Array.from({ length: 500 }, (_, index) => `id-${index}`);
    await pushRaw(intake, [
      ...ids.map((id) => envelope({ headers: { id } })),
      envelope({ headers: { task: "local.echo" } }),
    ]);
    const local = await until(async () => (await beat.runs.list({ task: "local.echo" })).items[0]);
    expect(await beat.runs.wait(local)).toMatchObject({ result: { a: 1 } });
    await expect.poll(async () => (await fleet.waiting()).sort()).toEqual(ids.sort());
    expect((await beat.runs.list({ origin: "intake", limit: 1000 })).items).toHaveLength(501);
  });
});

describe.skipIf(missing("postgres", "redis", "rabbitmq")).each(["redis", "rabbitmq"])(
  "%s",
  (broker) => {
    const put = (queue) =>
      broker === "redis" ? pushRaw(queue, [envelope()]) : publish(queue, [{ body: BODY }]);

    test("keeps a message until it is stored, and it can then be found as stale", async () => {
      const { fleet, intake, celery } = withIntake(broker);
      const database = await postgres.create();
      const proxy = await startProxy(database);
      const cutOff = await startNode({ database: proxy.url, celery });
      proxy.refuse();
      await put(intake);
      await until(() => cutOff.logs.length > 0);
      await cutOff.close();
      await expect.poll(() => fleet.length(intake)).toBe(1);

      const beat = await openNode({ database, celery });
      await beat.tasks.pause("demo.echo");
      await beat.start();
      await expect
        .poll(() => beat.runs.stale({ olderThan: "0s", task: "demo.echo" }))
        .toMatchObject([{ externalId: "an-id", causeKind: "task_paused" }]);
    });
  },
);
