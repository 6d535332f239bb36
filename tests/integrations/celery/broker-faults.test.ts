// Slow: needs real servers.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { describe, expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet, withChannel, withRedis } from "../../support/celery-worker.js";
import {
  cleanUp,
  missing,
  mustRun,
  sqlite,
  startProxy,
  startRedis,
  tempFolder,
} from "../../support/index.js";
import { celeryTarget, outgoing, sendOne } from "./outgoing.js";

/** The broker behind TLS, under a certificate made for the test. */
async function behindTls(brokerUrl) {
  const cwd = tempFolder();
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2
    -subj /CN=broker -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem`;
  await mustRun("openssl", request.split(/\s+/), { cwd });
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => readFileSync(join(cwd, name)));
  const url = new URL(brokerUrl);
  const plain = { host: url.hostname, port: +url.port || (url.protocol === "amqp:" ? 5672 : 6379) };
  const server = createServer({ key, cert }, (client) => {
    const broker = connect(plain).on("error", () => client.destroy());
    client.on("error", () => broker.destroy());
    client.pipe(broker).pipe(client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => void server.close());
  url.host = `127.0.0.1:${server.address().port}`;
  return { url: url.href.replace(":", "s:"), cert, file: join(cwd, "cert.pem") };
}

describe.each(["redis", "rabbitmq"])("%s", (broker) => {
  const it = test.skipIf(missing(broker));
  async function throughProxy(options = {}) {
    const fleet = celeryFleet({ broker });
    const proxy = await startProxy(fleet.brokerUrl);
    const target = celeryTarget({ ...fleet.options, broker: proxy.url, ...options });
    return { fleet, proxy, target };
  }

  it("confirms each message of a batch", async () => {
    const { fleet, target } = await throughProxy();
    const runs = Array.from({ length: 1000 }, (_, index) =>
      outgoing(index === 5 && { input: "1" }),
    );
    const deliveries = await target.send(runs, Date.now());
    expect(deliveries.filter(({ status }) => status === "sent")).toHaveLength(999);
    expect(deliveries[5].status).toBe("refused");
    expect(await fleet.length()).toBe(999);
  });

  it("has certainly not got what was sent while it was away", async () => {
    const { fleet, proxy, target } = await throughProxy();
    await target.connect();
    proxy.refuse();
    expect(await sendOne(target)).toMatchObject({ status: "unsent" });
    proxy.restore();
    expect(await sendOne(target)).toEqual({ status: "sent" });
    expect(await fleet.length()).toBe(1);
  });

  it("leaves nothing in doubt when the connection had died in silence", async () => {
    const { proxy, target } = await throughProxy({ timeout: "1s" });
    await expect.poll(() => sendOne(target)).toEqual({ status: "sent" });
    proxy.hang();
    const timedOut = { status: "unsent", problem: expect.stringContaining("no answer within 1 s") };
    expect(await sendOne(target)).toEqual(timedOut);
    // This one hangs while connecting.
    expect(await sendOne(target)).toMatchObject({ status: "unsent" });
  });

  it("may have a message whose confirmation was lost, which is not repeated", async () => {
    const { fleet, proxy, target } = await throughProxy();
    proxy.cutAt(/demo\.echo/);
    expect(await sendOne(target)).toMatchObject({ status: "unknown" });
    expect(await sendOne(target)).toEqual({ status: "sent" });
    expect(await fleet.length()).toBe(2);
  });

  it("refuses a routing key that no queue is bound for, instead of dropping it", async () => {
    const fleet = celeryFleet({ broker });
    const exchange = fleet.named("media");
    if (broker === "rabbitmq")
      await withChannel((channel) => channel.assertExchange(exchange, "topic"));
    const runs = [outgoing({ exchange, routingKey: "video" }), outgoing()];
    expect(await celeryTarget(fleet.options).send(runs, 0)).toEqual([
      { status: "refused", problem: expect.stringContaining("no queue is bound") },
      { status: "sent" },
    ]);
  });

  it("is reached over TLS only with a certificate that is trusted", async () => {
    const fleet = celeryFleet({ broker });
    const { url, cert, file } = await behindTls(fleet.brokerUrl);
    const database = await sqlite.create();
    const start = (more) =>
      startNode({ database, celery: { ...fleet.options, broker: url, ...more } });
    const wary = await start({});
    const run = await wary.enqueue("demo.echo");
    await expect.poll(() => wary.logs[0]?.error).toMatch(/self.signed/);
    await wary.close();

    const trusting = await start({ tls: { ca: cert } });
    await trusting.reaches(run, "sent");
    await trusting.close();
    const byUrl = await start({ broker: `${url}?ssl_ca_certs=${file}` });
    await byUrl.reaches(await byUrl.enqueue("demo.echo"), "sent");
    expect(await fleet.length()).toBe(2);
  });
});

describe.skipIf(missing("redisServer"))("Redis", () => {
  test("that is out of memory has certainly not taken a message", async () => {
    const { url } = await startRedis();
    await withRedis((redis) => redis.config("SET", "maxmemory", "1"), url);
    const problem = expect.stringContaining("OOM");
    expect(await sendOne(celeryTarget(url))).toEqual({ status: "unsent", problem });
  });

  test("gets nothing in database 0 when the one asked for does not exist", async () => {
    const { url } = await startRedis();
    expect(await sendOne(celeryTarget(`${url}/99`))).toMatchObject({ status: "unsent" });
    expect(await withRedis((redis) => redis.dbsize(), url)).toBe(0);
  });

  test("takes a password with escaped characters", async () => {
    const { url, port } = await startRedis();
    await withRedis((redis) => redis.config("SET", "requirepass", "p@ss/é%"), url);
    const target = celeryTarget(`redis://:p%40ss%2F%C3%A9%@127.0.0.1:${port}/3`);
    expect(await sendOne(target)).toEqual({ status: "sent" });
  });
});

describe.skipIf(missing("rabbitmq"))("RabbitMQ", () => {
  test("keeps the arguments of a queue that exists, and a full one makes runs wait", async () => {
    const { options, queue } = celeryFleet({ broker: "rabbitmq" });
    const limits = { "x-max-priority": 10, "x-max-length": 1, "x-overflow": "reject-publish" };
    await withChannel((channel) => channel.assertQueue(queue, { arguments: limits }));
    const target = celeryTarget(options);
    expect(await sendOne(target)).toEqual({ status: "sent" });
    const problem = expect.stringContaining("is full");
    expect(await sendOne(target)).toEqual({ status: "unsent", problem });
  });

  test("drops an expired message only where no worker would be heard to report it", async () => {
    const fleet = celeryFleet({ broker: "rabbitmq" });
    const run = outgoing({ expiresAt: 60_000 });
    await celeryTarget(fleet.options).send([run], 0);
    await celeryTarget({ ...fleet.options, events: true }).send([run], 0);
    const lives = await withChannel(async (channel) => {
      const messages = [await channel.get(fleet.queue), await channel.get(fleet.queue)];
      return messages.map(({ properties }) => properties.expiration);
    });
    expect(lives).toEqual(["60000", undefined]);
  });

  test("is spared what would close its channel, so that the rest of the batch goes", async () => {
    const fleet = celeryFleet({ broker: "rabbitmq" });
    const runs = [
      { exchange: fleet.named("absent"), routingKey: "k" },
      { headers: JSON.stringify({ big: "x".repeat(70_000) }) },
      { headers: '{"CC":"me"}' },
      { queue: "q".repeat(256) },
      { expiresAt: Date.parse("2999-01-01") },
      { expiresAt: 1 },
    ];
    const deliveries = await celeryTarget(fleet.options).send(runs.map(outgoing), Date.now());
    expect(deliveries.map(({ status }) => status).join(" ")).toBe(
      "refused refused refused refused sent sent",
    );
  });
});
