// A django-celery-beat database that was recorded together with what beat does with it.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { jsonTextOf } from "../../../src/core/model/json.js";
import { databases, missing, mustRun, postgres, services } from "../../support/index.js";
import { sqliteOf } from "./sources.js";
import { tidebeatOn } from "./tidebeat.js";

const pathOf = (file) => join(services.reference, "migration", file);
const recorded = () =>
  Object.values(JSON.parse(readFileSync(pathOf("expected.json"), "utf8"))).find(Array.isArray);

const sources = {
  dumpdata: async () => pathOf("dumpdata.json"),
  SQLite: async () => sqliteOf(readFileSync(pathOf("sqlite.sql"), "utf8")),
  async PostgreSQL() {
    const url = await postgres.create();
    await mustRun("psql", ["--quiet", "-v", "ON_ERROR_STOP=1", "-f", pathOf("postgres.sql"), url]);
    return url;
  },
};

/** Where beat 2.9 and the phase of an interval decide otherwise than the recording. */
const DEPARTURES = {
  "interval-overdue": "2025-06-11T10:25:29.427Z",
  "interval-never-run": "2025-06-11T12:20:29.876Z",
  "start-time-cron": "2025-06-14T08:00:00Z",
};
const STATUSES = { active: "active", disabled: "paused", finished: "ended", expired: "ended" };

describe.skipIf(missing("reference", "postgres")).each(databases)("into $name", ({ create }) => {
  test.each(Object.keys(sources))("every row from %s does what it did in beat", async (kind) => {
    const tidebeat = await tidebeatOn(await create());
    const report = await tidebeat.import(await sources[kind]());
    expect(report.refused.map(({ name }) => name)).toEqual(["cron-brackets", "bad-json"]);
    expect(report.newTenants).toEqual(["tenant1"]);
    expect(report.schedules).toHaveLength(29);

    for (const row of recorded().filter(({ state }) => state in STATUSES)) {
      const schedule = await tidebeat.schedule(row.name);
      expect(schedule, row.name).toMatchObject({
        task: row.task,
        status: STATUSES[row.state],
        runCount: row.total_run_count,
        queue: row.queue,
        exchange: row.exchange,
        routingKey: row.routing_key,
        priority: row.priority,
        description: row.description || null,
        tenant: row.name === "tenant" ? "tenant1" : "public",
      });
      expect(jsonTextOf(schedule, "args")).toBe(row.args_text || "[]");
      expect(jsonTextOf(schedule, "input")).toBe(row.kwargs_text || "{}");

      const { nextRunAt, dueNow } = report.schedules.find(({ name }) => name === row.name);
      const next = DEPARTURES[row.name] ?? row.next[0];
      if (next === undefined) expect(nextRunAt, row.name).toBeNull();
      else {
        const allowed = row.schedule.kind === "solar" ? 2000 : 1;
        expect(Math.abs(nextRunAt - Date.parse(next)), row.name).toBeLessThanOrEqual(allowed);
      }
      // One that never ran counts from its last edit, as in beat 2.9.
      if (row.last_run_at || row.due_at_start) {
        expect(dueNow !== null, row.name).toBe(row.due_at_start);
      }
    }

    await tidebeat.fire();
    for (const { name, dueNow } of report.schedules) {
      const promised = dueNow ? [dueNow.toISOString().slice(11, 19)] : [];
      expect(await tidebeat.fired(name), name).toEqual(promised);
    }
  });

  test("importing again, from any of the forms, fires nothing twice and leaves the source as it was", async () => {
    const tidebeat = await tidebeatOn(await create());
    const file = await sources.SQLite();
    const digest = () => createHash("sha256").update(readFileSync(file)).digest("hex");
    const before = digest();
    await tidebeat.import(file);
    await tidebeat.fire();
    const again = await tidebeat.import(file);
    expect(again.schedules.filter(({ action }) => action !== "unchanged")).toEqual([]);
    const fromDump = await tidebeat.import(await sources.dumpdata());
    expect(fromDump.schedules.filter(({ dueNow }) => dueNow)).toEqual([]);
    expect(digest()).toBe(before);
  });
});
