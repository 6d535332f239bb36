import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, sql, until } from "../../support/index.js";
import { hourly, runningApp } from "../diagnosis/rig.js";
import { gate, inState, open } from "../runs/apps.js";

function run({ error }) {
  if (error) throw new Error(error);
}

const tasks = [defineTask("mail", { run }), defineTask("work", { attempts: 2, run })];

async function watched(database, config = {}) {
  const heard = [];
  const alert = ({ tenant, task, status }) => heard.push(`${tenant} ${task} ${status}`);
  return { app: await runningApp(database, { tasks, on: { alert }, ...config }), heard };
}

describe.each(databases)("a task whose runs fail for good, on $name", ({ kind, create }) => {
  test("opens one incident, with a count and the latest error, until a run succeeds", async () => {
    const { app, heard } = await watched(await create());
    await app.enqueueMany(Array(30).fill({ task: "mail", input: { error: "no such account" } }));
    await app.advance("1m");
    const last = await app.enqueue("mail", { error: "mailbox full" });
    await app.enqueue("work");
    await app.advance("1m");
    const message = `Task "mail" failed: run ${last.id} failed (mailbox full); 31 runs in all`;
    expect(await app.alerts.list()).toMatchObject([
      { kind: "failed", schedule: null, task: "mail", count: 31, message },
    ]);
    expect((await app.doctor()).checks.find(({ name }) => name === "alerts")).toMatchObject({
      status: "warning",
      message: expect.stringMatching(/Task "mail".*mailbox full.*31 runs/),
      mends: ["tidebeat alert list", "tidebeat run list --task mail --state failed"],
    });
    await app.enqueue("mail");
    await app.settle();
    expect(await app.alerts.list()).toEqual([]);
    expect(heard).toEqual(["public mail firing", "public mail resolved"]);
  });

  test("is not one that has an attempt left, is cancelled, or has a schedule to answer for it", async () => {
    const { app } = await watched(await create());
    const retrying = await app.enqueue("work", { error: "no" });
    await app.settle();
    await app.runs.cancel(retrying.id);
    await app.schedules.create({ ...hourly, task: "mail", input: { error: "no" } });
    await app.advance("1h");
    expect(await app.alerts.list()).toMatchObject([{ schedule: "report" }]);
  });

  test("has an incident for each tenant, which only that tenant sees or resolves", async () => {
    const { app, heard } = await watched(await create());
    for (const id of ["acme", "globex"]) {
      await app.tenants.create({ id });
      await app.tenant(id).enqueue("mail", { error: `secret of ${id}` });
    }
    await app.settle();
    expect(await app.tenant("acme").alerts.list()).toMatchObject([
      { message: expect.stringMatching(/^Task "mail" of the tenant "acme".*secret of acme/) },
    ]);
    await app.tenant("acme").enqueue("mail");
    await app.settle();
    expect(heard.slice(2)).toEqual(["acme mail resolved"]);
    await app.tenants.remove("globex");
    expect(await app.alerts.list()).toEqual([]);
  });

  test("loses its incident once its failed runs are pruned", async () => {
    const { app } = await watched(await create(), { retention: { failed: "3d" } });
    for (const _ of [1, 2]) {
      await app.enqueue("mail", { error: "no" });
      await app.advance("2d");
    }
    await app.runs.prune();
    expect(await app.alerts.list()).toHaveLength(1);
    await app.advance("2d");
    await app.runs.prune();
    expect(await app.alerts.list()).toEqual([]);
  });

  test("still fails where the database refuses its incident", async () => {
    const database = await create();
    const { app } = await watched(database);
    await sql(
      database,
      kind === "postgres"
        ? "ALTER TABLE tidebeat_incidents ADD CONSTRAINT never CHECK (false)"
        : "CREATE TRIGGER rule BEFORE INSERT ON tidebeat_incidents BEGIN SELECT RAISE(ABORT, 'never'); END",
    );
    const { id } = await app.enqueue("mail", { error: "no" });
    await app.settle();
    expect(await app.runs.get(id)).toMatchObject({
      state: "failed",
      reason: expect.stringMatching(/alerts.*never/),
    });
  });

  test("is resolved by any node, but not by a run that was under way before the failure", async () => {
    const [database, held] = [await create(), gate()];
    const slow = defineTask("mail", { run: (input) => (input.slow ? held.opened : run(input)) });
    const [first, second] = [
      await open(database, { tasks: [slow], lease: "1h" }),
      await open(database, { tasks: [slow], lease: "1h" }),
    ];
    await first.start();
    const earlier = await inState(first, await first.enqueue(slow, { slow: true }), "running");
    await inState(first, await first.enqueue(slow, { error: "no" }), "failed");
    held.open();
    await inState(first, earlier, "succeeded");
    await first.stop();
    expect(await first.alerts.list()).toHaveLength(1);
    await second.start();
    await second.enqueue(slow, {});
    await until(async () => (await first.alerts.list()).length === 0);
  });
});
