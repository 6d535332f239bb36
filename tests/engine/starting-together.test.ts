// Slow: starts processes.
import { describe, expect, test } from "vitest";
import { FORMAT } from "../../src/core/store/migrations/migrate.js";
import { connect } from "../../src/index.js";
import { databases, runCli, sql } from "../support/index.js";

describe.each(databases)("$name", ({ create }) => {
  test("processes that start at once on an empty database apply each migration once", async () => {
    const database = await create();
    const add = (n) => ["schedule", "add", `s${n}`, "--task", "t", "--every", "1h"];
    const results = await Promise.all(
      [1, 2, 3, 4, 5, 6].map((n) => runCli([...add(n), "--db", database])),
    );
    expect(results.filter(({ code }) => code !== 0)).toEqual([]);
    expect(await sql(database, "SELECT version FROM tidebeat_migrations")).toHaveLength(FORMAT);
    expect(await sql(database, "SELECT name FROM tidebeat_schedules")).toHaveLength(6);
  });

  test("a migration that fails leaves nothing behind", async () => {
    const database = await create();
    await sql(database, "CREATE TABLE tidebeat_outbox (mine integer)");
    await expect(connect({ database })).rejects.toThrow(/tidebeat_outbox/);
    await expect(sql(database, "SELECT 1 FROM tidebeat_schedules")).rejects.toThrow();
    await sql(database, "DROP TABLE tidebeat_outbox");
    await (await connect({ database })).close();
  });
});
