// Slow: needs real servers.
import { Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { describe, expect, test } from "vitest";
import { rawJson } from "../../../src/index.js";
import { startNode } from "../../support/celery-node.js";
import { uniqueName, withRedis } from "../../support/celery-worker.js";
import { cleanUp, databases, missing, services, startProxy } from "../../support/index.js";

/** An application's own queue, under a prefix that no other test has. */
function mailQueue() {
  const prefix = uniqueName("bull");
  const connection = new Redis(services.redis, { maxRetriesPerRequest: null });
  const queue = new Queue("mail", { connection, prefix });
  cleanUp(async () => {
    await queue.obliterate({ force: true });
    await queue.close();
    connection.disconnect();
  });
  function work(handler) {
    const worker = new Worker("mail", handler, { connection, prefix });
    cleanUp(() => worker.close(true));
    return worker;
  }
  return { queue, prefix, work };
}

describe.skipIf(missing("redis")).each(databases)("$name", ({ create }) => {
  const configFor = async ({ prefix }, options = {}) => ({
    database: await create(),
    bullmq: { url: services.redis, prefix, ...options },
    routes: [
      { task: "mail.*", to: "bullmq", queue: "mail" },
      { task: "lost.*", to: "bullmq" },
    ],
  });

  test("a run becomes a job that bears its id, its digits and its tenant", async () => {
    const mail = mailQueue();
    const beat = await startNode(await configFor(mail));
    await beat.tenants.upsert({ id: "acme" });
    const text = '{"account": 1533947986218845197, "rate": 1.0}';
    const enqueued = await beat.tenant("acme").enqueue("mail.send", rawJson(text), { priority: 3 });
    const { id, externalId } = await beat.reaches(enqueued, "sent");
    expect(externalId).toMatch(new RegExp(`^tidebeat-${id}-`));
    expect(await mail.queue.getJob(externalId)).toMatchObject({
      name: "mail.send",
      opts: { priority: 3, tidebeat: { id, tenant: "acme" } },
    });
    const key = `${mail.prefix}:mail:${externalId}`;
    expect(await withRedis((redis) => redis.hget(key, "data"))).toBe(text);
  });

  test("a value's next job is sent only once the one before has an outcome", async () => {
    const mail = mailQueue();
    const limits = { tasks: { "mail.send": { concurrency: { limit: 1, by: "to" } } } };
    const beat = await startNode({ ...(await configFor(mail)), limits });
    const runs = await beat.enqueueMany(
      [..."aaaaaaab"].map((to, n) => ({ task: "mail.send", input: { to, n } })),
    );
    await beat.reaches(runs[7], "sent");
    expect((await mail.queue.getWaiting()).map(({ data }) => data.n).sort()).toEqual([0, 7]);
    const order = [];
    mail.work(async ({ data }) => void (data.to === "a" && order.push(data.n)));
    expect((await beat.runs.wait(runs[6])).state).toBe("succeeded");
    expect(order).toEqual([0, 1, 2, 3, 4, 5, 6]);
  });

  test("a keyed run is replaced or joined until it is sent, and then followed by a new job", async () => {
    const mail = mailQueue();
    const beat = await startNode(await configFor(mail));
    const send = (n, options) => beat.enqueue("mail.send", { n }, { key: "digest", ...options });
    const first = await send(1, { delay: "1h" });
    const same = { id: first.id, created: false };
    expect(await send(2, { ifExists: "join" })).toMatchObject({ ...same, input: { n: 1 } });
    expect(await send(3, { ifExists: "replace" })).toMatchObject(same);
    await beat.reaches(first, "sent");
    expect(await send(4, { ifExists: "keep" })).toMatchObject(same);
    await beat.reaches(await send(5, { ifExists: "replace" }), "sent");
    const last = await send(6, { ifExists: "join" });
    const done = [];
    mail.work(async ({ data }) => void done.push(data.n));
    await beat.reaches(last, "succeeded");
    expect(done).toEqual([3, 5, 6]);
  });

  test("a failure opens its task's incident, and a later success resolves it, also if heard of late", async () => {
    const mail = mailQueue();
    const config = await configFor(mail);
    const beat = await startNode(config);
    const inputs = [{ fail: true }, {}];
    const runs = await beat.enqueueMany(inputs.map((input) => ({ task: "mail.send", input })));
    for (const run of runs) await beat.reaches(run, "sent");
    await beat.stop();
    mail.work(({ data }) => (data.fail ? Promise.reject(new Error("bounced")) : Promise.resolve()));
    await expect.poll(() => mail.queue.getCompletedCount()).toBe(1);
    await beat.start();
    await expect
      .poll(() => beat.raised.map(({ status, message }) => `${status}: ${message}`))
      .toEqual([
        expect.stringMatching(/^firing: Task "mail.send".*bounced/),
        expect.stringMatching(/^resolved/),
      ]);
  });

  test("a job is sent once its parent's retry has succeeded", async () => {
    const mail = mailQueue();
    const beat = await startNode(await configFor(mail));
    const done = [];
    mail.work(async ({ data }) => {
      if (data.fail) throw new Error("no");
      done.push(data.n);
    });
    const [parent, child] = await beat.enqueueMany([
      { ref: "first", task: "mail.send", input: { fail: true } },
      { task: "mail.send", input: { n: 2 }, after: ["first"] },
    ]);
    await beat.reaches(parent, "failed");
    expect((await beat.runs.why(child.id)).kind).toBe("parent_failed");
    await beat.runs.retry(parent.id, { input: { n: 1 } });
    await beat.reaches(child, "succeeded");
    expect(done).toEqual([1, 2]);
  });

  test("its start, its result and its last failure are recorded", async () => {
    const mail = mailQueue();
    const beat = await startNode(await configFor(mail, { jobOptions: { attempts: 2 } }));
    let release: () => void;
    const released = new Promise((resolve) => (release = resolve));
    mail.work(async (job) => {
      if (job.name === "mail.bounce") throw new RangeError(`try ${job.attemptsMade + 1}`);
      await released;
      return { to: job.data.to };
    });
    const run = await beat.reaches(await beat.enqueue("mail.send", { to: "a" }), "running");
    release();
    expect(await beat.runs.wait(run)).toMatchObject({ state: "succeeded", result: { to: "a" } });
    expect(await beat.runs.wait(await beat.enqueue("mail.bounce"))).toMatchObject({
      state: "failed",
      error: {
        name: "RangeError",
        message: "try 2",
        stack: expect.stringContaining("queues.test"),
      },
    });
  });

  test.each([false, true])(
    "an outcome from while we were down is found, with removeOnComplete %s",
    async (removeOnComplete) => {
      const mail = mailQueue();
      const config = await configFor(mail, { jobOptions: { removeOnComplete } });
      const before = await startNode(config);
      const run = await before.reaches(await before.enqueue("mail.send"), "sent");
      await before.close();
      await new Promise((resolve) => mail.work(async () => "done").on("completed", resolve));
      const anHourOn = { now: () => Date.now() + 3_600_000 };
      const after = await startNode({ ...config, clock: anHourOn });
      expect(await after.runs.wait(run)).toMatchObject({ state: "succeeded", result: "done" });
    },
  );

  test("a send whose confirmation is lost is repeated, and makes one job", async () => {
    const mail = mailQueue();
    const proxy = await startProxy(services.redis);
    const beat = await startNode(await configFor(mail, { url: proxy.url }));
    proxy.cutAt(/mail\.send/);
    const run = await beat.reaches(await beat.enqueue("mail.send"), "sent");
    expect(run.attempt).toBe(2);
    expect((await mail.queue.getWaiting()).map(({ id }) => id)).toEqual([run.externalId]);
  });

  test("a cancel removes the job, and a job that is removed cancels its run", async () => {
    const mail = mailQueue();
    const beat = await startNode(await configFor(mail));
    const send = async () => beat.reaches(await beat.enqueue("mail.send"), "sent");
    const [cancelled, removed] = [await send(), await send()];
    await beat.runs.cancel(cancelled.id);
    await mail.queue.remove(removed.externalId);
    await expect.poll(() => mail.queue.count()).toBe(0);
    expect(await beat.runs.wait(removed)).toMatchObject({ reason: "removed from BullMQ" });
  });

  test("a run that cannot be a job fails, and says how to mend it", async () => {
    const beat = await startNode(await configFor(mailQueue()));
    const runs = await beat.enqueueMany([
      { task: "lost.letter" },
      { task: "mail.send", args: [1] },
    ]);
    const ended = await Promise.all(runs.map((run) => beat.runs.wait(run)));
    expect(ended.map(({ error }) => error.message)).toEqual([
      "queue: is needed: name the BullMQ queue in the route",
      "args: a BullMQ job has no positional arguments; put them in input",
    ]);
  });
});
