// Slow: a fleet's loops run on the real clock while a transaction stays open.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { pipeline } from "node:stream";
import { Worker } from "bullmq";
import { Redis } from "ioredis";
import pg from "pg";
import { expect, test } from "vitest";
import { startNode } from "../support/celery-node.js";
import { uniqueName } from "../support/celery-worker.js";
import { cleanUp, missing, postgres, services } from "../support/index.js";

test.skipIf(missing("postgres", "redis"))(
  "a run that is locked during its send and its report holds up no other, and is sent once",
  async () => {
    const [database, prefix, handled] = [await postgres.create(), uniqueName("bull"), []];
    const connection = new Redis(services.redis, { maxRetriesPerRequest: null });
    cleanUp(async () => {
      const keys = await connection.keys(`${prefix}:*`);
      if (keys.length > 0) await connection.del(keys);
      connection.disconnect();
    });
    const client = new pg.Client(database);
    await client.connect();
    const url = await holdingBack(services.redis, "mail.locked", async () => {
      await client.query("BEGIN");
      await beat.within(client).runs.cancel((await locked).id);
    });
    const beat = await startNode({
      database,
      databaseTimeout: "10m",
      bullmq: { url, prefix },
      routes: [{ task: "mail.*", to: "bullmq", queue: "mail" }],
    });
    cleanUp(() => client.end());
    const worker = new Worker("mail", async ({ name }) => handled.push(name), {
      connection,
      prefix,
    });
    cleanUp(() => worker.close(true));

    const locked = beat.enqueue("mail.locked");
    await expect.poll(() => handled).toEqual(["mail.locked"]);
    for (const _ of [1, 2]) await beat.reaches(await beat.enqueue("mail.free"), "succeeded");
    expect(await beat.runs.get((await locked).id)).toMatchObject({ state: "sending" });
    await client.query("ROLLBACK");
    expect(await beat.reaches(await locked, "succeeded")).toMatchObject({ attempt: 1 });
    expect(handled).toEqual(["mail.locked", "mail.free", "mail.free"]);
    expect(beat.logs).toEqual([]);
  },
);

/** A proxy that passes on the first request with this text only after `meanwhile`. */
async function holdingBack(target, text, meanwhile) {
  const url = new URL(target);
  const [host, port] = [url.hostname, Number(url.port || 6379)];
  let pending = meanwhile;
  const proxy = createServer((client) => {
    const server = connect(port, host);
    const passOn = async function* (requests) {
      for await (const data of requests) {
        if (pending && data.includes(text)) {
          pending = undefined;
          await meanwhile();
        }
        yield data;
      }
    };
    pipeline(client, passOn, server, () => {});
    pipeline(server, client, () => {});
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => void proxy.close());
  url.host = `127.0.0.1:${proxy.address().port}`;
  return url.href;
}
