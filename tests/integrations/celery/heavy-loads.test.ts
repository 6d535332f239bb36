// Slow: moves hundreds of megabytes through a node with a small heap.
import { randomUUID } from "node:crypto";
import { Worker } from "bullmq";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { openNode, startNode } from "../../support/celery-node.js";
import { celeryFleet, withChannel, withRedis } from "../../support/celery-worker.js";
import {
  cleanUp,
  databases,
  missing,
  postgres,
  sql,
  sqlite,
  startProcess,
  startRedis,
  tempProject,
  until,
} from "../../support/index.js";

const [COUNT, HEAP_MB] = [50, 112];
const MEGABYTE = "x".repeat(1_000_000);

/** Puts messages in a queue as Python does. Each is `{ id, input, headers }`. */
function publish(fleet, queue, messages) {
  const partsOf = ({ id, input = {}, headers }) => ({
    body: Buffer.from(JSON.stringify([[], input, null])),
    headers: { task: "demo.echo", id, ...headers },
  });
  if (fleet.brokerUrl.startsWith("redis")) {
    return withRedis(async (redis) => {
      for (const message of messages) {
        const { body, headers } = partsOf(message);
        const form = {
          "content-type": "application/json",
          properties: { body_encoding: "base64" },
        };
        await redis.lpush(
          queue,
          JSON.stringify({ body: body.toString("base64"), headers, ...form }),
        );
      }
    }, fleet.brokerUrl);
  }
  return withChannel(async (channel) => {
    await channel.assertQueue(queue);
    for (const message of messages) {
      const { body, headers } = partsOf(message);
      channel.sendToQueue(queue, body, { headers, contentType: "application/json" });
      await channel.waitForConfirms();
    }
  });
}

/** Gives a function that waits until this many runs are in a state. */
function startSmallNode(config) {
  const script = `import { connect } from "tidebeat";
    await (await connect(${JSON.stringify(config)})).start();`;
  const node = startProcess(process.execPath, [`--max-old-space-size=${HEAP_MB}`, "node.js"], {
    cwd: tempProject({ "node.js": script }),
  });
  return async (state) => {
    const text =
      "SELECT external_id FROM tidebeat_runs WHERE state = $1 AND task <> 'tidebeat.cleanup'";
    const find = () => sql(config.database, text, [state]);
    await until(async () => !node.running || (await find()).length === COUNT, {
      interval: 200,
      timeout: 150_000,
    });
    expect(node.running, node.output).toBe(true);
    return (await find()).map((row) => row.external_id);
  };
}

describe.each([
  { broker: "redis", database: sqlite },
  { broker: "rabbitmq", database: databases.at(-1) },
])("on $broker with $database.name", ({ broker, database: { create, kind } }) => {
  const it = test.skipIf(missing(broker, "redis", "redisServer"));

  it("large tasks are taken in and sent, and large results read, in a small heap", {
    timeout: 240_000,
  }, async () => {
    const { url: results } = await startRedis(["--appendonly", "no"]);
    const fleet = celeryFleet({ broker, url: broker === "redis" ? results : undefined });
    const intake = fleet.named("intake");
    const ids = Array.from({ length: COUNT }, () => randomUUID());
    await publish(
      fleet,
      intake,
      ids.map((id) => ({ id, input: { text: MEGABYTE } })),
    );
    const database = await create();
    const beat = await openNode({ database });
    await beat.tasks.pause("demo.echo");
    const allReach = startSmallNode({ database, celery: { ...fleet.options, intake, results } });
    expect((await allReach("pending")).sort()).toEqual(ids.toSorted());

    // The whole backlog is then due at once, and so are its results.
    await withRedis(async (redis) => {
      const meta = JSON.stringify({ status: "SUCCESS", result: MEGABYTE + MEGABYTE });
      for (const id of ids) await redis.set(`celery-task-meta-${id}`, meta);
    }, results);
    await beat.tasks.resume("demo.echo");
    await allReach("succeeded");
    const [run] = (await beat.runs.list({ externalId: ids[0] })).items;
    expect(run.result).toHaveLength(2_000_000);
  });

  it("a message that the database refuses fails alone", async () => {
    const fleet = celeryFleet({ broker });
    const [database, intake] = [await create(), fleet.named("intake")];
    const beat = await openNode({ database, celery: { ...fleet.options, intake } });
    const rule = "ON tidebeat_active_runs FOR EACH ROW WHEN (NEW.external_id = 'bad')";
    if (kind === "postgres")
      await sql(
        database,
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'house rule'; END $$",
      );
    const action =
      kind === "postgres"
        ? "EXECUTE FUNCTION refuse()"
        : "BEGIN SELECT RAISE(ABORT, 'house rule'); END";
    await sql(database, `CREATE TRIGGER rule BEFORE INSERT ${rule} ${action}`);
    await publish(
      fleet,
      intake,
      ["a", "bad", "c"].map((id) => ({ id })),
    );
    await beat.start();
    await expect.poll(async () => (await beat.runs.list({ state: "sent" })).items).toHaveLength(2);
    expect(await fleet.waiting()).toEqual(["a", "c"]);
    await expect
      .poll(async () => (await beat.runs.list({ state: "failed" })).items)
      .toMatchObject([{ error: { message: expect.stringContaining("house rule") } }]);
  });
});

test.skipIf(missing("redisServer"))(
  "large BullMQ results are read in a small heap",
  { timeout: 240_000 },
  async () => {
    const { url, port } = await startRedis(["--appendonly", "no"]);
    const config = {
      database: await sqlite.create(),
      bullmq: url,
      routes: [{ task: "mail.*", to: "bullmq", queue: "mail" }],
    };
    const beat = await startNode(config);
    const runs = await beat.enqueueMany(Array(COUNT).fill({ task: "mail.send" }));
    for (const run of runs) await beat.reaches(run, "sent");
    await beat.close();
    let done = 0;
    const connection = { host: "127.0.0.1", port };
    const worker = new Worker("mail", async () => MEGABYTE + MEGABYTE, { connection });
    worker.on("completed", () => done++);
    cleanUp(() => worker.close(true));
    await until(() => done === COUNT);
    expect(await startSmallNode(config)("succeeded")).toHaveLength(COUNT);
  },
);

test.skipIf(missing("redis", "postgres"))(
  "an open edit of a tenant does not stop the intake",
  async () => {
    const fleet = celeryFleet();
    const [database, intake] = [await postgres.create(), fleet.named("intake")];
    const beat = await startNode({
      database,
      databaseTimeout: "10m",
      celery: { ...fleet.options, intake },
    });
    await beat.tenants.upsert({ id: "acme" });
    const client = new pg.Client(database);
    await client.connect();
    cleanUp(() => client.end());
    await client.query("BEGIN");
    await beat.within(client).tenants.update("acme", { timezone: "Asia/Tokyo" });
    await publish(fleet, intake, [{ id: "a", headers: { _schema_name: "acme" } }]);
    await until(async () => (await fleet.length(intake)) === 0);
    await publish(fleet, intake, [{ id: "b" }]);
    await expect.poll(async () => (await fleet.waiting()).sort()).toEqual(["a", "b"]);
    expect((await beat.runs.list({ externalId: "a" })).items).toMatchObject([{ tenant: "acme" }]);
  },
);

test.skipIf(missing("rabbitmq"))(
  "a redelivery is stored once, whatever headers the broker added",
  async () => {
    const fleet = celeryFleet({ broker: "rabbitmq" });
    const intake = fleet.named("intake");
    const beat = await startNode({
      database: await sqlite.create(),
      celery: { ...fleet.options, intake },
    });
    await publish(fleet, intake, [{ id: "a" }]);
    await until(async () => (await beat.runs.list({ state: "sent" })).items.length === 1);
    await beat.stop();

    // RabbitMQ 4.3 adds the first of these. Fetching a message and hanging up marks it as redelivered.
    const headers = { "x-acquired-count": 1, "x-of-a-later-version": "yes" };
    await publish(fleet, intake, [
      { id: "a", headers },
      { id: "b", headers },
    ]);
    await fleet.waiting(intake);
    await beat.start();
    await until(
      async () => (await beat.runs.list({ externalId: "b", state: "sent" })).items.length,
    );
    expect(await fleet.waiting()).toEqual(["a", "b"]);
  },
);
