import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { FORMAT } from "../../src/core/store/migrations/migrate.js";
import { connect, defineTask, jsonTextOf } from "../../src/index.js";
import { createTestApp } from "../../src/interfaces/testing/index.js";
import { cleanUp, databases, sql } from "../support/index.js";
import { config, contentsOf, DUMPED_AT, fixtureFolder } from "./shop.js";
import { structureOf } from "./structure.js";

const read = (file) => readFileSync(join(fixtureFolder, file), "utf8");

describe.each(databases)("$name", ({ kind, create }) => {
  const dumps = readdirSync(fixtureFolder).filter((file) => file.endsWith(`.${kind}.sql`));

  test("the current format has a fixture (npm run fixtures)", () => {
    expect(dumps).toContain(`format-${FORMAT}.${kind}.sql`);
  });

  describe.each(dumps)("%s", (dump) => {
    const { key, contents } = JSON.parse(read(dump.replace(/sql$/, "json")));

    async function upgraded(edit?: string) {
      const database = await create();
      if (kind === "sqlite") new Sqlite(database).exec(read(dump)).close();
      else await sql(database, read(dump));
      if (edit) await sql(database, edit);
      const beat = await connect({
        ...config,
        database,
        clock: { now: () => Date.parse(DUMPED_AT) },
      });
      cleanUp(() => beat.close());
      return { database, beat };
    }

    test("opens whole, and its key still lets its holder in", async () => {
      const { beat } = await upgraded();
      expect(await contentsOf(beat)).toMatchObject(contents);
      const headers = { authorization: `Bearer ${key}` };
      const answer = await beat.handler()(new Request("http://localhost/api/v1/runs", { headers }));
      expect(answer.status).toBe(200);
    });

    test("ends up built like a new database, so no migration was edited after the fact", async () => {
      const fresh = await create();
      await (await connect({ database: fresh })).close();
      expect(await structureOf((await upgraded()).database)).toEqual(await structureOf(fresh));
    });

    // "hourly" ran at 09:00, was skipped at 10:00, and ran at 11:00. "solar" has never run.
    const lastRuns = [
      ["schedule", "2027-03-01T11:00:00.000Z"],
      ["trigger", "2027-03-01T09:00:00.000Z"],
    ];
    // Later formats store it, and no migration has to work it out.
    test.each(dump.startsWith("format-5.") ? lastRuns : [])(
      "with its last run from a %s, previousFired starts at %s",
      async (origin, expected) => {
        const { database } = await upgraded(
          `UPDATE tidebeat_finished_runs SET origin = '${origin}' WHERE id = 12`,
        );
        const first = new Map();
        const run = (_, { schedule }) => {
          if (schedule && !first.has(schedule.name))
            first.set(schedule.name, schedule.previousFired);
        };
        const tasks = config.tasks.map(({ name }) => defineTask(name, { run }));
        const t = await createTestApp(
          { defaults: config.defaults, tasks },
          { database, now: DUMPED_AT },
        );
        cleanUp(() => t.close());
        await t.advance("5h");
        expect([first.get("hourly"), first.get("solar")]).toEqual([new Date(expected), null]);
      },
    );

    test("carries on where it stopped", async () => {
      const { database } = await upgraded();
      const t = await createTestApp(config, { database, now: DUMPED_AT });
      cleanUp(() => t.close());
      await t.advance("21h");
      const runs = (await t.runs.list({ limit: 1_000 })).items;
      const since = (name) =>
        runs.filter((run) => run.schedule === name && run.scheduledFor > new Date(DUMPED_AT));
      expect(since("hourly").map(({ input }) => input)).toEqual(Array(21).fill({ edited: true }));
      expect(["solar", "paused", "ended"].map((name) => since(name).length)).toEqual([1, 0, 0]);
      expect(jsonTextOf(since("exact")[0], "input")).toBe(
        '{"id": 1533947986218845197, "rate": 1.0}',
      );

      const waited = contents.runs.filter(
        ({ state, parentsLeft }) => state === "scheduled" && !parentsLeft,
      );
      const outcomes = waited.map(({ id }) => runs.find((run) => run.id === id).state);
      expect(outcomes.sort()).toEqual(["failed", "succeeded"]);
      const again = await t.tenant("acme").enqueue("reports.send", {}, { key: "welcome" });
      expect(again.input).toEqual({ once: true });
    });
  });
});
