// Slow: fills large tables.
// No statement of firing, claiming, finishing, editing or a node's chores may read a whole table.
import Sqlite from "better-sqlite3";
import { describe, expect, test, vi } from "vitest";
import { defineTask } from "../../src/index.js";
import { createTestApp } from "../../src/interfaces/testing/index.js";
import { cleanUp, missing, postgres, sql, sqlite } from "../support/index.js";
import { rowsRead } from "./rows-read.js";

const ROWS = 5_000;
const BIG = ["tidebeat_schedules", "tidebeat_active_runs", "tidebeat_finished_runs"];
const now = "2027-03-01T00:00:00Z";
const tasks = [
  defineTask("work", { run: () => "done" }),
  defineTask("flaky", { attempts: 2, run: () => Promise.reject(new Error("no")) }),
];
const many = (length, make) => Array.from({ length }, (_, n) => make(n));

async function fill(database) {
  const app = await createTestApp({ tasks, concurrency: 1000 }, { database, now });
  await app.schedules.createMany(
    many(ROWS, (n) => ({ name: `idle${n}`, task: "work", cron: "0 12 * * *" })),
  );
  await app.enqueueMany(many(ROWS, () => ({ task: "work" })));
  await app.settle();
  await app.enqueueMany(many(ROWS, () => ({ task: "work", delay: "30 days" })));
  await app.enqueueMany(many(ROWS, () => ({ task: "nobody.defines.it" })));
  await app.close();
}

async function busyMinutes(app) {
  await app.schedules.createMany(
    many(5, (n) => ({ name: `busy${n}`, task: "work", every: "1m", overlap: "queue" })),
  );
  await app.schedules.update("idle7", { every: "90s", task: "flaky" });
  await app.enqueue("work", {}, { delay: "10s", key: "once", expiresIn: "1m" });
  const run = await app.enqueue("work", {});
  await app.advance("2m");
  expect(await app.runs.get(run.id)).toMatchObject({ state: "succeeded" });
  expect(await app.schedules.get("busy0")).toMatchObject({ runCount: 2 });
}

test("on SQLite, no statement walks a big table, or an index that holds all of its rows", async () => {
  const database = await sqlite.create();
  await fill(database);
  const prepare = vi.spyOn(Sqlite.prototype, "prepare");
  const app = await createTestApp({ tasks }, { database, now });
  await busyMinutes(app);
  await app.close();
  const statements = prepare.mock.calls.map(([text]) => text);
  prepare.mockRestore();

  const handle = new Sqlite(database);
  cleanUp(() => handle.close());
  const whole = new Set(
    handle
      .prepare("SELECT * FROM sqlite_master WHERE rootpage > 0")
      .all()
      .filter((row) => BIG.includes(row.tbl_name) && !/\bWHERE\b/.test(row.sql ?? ""))
      .map((row) => row.rootpage),
  );
  const walks = (text) => {
    const cursors = new Map();
    const parameters = many(text.split("?").length - 1, () => null);
    for (const { opcode, p1, p2 } of handle.prepare(`EXPLAIN ${text}`).all(parameters)) {
      if (/^Open|SorterOpen/.test(opcode)) cursors.set(p1, /Read|Write/.test(opcode) && p2);
      if (/^(Rewind|Last)$/.test(opcode) && whole.has(cursors.get(p1))) return true;
    }
    return false;
  };
  expect(walks("SELECT * FROM tidebeat_schedules WHERE description = ?")).toBe(true);
  expect(statements.length).toBeGreaterThan(20);
  expect(statements.filter(walks)).toEqual([]);
});

describe.skipIf(missing("postgres"))("on PostgreSQL, few rows are read", () => {
  const PLANTED = `UPDATE pg_class SET reltuples = 0, relpages = 1000
    WHERE relname LIKE 'tidebeat_active_runs%' AND relkind IN ('r', 'i')`;

  test.each([
    ["before any statistics", "SELECT 1"],
    ["with fresh statistics", "ANALYZE"],
    ["with statistics from when the queue was empty", PLANTED],
  ])("%s", async (_, statement) => {
    const database = await postgres.create();
    await (await createTestApp({}, { database, now })).close();
    for (const table of BIG)
      await sql(database, `ALTER TABLE ${table} SET (autovacuum_enabled = off)`);
    await fill(database);
    await sql(database, statement);

    const before = await rowsRead(database, BIG);
    const app = await createTestApp({ tasks }, { database, now });
    await busyMinutes(app);
    await app.close();
    const read = (await rowsRead(database, BIG)) - before;
    expect(read).toBeGreaterThan(0);
    expect(read).toBeLessThan(ROWS / 2);
  });
});
