import { describe, expect, test } from "vitest";
import { databases, sql } from "../../support/index.js";
import { history, open } from "./apps.js";

describe.each(databases)("$name", ({ create, name }) => {
  test("a change stores only what changed, and can be reverted, whichever door it came through", async () => {
    const database = await create();
    const app = await open(database);
    const input = { list: "x".repeat(100_000) };
    const first = await app.schedules.create({ name: "s", task: "work", every: "1h", input });
    await app.schedules.update("s", { description: "one" });
    await sql(
      database,
      "UPDATE tidebeat_schedules SET description = NULL, enabled = false, args = '[1.0]' WHERE name = 's'",
    );
    const stored = await sql(
      database,
      `SELECT "before", "after" FROM tidebeat_changes WHERE action = 'updated' ORDER BY id`,
    );
    expect(
      stored.map((row) => Object.values(row).map((text) => Object.keys(JSON.parse(text)).join())),
    ).toEqual([
      ["description", "description"],
      ["args,enabled,description", "args,enabled,description"],
    ]);
    expect((await app.schedules.changes("s")).items[0].fields).toEqual([
      { field: "args", from: [], to: [1] },
      { field: "enabled", from: true, to: false },
      { field: "description", from: "one", to: null },
    ]);
    expect(await app.schedules.revert("s", 1)).toEqual({ ...first, version: 4 });
  });

  // SQLite has no TRUNCATE.
  if (name !== "PostgreSQL") return;

  test("TRUNCATE acts as DELETE, and no id is used again", async () => {
    const database = await create();
    const app = await open(database);
    await app.tenants.create({ id: "acme" });
    await app.schedules.create({ name: "source", task: "work", every: "1d", tenants: "all" });
    const old = await app.schedules.create({
      name: "old",
      task: "unserved",
      every: "1h",
      alertAfter: "1m",
    });
    await app.advance("1h");
    expect(await app.alerts.list()).toHaveLength(1);
    await sql(database, "TRUNCATE tidebeat_schedules RESTART IDENTITY");
    expect(await app.alerts.list()).toEqual([]);
    for (const removed of ["old", "source", { tenant: "acme", name: "source" }]) {
      expect((await app.schedules.changes(removed)).items[0]).toMatchObject({
        action: "removed",
        door: "sql",
      });
    }
    const { id } = await app.schedules.create({
      name: "new",
      task: "work",
      every: "1h",
      overlap: "skip",
    });
    expect(Number(id)).toBeGreaterThan(Number(old.id));
    await app.advance("1h");
    expect(await history(app, "new")).toEqual(["03-01 02:00"]);
  });
});
