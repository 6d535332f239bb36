// Slow: needs real servers.
import { Worker } from "bullmq";
import { expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { cleanUp, databases, missing, sqlite, startRedis } from "../../support/index.js";

const checkOf = (beat) => async () =>
  (await beat.doctor()).checks.find(({ name }) => name === "queues");

for (const [index, broker] of ["redis", "rabbitmq"].entries()) {
  test.skipIf(missing("celery56", "redis", broker))(
    `on ${broker}, doctor names a queue that nobody reads, and not one whose worker is busy`,
    async () => {
      const fleet = celeryFleet({ broker });
      const config = {
        database: await (databases[index] ?? sqlite).create(),
        celery: fleet.options,
        maxInterval: "200ms",
      };
      const [before] = await Promise.all([
        startNode(config),
        fleet.startWorker({ concurrency: 1 }),
      ]);
      const queue = fleet.named("reports");
      await before.enqueueMany(Array(10).fill({ task: "demo.wait", input: { path: "never" } }));
      await before.enqueueMany(Array(2).fill({ task: "demo.echo", queue }));
      const warning = {
        status: "warning",
        message: `no Celery worker reads the queue "${queue}", which has 2 messages; start a worker on it, or correct the route`,
      };
      await expect.poll(checkOf(before)).toMatchObject(warning);
      expect(await fleet.length()).toBeGreaterThan(0);

      await before.close();
      const after = await startNode(config);
      expect(await checkOf(after)()).toMatchObject(warning);
      await fleet.startWorker({ queues: [queue], pool: "solo" });
      await expect.poll(checkOf(after)).toMatchObject({ status: "ok" });
    },
  );
}

test.skipIf(missing("redisServer"))("doctor names a BullMQ queue that nobody reads", async () => {
  const { url, port } = await startRedis();
  const beat = await startNode({
    database: await sqlite.create(),
    maxInterval: "200ms",
    bullmq: url,
    routes: [{ task: "mail.*", to: "bullmq", queue: "mail" }],
  });
  await beat.enqueue("mail.send");
  await expect.poll(checkOf(beat)).toMatchObject({
    message: expect.stringContaining('no BullMQ worker reads the queue "mail"'),
  });
  const worker = new Worker("mail", async () => {}, { connection: { host: "127.0.0.1", port } });
  cleanUp(() => worker.close(true));
  await expect.poll(checkOf(beat)).toMatchObject({ status: "ok" });
});
