// Slow: needs real servers.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Queue } from "bullmq";
import { describe, expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet, withRedis } from "../../support/celery-worker.js";
import {
  cleanUp,
  databases,
  freePort,
  missing,
  sqlite,
  startProxy,
  startRedis,
  tempFolder,
  until,
} from "../../support/index.js";
import { startSentinels } from "../../support/private-brokers.js";

const idsIn = (url, list) =>
  withRedis(
    async (redis) => (await redis.lrange(list, 0, -1)).map((text) => JSON.parse(text).headers.id),
    url,
  );

async function allRuns(beat) {
  const runs = [];
  for (let page = { cursor: undefined }; page.cursor !== null; ) {
    page = await beat.runs.list({ task: "demo.echo", limit: 1000, cursor: page.cursor });
    runs.push(...page.items);
  }
  return runs;
}

describe.skipIf(missing("redisServer", "redisSentinel"))("Sentinel", () => {
  const failures = [
    // For some seconds the old master goes on taking writes, which it then throws away.
    ["a failover that was asked for", ({ sentinels }) => until(() => sentinels[0].ask("failover"))],
    [
      "the death of the master and of a Sentinel",
      ({ master, sentinels }) =>
        Promise.all([master.stop("SIGKILL"), sentinels[0].stop("SIGKILL")]),
    ],
  ].map(([name, fail], index) => ({ name, fail, database: databases[index] ?? sqlite }));

  test.each(failures)(
    "under load, $name repeats no run, and loses none silently",
    async (setUp) => {
      const servers = await startSentinels();
      const config = {
        database: await setUp.database.create(),
        celery: { broker: servers.url, transportOptions: { master_name: "main" } },
      };
      const [beat] = [await startNode(config), await startNode(config)];
      let [isLoading, enqueued] = [true, 0];
      const load = (async () => {
        for (; isLoading; await sleep(20))
          enqueued += (await beat.enqueueMany(Array(5).fill({ task: "demo.echo" }))).length;
      })();
      cleanUp(() => {
        isLoading = false;
      });
      await until(() => enqueued > 200);
      await setUp.fail(servers);
      await until(() => servers.sentinels[1].log().includes("+switch-master"));
      await beat.reaches(await beat.enqueue("demo.echo"), "sent");
      isLoading = false;
      await load;

      const isUncertain = ({ state, node }) => state === "sending" && node === "unknown";
      const runs = await until(async () => {
        const all = await allRuns(beat);
        return all.every((run) => run.state === "sent" || isUncertain(run)) && all;
      });
      expect(runs).toHaveLength(enqueued + 1);
      const held = await idsIn(servers.replica.url, "celery");
      const distinct = new Set(held);
      expect(distinct.size).toBe(held.length);
      expect(runs.filter((run) => !distinct.has(run.externalId) && !isUncertain(run))).toEqual([]);
      // Only what was on its way at that moment is in doubt.
      const batches = new Set(runs.filter(isUncertain).map(({ sentAt }) => sentAt.getTime()));
      expect(batches.size).toBeLessThanOrEqual(4);
    },
  );

  test.skipIf(missing("celery56"))(
    "an import brings the master's name, and results and BullMQ follow a failover",
    async () => {
      const { url, master, replica } = await startSentinels();
      const named = { master_name: "main" };
      const fleet = celeryFleet({
        url,
        settings: {
          result_backend: url,
          broker_transport_options: named,
          result_backend_transport_options: named,
        },
      });
      const database = await sqlite.create();
      const beat = await startNode({
        database,
        maxInterval: "500ms",
        celery: { broker: url, results: url },
        bullmq: `${url.replace(";", "?master_name=main;")}`,
        routes: [{ task: "mail.*", to: "bullmq", queue: "mail" }],
      });
      await expect.poll(() => JSON.stringify(beat.logs)).toContain("give master_name");
      const [worker] = await Promise.all([
        fleet.startWorker({ pool: "solo" }),
        fleet.importInto(database),
      ]);
      const add = () => beat.enqueue("demo.add", { x: 1, y: 2 });
      expect(await beat.reaches(await add(), "succeeded")).toMatchObject({ result: 3 });

      await worker.kill();
      await master.stop("SIGKILL");
      const [sum, mail] = [await add(), await beat.enqueue("mail.send")];
      await beat.reaches(sum, "sent");
      await fleet.startWorker({ pool: "solo" });
      expect(await beat.reaches(sum, "succeeded")).toMatchObject({ result: 3 });
      const { externalId } = await beat.reaches(mail, "sent");
      const queue = new Queue("mail", { connection: { host: "127.0.0.1", port: replica.port } });
      cleanUp(() => queue.close());
      expect(await queue.getJob(externalId)).toMatchObject({ name: "mail.send" });
    },
  );
});

describe.each(["redis", "rabbitmq"])("a list of %s servers", (broker) => {
  test.skipIf(missing(broker))("is tried in turn, also when the one in use goes", async () => {
    const fleet = celeryFleet({ broker });
    const [second, third] = [await startProxy(fleet.brokerUrl), await startProxy(fleet.brokerUrl)];
    const dead = Object.assign(new URL(fleet.brokerUrl), { port: await freePort() }).href;
    const beat = await startNode({
      database: await sqlite.create(),
      celery: { ...fleet.options, broker: [dead, second.url, third.url].join(";") },
    });
    const send = async () =>
      (await beat.reaches(await beat.enqueue("demo.echo"), "sent")).externalId;
    const first = await send();
    expect(beat.logs).toEqual([]);
    second.refuse();
    const later = await send();
    expect(await fleet.waiting()).toEqual([first, later]);
  });
});

test.skipIf(missing("redisServer", "celery56"))(
  "a unix socket serves broker and results",
  async () => {
    const socket = join(tempFolder(), "redis.sock");
    await startRedis(["--unixsocket", socket]);
    const [url, results] = [
      `redis+socket://${socket}?virtual_host=1`,
      `redis+socket://${socket}?virtual_host=2`,
    ];
    const fleet = celeryFleet({ url, settings: { result_backend: results } });
    const beat = await startNode({
      database: await sqlite.create(),
      celery: { ...fleet.options, results, events: true },
    });
    await fleet.startWorker({ pool: "solo" });
    const run = await beat.reaches(
      await beat.enqueue("demo.echo", { long: "x".repeat(5000) }),
      "succeeded",
    );
    expect(run.result.kwargs.long).toHaveLength(5000);
    expect(run.startedAt).not.toBeNull();
  },
);

test.skipIf(missing("redisServer"))(
  "without Lua, intake works and BullMQ says why it cannot",
  async () => {
    const { url } = await startRedis([
      "--rename-command",
      "EVAL",
      "",
      "--rename-command",
      "EVALSHA",
      "",
    ]);
    const ids = Array.from({ length: 40 }, (_, number) => `task-${number}`);
    const messageOf = (id) =>
      JSON.stringify({
        body: "[[], {}, null]",
        "content-type": "application/json",
        headers: { task: "demo.echo", id },
        properties: {},
      });
    await withRedis((redis) => redis.lpush("tidebeat", ...ids.map(messageOf)), url);
    const beat = await startNode({
      database: await sqlite.create(),
      celery: { broker: url, intake: true },
      bullmq: url,
    });
    await expect.poll(() => idsIn(url, "celery")).toEqual(ids.toReversed());
    await expect.poll(() => idsIn(url, "tidebeat")).toEqual([]);
    const [oldest] = (await beat.runs.list({ externalId: ids[0] })).items;
    await beat.runs.cancel((await beat.reaches(oldest, "sent")).id);
    await expect.poll(() => idsIn(url, "celery")).toEqual(ids.slice(1).toReversed());
    await expect.poll(() => JSON.stringify(beat.logs)).toContain("it refuses Lua scripts");
  },
);
