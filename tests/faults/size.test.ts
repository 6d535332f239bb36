import { describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { createTestApp } from "../../src/interfaces/testing/index.js";
import { cleanUp, databases, missing, postgres, sql } from "../support/index.js";
import { withClient } from "../support/postgres-databases.js";

async function appOn(database) {
  const tasks = [defineTask("t", { run: () => "done" })];
  const t = await createTestApp({ tasks }, { database, now: "2027-01-04T00:00Z" });
  cleanUp(() => t.close());
  return t;
}

async function delaysOf(t, schedule) {
  const { items } = await t.runs.list({ schedule });
  return items.map((run) => run.startedAt - run.scheduledFor);
}

const count = async (database, where) =>
  Number((await sql(database, `SELECT count(*) AS n FROM ${where}`))[0].n);

describe.each(databases)("$name", ({ create, kind }) => {
  test("among 10,000 schedules, an edit every few seconds delays and rewrites no other", async () => {
    const database = await create();
    const t = await appOn(database);
    const idle = Array.from({ length: 10_000 }, (_, n) => ({
      name: `${n}`,
      task: "t",
      every: "1d",
    }));
    await t.schedules.createMany([...idle, { name: "steady", task: "t", every: "2s" }]);
    for (let edit = 0; edit < 6; edit++) {
      await t.schedules.update(`${edit}`, { every: "2d" });
      await t.advance("3s");
    }
    expect(await delaysOf(t, "steady")).toEqual(Array(9).fill(0));
    expect(await count(database, "tidebeat_schedules WHERE version > 1")).toBe(6);
  });

  test("pruning that is interrupted keeps its progress", async () => {
    const database = await create();
    const t = await appOn(database);
    await sql(
      database,
      `WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 12000)
       INSERT INTO tidebeat_finished_runs (id, tenant, task, state, queue, priority, origin,
         input, args, scheduled_for, created_at, finished_at)
       SELECT 1000 + n, 'public', 'old', 'succeeded', 'default', 0, 'enqueue', '{}', '[]',
         ${Array(3).fill("'2026-01-01T00:00:00.000Z'")} FROM numbers`,
    );
    let batches = 0;
    const signal = new AbortController().signal;
    signal.throwIfAborted = () => {
      if (batches++ === 1) throw new Error("interrupted");
    };
    await expect(t.runs.prune({ signal })).rejects.toThrow("interrupted");
    const left = await count(database, "tidebeat_runs WHERE task = 'old'");
    expect(left).toBeGreaterThan(0);
    expect(left).toBeLessThan(12_000);
    expect(await t.runs.prune()).toBe(left);
  });

  test.each([2n ** 31n, 2n ** 53n])("ids beyond %s work", async (last) => {
    const database = await create();
    const t = await appOn(database);
    for (const table of ["tidebeat_schedules", "tidebeat_active_runs"]) {
      await sql(
        database,
        kind === "postgres"
          ? `SELECT setval('${table}_id_seq', ${last})`
          : `UPDATE sqlite_sequence SET seq = ${last} WHERE name = '${table}'`,
      );
    }
    const schedule = await t.schedules.create({ name: "s", task: "t", every: "1m" });
    const enqueued = await t.enqueue("t");
    expect([schedule.id, enqueued.id]).toEqual([`${last + 1n}`, `${last + 1n}`]);
    await t.advance("1m");
    await t.downFor("5m");
    expect(await t.runs.get(enqueued.id)).toMatchObject({ state: "succeeded", result: "done" });
    const { items } = await t.runs.list({ scheduleId: schedule.id });
    expect(items.map(({ state }) => state).sort()).toEqual(["skipped", "succeeded", "succeeded"]);
    expect(new Set(items.map(({ id }) => id)).size).toBe(3);
  });
});

test.skipIf(missing("postgres"))(
  "edits inside a long transaction on PostgreSQL delay no other schedule",
  async () => {
    const database = await postgres.create();
    const t = await appOn(database);
    await t.schedules.createMany(
      ["steady", "by-code", "by-sql"].map((name) => ({ name, task: "t", every: "1s" })),
    );
    await withClient(database, async (client) => {
      await client.query("BEGIN");
      await t.within(client).schedules.update("by-code", { input: { edited: true } });
      await t.within(client).schedules.create({ name: "new", task: "t", every: "1s" });
      await client.query("UPDATE tidebeat_schedules SET description = 'x' WHERE name = 'by-sql'");
      await t.schedules.update("steady", { description: "edited meanwhile" });
      await t.advance("3s");
      expect(await delaysOf(t, "steady")).toEqual([0, 0, 0]);
      await client.query("COMMIT");
    });
    await t.advance("1s");
    const { items } = await t.runs.list({ schedule: "by-code", state: "succeeded" });
    expect(items[0].input).toEqual({ edited: true });
  },
);
