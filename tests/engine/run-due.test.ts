// Slow: starts real nodes, and one waits out its time limit.
import { once } from "node:events";
import { createServer } from "node:http";
import { describe, expect, test } from "vitest";
import { connect, defineTask } from "../../src/index.js";
import { shell } from "../interfaces/cli/terminal.js";
import { cleanUp, databases, freePort, sql, sqlite, until } from "../support/index.js";

const START = Date.parse("2027-03-01T08:00:00Z");
const work = defineTask("work", { run: () => "done" });

async function open(database, config = {}) {
  const beat = await connect({ database, tasks: [work], logLevel: "silent", ...config });
  cleanUp(() => beat.close());
  return beat;
}

async function openOnClock(database, config = {}) {
  let now = START;
  const beat = await open(database, { clock: { now: () => now }, ...config });
  const setTo = (seconds) => {
    now = START + seconds * 1000;
  };
  return { beat, setTo };
}

const runsOf = async (beat, filter) => (await beat.runs.list({ limit: 1000, ...filter })).items;
const checkOf = async (beat, name) => (await beat.doctor()).checks.find((one) => one.name === name);

/** Leaves a run as a node does that is killed while it works on it. */
async function orphan(beat, database) {
  await beat.runDue();
  const [{ id: node }] = await beat.nodes.list();
  const { id } = await beat.enqueue("work");
  await sql(
    database,
    `UPDATE tidebeat_active_runs SET state = 'running', attempt = 1, node = '${node}' WHERE id = ${id}`,
  );
  return id;
}

describe.each(databases)("$name", ({ create }) => {
  test("a call runs all that is due and what follows from it, alerts, and says what it did", async () => {
    const heard = [];
    const parent = defineTask("parent", {
      async run(_input, { enqueue }) {
        await enqueue("broken", {}, { after: [await enqueue("work")] });
      },
    });
    const broken = defineTask("broken", {
      attempts: 1,
      run: () => Promise.reject(new Error("no")),
    });
    const config = { tasks: [work, parent, broken], on: { alert: ({ kind }) => heard.push(kind) } };
    const { beat, setTo } = await openOnClock(await create(), config);
    await beat.schedules.create({ name: "s", task: "parent", cron: "* * * * *" });
    const later = await beat.enqueue("work", {}, { delay: "1h" });
    setTo(61);
    expect(await beat.runDue()).toMatchObject({
      fired: 1,
      succeeded: 2,
      failed: 1,
      finished: true,
      problems: [],
    });
    expect(heard).toEqual(["failed"]);
    expect((await beat.runs.get(later.id)).state).toBe("scheduled");
    expect(await beat.runDue()).toMatchObject({ fired: 0, succeeded: 0, finished: true });
    expect((await beat.nodes.list()).map(({ status }) => status)).toEqual(["stopped", "stopped"]);
  });

  test("calls that come early, late or not at all drop no occurrence of a minutely schedule", async () => {
    const { beat, setTo } = await openOnClock(await create());
    for (const catchUp of ["latest", "none"]) {
      await beat.schedules.create({ name: catchUp, task: "work", cron: "* * * * *", catchUp });
    }
    await beat.schedules.create({ name: "fast", task: "work", every: "5s" });
    for (const seconds of [59, 121, 179, 305]) {
      setTo(seconds);
      await Promise.all([beat.runDue(), beat.runDue()]);
    }
    for (const schedule of ["latest", "none"]) {
      expect((await runsOf(beat, { schedule })).map(({ state }) => state)).toEqual(
        Array(5).fill("succeeded"),
      );
    }
    expect(await runsOf(beat, { schedule: "fast", state: "succeeded" })).toHaveLength(4);

    // An hour with no call is an outage.
    setTo(3905);
    await beat.runDue();
    expect(await runsOf(beat, { schedule: "latest", state: "succeeded" })).toHaveLength(6);
  });

  test("a call waits a little for a node whose lease has lapsed, and then rescues its run", async () => {
    const database = await create();
    const beat = await open(database, { lease: "3s" });
    const id = await orphan(beat, database);
    expect(await beat.runDue()).toMatchObject({ rescued: 1, succeeded: 1 });
    expect(await beat.runs.get(id)).toMatchObject({ state: "succeeded", attempt: 2 });
  });

  test("processes that each live for less than a lease rescue a run between them", async () => {
    const database = await create();
    const { beat, setTo } = await openOnClock(database);
    const id = await orphan(beat, database);
    setTo(60);
    expect(await beat.runDue({ timeLimit: "6s" })).toMatchObject({ rescued: 0 });
    setTo(120);
    await beat.start();
    await until(async () => (await beat.runs.get(id)).state === "succeeded");
  });

  test("doctor is content while calls keep coming, and says when they have stopped", async () => {
    const { beat, setTo } = await openOnClock(await create());
    await beat.schedules.create({ name: "s", task: "work", cron: "* * * * *" });
    for (const minutes of [0, 10, 20]) {
      setTo(minutes * 60);
      await beat.runDue();
    }
    setTo(29 * 60);
    const { checks } = await beat.doctor();
    expect(checks.filter(({ status }) => status === "failing")).toEqual([]);
    expect((await checkOf(beat, "schedulers")).message).toContain("last called 9 min ago");
    setTo(50 * 60);
    expect(await checkOf(beat, "schedulers")).toMatchObject({
      status: "failing",
      message: expect.stringContaining("last called 30 min ago"),
    });
  });
});

test("when the time is up, a run under way is handed back, and the next call finishes it", async () => {
  let slow = true;
  const long = defineTask("long", {
    attempts: 1,
    run: (_input, { signal }) =>
      slow && new Promise((resolve) => signal.addEventListener("abort", resolve)),
  });
  const beat = await open(await sqlite.create(), { tasks: [long] });
  await beat.enqueue("long");
  expect(await beat.runDue({ timeLimit: "3s" })).toMatchObject({ interrupted: 1, finished: false });
  slow = false;
  expect(await beat.runDue()).toMatchObject({ succeeded: 1, finished: true });
});

test("runs under a rate limit are waited for", async () => {
  const limited = defineTask("limited", { rateLimit: { limit: 2, per: "200ms" }, run() {} });
  const beat = await open(await sqlite.create(), { tasks: [limited] });
  await beat.enqueueMany(Array(7).fill({ task: "limited" }));
  expect(await beat.runDue()).toMatchObject({ succeeded: 7, finished: true });
});

test("a broker that is down is a problem, and its runs wait", async () => {
  const beat = await open(await sqlite.create(), {
    celery: `redis://127.0.0.1:${await freePort()}`,
  });
  const { id } = await beat.enqueue("proj.mail");
  const { finished, problems } = await beat.runDue();
  expect([finished, problems.join()]).toEqual([false, expect.stringContaining("celery sending")]);
  expect((await beat.runs.get(id)).state).toBe("pending");
});

test("a broker that is down is a problem also when the time runs out", async () => {
  const long = defineTask("long", {
    run: (_input, { signal }) =>
      new Promise((resolve) => signal.addEventListener("abort", resolve)),
  });
  const beat = await open(await sqlite.create(), {
    tasks: [long],
    routes: [{ task: "long", to: "worker" }],
    celery: `redis://127.0.0.1:${await freePort()}`,
  });
  await beat.enqueueMany([{ task: "long" }, { task: "proj.mail" }]);
  const { interrupted, problems } = await beat.runDue({ timeLimit: "6s" });
  expect([interrupted, problems.join()]).toEqual([1, expect.stringContaining("celery sending")]);
});

async function receiver(handle) {
  const server = createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}

async function withAnAlert(alerts) {
  const broken = defineTask("broken", { attempts: 1, run: () => Promise.reject(new Error("no")) });
  const opened = await openOnClock(await sqlite.create(), { tasks: [broken], alerts });
  await opened.beat.enqueue("broken");
  return opened;
}

test("a webhook that fails is a problem, and a later call delivers the alert", async () => {
  let status = 503;
  const webhook = await receiver((_request, response) => response.writeHead(status).end());
  const { beat, setTo } = await withAnAlert({ webhook });
  expect(await beat.runDue()).toMatchObject({
    alerts: 0,
    finished: false,
    problems: [expect.stringMatching(/alert webhook: .* answered 503/)],
  });
  status = 200;
  setTo(60);
  expect(await beat.runDue()).toMatchObject({ alerts: 1, finished: true, problems: [] });
});

test("a webhook and a heartbeat that are slow to answer do not hold a call past its limit", async () => {
  // Within the usual timeout, so a call that went on waiting would count the alert as delivered.
  const url = await receiver((_request, response) =>
    setTimeout(() => response.end(), 9_000).unref(),
  );
  const { beat } = await withAnAlert({ webhook: url, heartbeat: url });
  expect(await beat.runDue({ timeLimit: "6s" })).toMatchObject({
    alerts: 0,
    problems: [expect.stringMatching(/alert webhook: .*timeout/)],
  });
});

test("a call returns only once its heartbeat has been answered", async () => {
  let answered = false;
  const heartbeat = await receiver(async (_request, response) => {
    await until(async () => (await beat.nodes.list())[0].status === "stopped");
    answered = true;
    response.end();
  });
  const beat = await open(await sqlite.create(), { alerts: { heartbeat } });
  await beat.runDue();
  expect(answered).toBe(true);
});

test.each([
  [{ timeLimit: "10ms" }, {}, "timeLimit"],
  [{ timeout: "10s" }, {}, "timeout"],
  [{}, { follow: "django.db", celery: "redis://127.0.0.1:1" }, "follow"],
])("%j with %j is refused", async (options, config, field) => {
  const beat = await open(await sqlite.create(), config);
  await expect(beat.runDue(options)).rejects.toMatchObject({ code: "invalid", field });
});

test("start --once says what it did, and exits", async () => {
  const { ok, cli } = shell({ env: { TIDEBEAT_DB: await sqlite.create() } });
  await ok("start --once");
  await ok("schedule trigger tidebeat.cleanup");
  expect(await ok("start --once")).toMatch(/^Done: .*succeeded \d.*\nNothing more is due.\n$/);
  expect((await cli("start --time-limit 1m")).stderr).toContain("goes only with --once");
});
