// Slow: starts processes.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FORMAT } from "../../src/core/store/migrations/migrate.js";
import { connect } from "../../src/index.js";
import { cleanUp, databases, mustRun, runCli, sql } from "../support/index.js";

const SNAPSHOT = {
  sqlite: (file) => readFileSync(file).toString("base64"),
  // A dump's psql commands hold a random word.
  postgres: async (url) => (await mustRun("pg_dump", [url])).replace(/^\\.*/gm, ""),
};

describe.each(databases)("$name", ({ kind, create }) => {
  async function migratedByLaterVersion(oldestFormat) {
    const database = await create();
    const beat = await connect({ database });
    await beat.schedules.create({ name: "kept", task: "t", every: "1s" });
    await beat.close();
    await sql(database, "ALTER TABLE tidebeat_schedules ADD COLUMN colour text");
    await sql(
      database,
      `INSERT INTO tidebeat_migrations (version, name, oldest_format)
       VALUES (${FORMAT + 1}, 'colours', ${oldestFormat})`,
    );
    return database;
  }

  test("a database that a newer version has made incompatible is refused, untouched", async () => {
    const database = await migratedByLaterVersion(FORMAT + 1);
    const before = await SNAPSHOT[kind](database);
    const why = expect.stringContaining(`needs format ${FORMAT + 1} or later`);
    for (const migrate of [true, false]) {
      const opening = connect({ database, migrate, defaults: { timezone: "Asia/Tokyo" } });
      await expect(opening).rejects.toMatchObject({ code: "incompatible", message: why });
    }
    for (const command of ["migrate", "start"]) {
      expect(await runCli([command, "--db", database])).toMatchObject({ code: 1, stderr: why });
    }
    expect(await SNAPSHOT[kind](database)).toBe(before);
  });

  test("one that it has left compatible goes on working, as in a rolling deploy", async () => {
    const beat = await connect({ database: await migratedByLaterVersion(FORMAT) });
    cleanUp(() => beat.close());
    await beat.start({ only: ["scheduler"] });
    await expect.poll(async () => (await beat.schedules.get("kept")).runCount).toBeGreaterThan(0);
  });
});
