// Slow: fills large tables.
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { RUN_COLUMNS } from "../../src/core/store/queries/runs.js";
import { pickColumns } from "../../src/core/store/sql/columns.js";
import { Claimer } from "../../src/engine/claiming/claimer.js";
import { connect, defineTask } from "../../src/index.js";
import { App } from "../../src/interfaces/app/app.js";
import { clientFor } from "../../src/interfaces/app/operations.js";
import { cleanUp, missing, postgres, sql, until } from "../support/index.js";
import { rowsRead } from "./rows-read.js";

const BACKLOG = 5_000;
const ACTIVE = ["tidebeat_active_runs"];

/** A backlog, on a server that finds it cheapest to sort all of it, as with a bloated table. */
async function misjudgedBacklog() {
  const database = await postgres.create();
  const app = await App.open({ database });
  await sql(database, "ALTER TABLE tidebeat_active_runs SET (autovacuum_enabled = off)");
  await clientFor(app.database, app.scope).enqueueMany(Array(BACKLOG).fill({ task: "work" }));
  await app.close();
  const name = new URL(database).pathname.slice(1);
  await sql(database, `ALTER DATABASE ${name} SET random_page_cost = 1000000`);
  return database;
}

/** Each claim seems to take long. */
async function rowsReadBy(claims, url, pool = undefined) {
  const before = await rowsRead(url, ACTIVE);
  const app = await App.open({ database: pool ?? url });
  const running = app.createNode(["worker"], { lease: 3_600_000 });
  await running.join();
  const columns = pickColumns(RUN_COLUMNS, ["id", "tenant", "task", "queue", "priority"]);
  const claimer = new Claimer(running.node, { target: null, columns, serves: () => true });
  let time = performance.now();
  const clock = vi.spyOn(performance, "now").mockImplementation(() => (time += 100));
  cleanUp(() => clock.mockRestore());
  for (let claim = 0; claim < claims; claim++) {
    expect((await claimer.claim(10)).runs).toHaveLength(10);
  }
  clock.mockRestore();
  await app.close();
  await pool?.end();
  return (await rowsRead(url, ACTIVE)) - before;
}

describe.skipIf(missing("postgres"))("whatever plan the server prefers", () => {
  test("no claim on a connection of our own reads the backlog", async () => {
    expect(await rowsReadBy(6, await misjudgedBacklog())).toBeLessThan(BACKLOG / 2);
  });

  test("on the application's pool, none does after one has been slow", async () => {
    const url = await misjudgedBacklog();
    const pool = () => new pg.Pool({ connectionString: url });
    const first = await rowsReadBy(1, url, pool());
    expect(first).toBeGreaterThan(BACKLOG / 2);
    expect((await rowsReadBy(6, url, pool())) - first).toBeLessThan(BACKLOG / 2);
  });

  test("plans that were made for an empty table serve a backlog", async () => {
    const database = await postgres.create();
    const work = defineTask("work", { run() {} });
    const beat = await connect({ database, tasks: [work], concurrency: 5 });
    cleanUp(() => beat.close());
    await sql(database, "ALTER TABLE tidebeat_active_runs SET (autovacuum_enabled = off)");
    await sql(database, "VACUUM ANALYZE");
    await beat.start();
    for (let run = 0; run < 10; run++) await beat.runs.wait((await beat.enqueue("work")).id);
    await beat.enqueueMany(Array(BACKLOG).fill({ task: "work" }));
    const finished = "SELECT count(*)::int AS n FROM tidebeat_finished_runs";
    await until(async () => (await sql(database, finished))[0].n >= BACKLOG + 10);
    await beat.close();
    expect(await rowsRead(database, ACTIVE)).toBeLessThan(BACKLOG * 10);
  });
});
