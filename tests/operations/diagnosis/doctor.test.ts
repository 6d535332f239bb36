import { existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { openAndRunDoctor } from "../../../src/interfaces/app/run-doctor.js";
import { databases, freePort, sql, sqlite } from "../../support/index.js";
import { fire, hourly, idleApp, runningApp } from "./rig.js";

/** The checks that are not ok, by name. */
async function findings(app) {
  const { checks } = await app.doctor();
  const found = checks.filter(({ status }) => status !== "ok");
  return Object.fromEntries(found.map(({ name, ...finding }) => [name, finding]));
}

describe.each(databases)("doctor, on $name", ({ create }) => {
  test("finds nothing wrong with a working system", async () => {
    const app = await runningApp(await create());
    await app.schedules.create(hourly);
    await app.schedules.create({ ...hourly, name: "off", task: "elsewhere", enabled: false });
    await app.advance("2h");
    expect(await findings(app)).toEqual({});
    expect((await app.doctor()).ok).toBe(true);
  });

  test("a row that plain SQL has just written is no lag", async () => {
    const database = await create();
    const app = await runningApp(database);
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, every) VALUES ('a', 'work', '1h')",
    );
    expect(await findings(app)).toEqual({});
  });

  test("finds no scheduler, no worker and the lag, until they are started", async () => {
    const app = await idleApp(await create());
    await app.schedules.create(hourly);
    app.pass("1h");
    expect((await app.doctor()).ok).toBe(false);
    expect(await findings(app)).toMatchObject({
      schedulers: { status: "failing", mends: ["tidebeat start --only scheduler"] },
      workers: { status: "failing", mends: ["tidebeat start --only worker"] },
      lag: { status: "failing", message: expect.stringContaining("due for 10 min") },
    });
    await fire(await app.join("scheduler", "worker"));
    expect(await findings(app)).toEqual({});
  });

  test("names a queue that no node sends to Celery, as why and stale do", async () => {
    const database = await create();
    // These nodes start no loops, so nothing connects to the broker.
    const celery = `redis://127.0.0.1:${await freePort()}`;
    const app = await idleApp(database, { celery, queues: ["a"] });
    const node = await app.join("scheduler", "worker");
    await app.schedules.create({ ...hourly, name: "served", task: "py.report", queue: "a" });
    expect(await findings(app)).toEqual({});

    await app.schedules.create({ ...hourly, task: "py.report", queue: "b" });
    app.pass("50m");
    await fire(node);
    app.pass("1m");
    const cause = 'no node that sends to celery serves the queue "b"';
    expect((await findings(app)).tasks).toEqual({
      status: "failing",
      message: expect.stringContaining(cause),
      mends: ["tidebeat start --only worker --queue b"],
    });
    expect((await app.schedules.why("report")).answer).toContain(cause);
    expect(await app.runs.stale({ olderThan: "1s", queue: "b" })).toMatchObject([{ cause }]);

    await (await idleApp(database, { celery, queues: ["b"] }, app.clock)).join("worker");
    expect(await findings(app)).toEqual({});
  });

  test("knows that every node prunes, whatever its queues and routes", async () => {
    const routes = [{ task: "*", to: "bullmq" }];
    const app = await idleApp(await create(), { routes, queues: ["a"] });
    await app.join("scheduler", "worker");
    expect(await app.schedules.get("tidebeat.cleanup")).toMatchObject({ status: "active" });
    expect(await findings(app)).toEqual({});
  });

  test("finds a skewed clock and differing time zone data", async () => {
    const database = await create();
    const app = await idleApp(database);
    await app.join("scheduler");
    const { id } = (await app.join("worker")).node;
    await sql(database, "UPDATE tidebeat_nodes SET clock_skew = 2000 WHERE id = $1", [id]);
    expect(await findings(app)).toMatchObject({ clocks: { status: "warning" } });
    expect((await app.doctor()).ok).toBe(true);
    const profile = { roles: ["worker"], tasks: [], queues: null, tzdata: "2019a" };
    await sql(
      database,
      "UPDATE tidebeat_nodes SET clock_skew = -90000, profile = $1 WHERE id = $2",
      [JSON.stringify(profile), id],
    );
    const { clocks, zones } = await findings(app);
    expect([clocks.status, zones.status]).toEqual(["failing", "failing"]);
    expect(clocks.message).toContain(`${id} is 1.5 min behind the database`);
    expect(zones.message).toContain(`${id} has 2019a`);
  });

  test("finds invalid schedules, and the incidents that they open", async () => {
    const database = await create();
    const app = await idleApp(database, {}, { at: Date.now() + 3_600_000 });
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, every) VALUES ('a b', 'work', '5')",
    );
    await fire(await app.join("scheduler", "worker"));
    expect(await findings(app)).toMatchObject({
      schedules: {
        status: "failing",
        message: expect.stringContaining('1 invalid schedule: "a b" (every: "5"'),
        mends: ["tidebeat schedule edit 'a b' --every VALUE"],
      },
      alerts: { status: "warning", message: "1 incident open" },
    });
  });

  test("finds tasks and queues that no worker serves before they are due, and stale runs after", async () => {
    const app = await runningApp(await create(), { queues: ["default"] });
    await app.schedules.createMany([
      hourly,
      { ...hourly, name: "typo", task: "wrok" },
      { ...hourly, name: "night", queue: "night" },
    ]);
    await app.enqueue("unheard", {});
    const { tasks, ...others } = await findings(app);
    expect([tasks.status, others]).toEqual(["failing", {}]);
    for (const name of ['task "wrok"', 'task "unheard"', 'queue "night"']) {
      expect(tasks.message).toContain(name);
    }
    expect(tasks.mends).toContain("tidebeat start --only worker --queue night");
    await app.advance("61m");
    expect((await findings(app)).stale).toMatchObject({
      status: "failing",
      mends: ["tidebeat stale"],
    });
  });

  test("work that is held back on purpose is only a warning", async () => {
    const app = await runningApp(await create());
    await app.schedules.create(hourly);
    await app.tasks.pause("work");
    await app.advance("2h");
    expect(await findings(app)).toMatchObject({
      tasks: { status: "warning", mends: ["tidebeat task resume work"] },
      stale: { status: "warning" },
    });
  });

  test("reports pending migrations without applying them, and a database too new to use", async () => {
    const database = await create();
    await sql(database, "CREATE TABLE mine (id integer)");
    const pending = { name: "migrations", status: "failing", mends: ["tidebeat migrate"] };
    expect(await openAndRunDoctor({ database })).toMatchObject({ ok: false, checks: [pending] });
    await expect(sql(database, "SELECT * FROM tidebeat_migrations")).rejects.toThrow();
    await idleApp(database);
    expect((await openAndRunDoctor({ database })).checks.slice(0, 2)).toMatchObject([
      { name: "migrations", status: "ok" },
      { name: "schedulers", status: "failing" },
    ]);
    await sql(database, "UPDATE tidebeat_migrations SET oldest_format = 999");
    expect((await openAndRunDoctor({ database })).checks[0].message).toContain("upgrade Tidebeat");
  });

  test("lists live, stopped and dead nodes, for the operator alone", async () => {
    const app = await idleApp(await create());
    await app.join("worker");
    app.pass("25h");
    await (await app.join("scheduler")).presence.stop();
    await app.join("scheduler", "worker");
    const statuses = async (filter) => (await app.nodes.list(filter)).map(({ status }) => status);
    expect(await statuses()).toEqual(["live", "stopped", "dead"]);
    app.pass("23h30m");
    expect(await statuses()).toEqual(["live", "stopped"]);
    expect(await statuses({ all: true })).toEqual(["live", "stopped", "dead"]);
    await expect(app.tenant("acme").nodes.list()).rejects.toMatchObject({ code: "forbidden" });
    await expect(app.tenant("acme").doctor()).rejects.toMatchObject({ code: "forbidden" });
  });
});

test("a database that is not there is a finding, and is not created", async () => {
  const [file, url] = [await sqlite.create(), `postgres://me:hush@127.0.0.1:${await freePort()}/x`];
  for (const database of [file, url]) {
    const report = await openAndRunDoctor({ database, databaseTimeout: "2s" });
    expect(report).toMatchObject({ ok: false, checks: [{ name: "database" }] });
    expect(JSON.stringify(report)).not.toContain("hush");
  }
  expect(existsSync(file)).toBe(false);
});
