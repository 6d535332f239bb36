// Slow: needs real servers.
import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openNode, startNode } from "../../support/celery-node.js";
import { celeryFleet, withRedis } from "../../support/celery-worker.js";
import {
  distFolder,
  freePort,
  missing,
  mustRun,
  projectRoot,
  runProcess,
  services,
  sql,
  sqlite,
  startCli,
  startRedis,
  tempFolder,
} from "../../support/index.js";

test.skipIf(missing("redisServer"))(
  "start --celery sends the tasks that it does not define",
  async () => {
    const { url } = await startRedis();
    const database = await sqlite.create();
    const beat = await openNode({ database });
    await beat.schedules.create({ name: "once", task: "shop.report", at: "2020-01-01T00:00:00Z" });
    const flags = ["--db", database, "--celery", url, "--only", "scheduler"];
    await startCli(["start", ...flags]).waitFor("run sent");
    const message = await withRedis((redis) => redis.lindex("celery", 0), url);
    expect(JSON.parse(message).headers).toMatchObject({
      task: "shop.report",
      periodic_task_name: "once",
    });
  },
);

test("drivers are needed only when used, and a missing one is named with its command", async () => {
  const drivers = ["ioredis", "amqplib", "bullmq", "mysql2"];
  const cwd = tempFolder({
    "try.js": `import { connect } from "./dist/index.js";
      const port = ${await freePort()};
      for (const fleet of [{}, { celery: "redis://127.0.0.1:" + port },
        { celery: "amqp://127.0.0.1:" + port }, { bullmq: "redis://127.0.0.1:" + port }]) {
        const beat = await connect({ database: ":memory:", ...fleet });
        console.log(await beat.start().then(() => "started", (error) => error.message));
        await beat.close();
      }`,
  });
  cpSync(distFolder, join(cwd, "dist"), { recursive: true });
  cpSync(join(projectRoot, "package.json"), join(cwd, "package.json"));
  mkdirSync(join(cwd, "node_modules"));
  for (const name of readdirSync(join(projectRoot, "node_modules"))) {
    if (drivers.includes(name)) continue;
    symlinkSync(
      join(projectRoot, "node_modules", name),
      join(cwd, "node_modules", name),
      "junction",
    );
  }
  expect((await mustRun(process.execPath, ["try.js"], { cwd })).trim().split("\n")).toEqual([
    "started",
    expect.stringMatching(/Run: npm install ioredis$/),
    expect.stringMatching(/Run: npm install amqplib$/),
    expect.stringMatching(/Run: npm install bullmq$/),
  ]);
});

describe.skipIf(missing("redis", "rabbitmq"))("a password is in no log, cause or table", () => {
  const withPassword = (url, port) =>
    Object.assign(new URL(url), { username: "nobody", password: "hunter2" }, port && { port }).href;

  test.each([
    ["Redis refuses it", () => ({ celery: withPassword(services.redis) })],
    ["RabbitMQ refuses it", () => ({ celery: withPassword(services.rabbitmq) })],
    ["the broker is away", (port) => ({ celery: withPassword(services.rabbitmq, port) })],
    [
      "BullMQ's Redis refuses it",
      () => ({ bullmq: withPassword(services.redis), routes: [{ task: "*", to: "bullmq" }] }),
    ],
    [
      "Django's database is away",
      (port) => ({
        celery: {
          ...celeryFleet().options,
          results: withPassword("postgres://127.0.0.1/app", port),
        },
      }),
    ],
  ])("when %s", async (_, configOf) => {
    const database = await sqlite.create();
    const beat = await startNode({ database, ...configOf(await freePort()) });
    await beat.enqueue("demo.echo");
    await expect.poll(() => JSON.stringify(beat.logs)).toContain("nobody:***@");
    const seen = [beat.logs, await beat.runs.stale({ olderThan: "0s" }), await beat.doctor()];
    for (const { name } of await sql(
      database,
      "SELECT name FROM sqlite_master WHERE type = 'table'",
    ))
      seen.push(await sql(database, `SELECT * FROM ${name}`));
    expect(JSON.stringify(seen)).not.toContain("hunter2");
  });
});

test.skipIf(missing("celery56", "redisServer"))("the example fails and is retried", async () => {
  const env = { PYTHON: services.celery56, BROKER_URL: (await startRedis()).url };
  const options = { cwd: projectRoot, env };
  const { code, output } = await runProcess(process.execPath, ["examples/celery/demo.js"], options);
  expect(output).toMatch(/failed.*Traceback.*ValueError.*succeeded: \{"invoiced":"acme"/s);
  expect(code).toBe(0);
});
