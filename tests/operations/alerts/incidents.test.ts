import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { fire, hourly, idleApp, runningApp } from "../diagnosis/rig.js";

/** An app whose task fails for as long as `world.broken`, and the alerts that it raises. */
async function watched(database, schedule, attempts = 1) {
  const world = { broken: true, error: "no such account" };
  const task = defineTask("work", {
    attempts,
    run() {
      if (world.broken) throw new Error(world.error);
    },
  });
  const heard = [];
  const alert = ({ kind, status }) => heard.push(`${kind} ${status}`);
  const app = await runningApp(database, { tasks: [task], on: { alert } });
  await app.schedules.create({ ...hourly, ...schedule });
  return { app, world, heard };
}

describe.each(databases)("incidents, on $name", ({ create }) => {
  test("failing for good raises one alert however often, and a success resolves it", async () => {
    const { app, world, heard } = await watched(await create(), {}, 2);
    await app.advance("50m");
    expect(heard).toEqual([]);
    await app.advance("150m");
    expect(heard).toEqual(["failed firing"]);
    expect(await app.alerts.list()).toMatchObject([
      { schedule: "report", message: expect.stringMatching(/run \d+ failed \(no such account\)/) },
    ]);
    world.broken = false;
    await app.advance("2h");
    world.broken = true;
    await app.advance("1h");
    expect(heard).toEqual(["failed firing", "failed resolved", "failed firing"]);
  });

  test("an open one counts the failures, and has the latest error", async () => {
    const { app, world } = await watched(await create(), {});
    await app.advance("2h");
    world.error = "the disk is full";
    await app.advance("1h");
    expect(await app.alerts.list()).toMatchObject([
      {
        task: "work",
        count: 3,
        message: expect.stringMatching(/\(the disk is full\); 3 runs in all$/),
        since: new Date("2027-03-01T01:00:00Z"),
        at: new Date("2027-03-01T03:00:00Z"),
      },
    ]);
  });

  test("a success after a pause and a resume still resolves it", async () => {
    const { app, world, heard } = await watched(await create(), { pauseAfterFailures: 1 });
    await app.advance("1h");
    world.broken = false;
    await app.schedules.resume("report");
    await app.advance("1h");
    expect(heard).toEqual(["failed firing", "failed resolved"]);
  });

  test("a missed occurrence raises one, and the next on time resolves it", async () => {
    const { app, world, heard } = await watched(await create(), {});
    world.broken = false;
    await app.downFor("100m");
    await app.downFor("1h");
    expect(heard).toEqual(["missed firing"]);
    await app.advance("1h");
    expect(heard).toEqual(["missed firing", "missed resolved"]);
  });

  test("no success within alertAfter raises one, and time spent paused does not count", async () => {
    const { app, world, heard } = await watched(await create(), { alertAfter: "90m" });
    world.broken = false;
    await app.advance("2h");
    await app.schedules.pause("report");
    await app.advance("3h");
    await app.schedules.resume("report");
    await app.tasks.pause("work");
    await app.advance("89m");
    expect(heard).toEqual([]);
    await app.advance("3h");
    expect(heard).toEqual(["silent firing"]);
    await app.schedules.update("report", { alertAfter: null });
    await app.tasks.resume("work");
    await app.settle();
    expect(heard).toEqual(["silent firing", "silent resolved"]);
  });

  test("becoming invalid raises one across all nodes, and mending resolves it", async () => {
    const [database, heard] = [await create(), []];
    const config = { on: { alert: ({ kind, status }) => heard.push(`${kind} ${status}`) } };
    const clock = { at: Date.now() + 3_600_000 };
    const apps = [await idleApp(database, config, clock), await idleApp(database, config, clock)];
    const nodes = [await apps[0].join("scheduler"), await apps[1].join("scheduler")];
    const everyNodeWorks = async () => {
      await Promise.all(nodes.map(fire));
      await Promise.all(nodes.map((node) => node.deliverAlerts()));
    };
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, every) VALUES ('a', 'work', '5')",
    );
    await everyNodeWorks();
    await sql(database, "UPDATE tidebeat_schedules SET every = '6' WHERE name = 'a'");
    await everyNodeWorks();
    expect(heard).toEqual(["invalid firing"]);
    expect((await apps[0].alerts.list())[0].message).toContain('"6"');
    await apps[0].schedules.update("a", { every: "1h" });
    await everyNodeWorks();
    expect(heard).toEqual(["invalid firing", "invalid resolved"]);
  });

  test("a tenant sees only its own, and removing the schedule resolves them", async () => {
    const { app, heard } = await watched(await create(), {});
    await app.tenants.create({ id: "acme" });
    await app.schedules.create({ ...hourly, tenant: "acme" });
    await app.advance("1h");
    expect(await app.tenant("acme").alerts.list()).toMatchObject([{ tenant: "acme" }]);
    await app.schedules.remove("acme: report");
    await app.settle();
    expect(await app.alerts.list()).toMatchObject([{ tenant: "public" }]);
    expect(heard.at(-1)).toBe("failed resolved");
  });
});
