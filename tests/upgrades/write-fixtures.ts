// npm run fixtures: records a populated database of the current format. Those of other formats stay.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test, vi } from "vitest";
import { FORMAT } from "../../src/core/store/migrations/migrate.js";
import { rawJson } from "../../src/index.js";
import { createTestApp } from "../../src/interfaces/testing/index.js";
import { mustRun, postgres, sqlite } from "../support/index.js";
import { config, contentsOf, DUMPED_AT, fixtureFolder, OPENED_AT } from "./shop.js";

vi.mock("node:os", async (actual) => ({ ...(await actual()), hostname: () => "shop" }));

const SCHEDULES = [
  { name: "interval", every: "90m", jitter: "1m", overlap: "skip", labels: { team: "sales" } },
  { name: "solar", solar: "sunset", latitude: 52.5, longitude: 13.4, shift: "-30m" },
  { name: "recurrence", rrule: "FREQ=MONTHLY;BYDAY=-1FR;BYHOUR=9", except: ["2027-03-26"] },
  { name: "ended", at: "2027-03-01T08:15Z", description: 'Zoë\'s "one-off" 🌊' },
  { name: "paused", cron: { hour: 7, minute: 30 }, enabled: false, queue: "slow", priority: 9 },
  { name: "failing", task: "billing.charge", every: "40m", maxRuns: 1, alertAfter: "2h" },
  { name: "close", cron: "0 17 * * *", calendar: "bank", workday: -1, between: "08:00-18:00" },
  { name: "monthly", every: "1 month", startAt: "2027-01-31 09:00" },
  { name: "quartz", cron: "0 0 9 ? * 2 2028", dialect: "quartz" },
  { name: "exact", every: "1d", input: rawJson('{"id": 1533947986218845197, "rate": 1.0}') },
];

async function populate(t) {
  await t.tenants.upsert({ id: "acme", timezone: "Australia/Sydney", hosts: ["acme.example"] });
  await t.calendars.upsert({ name: "bank", holidays: ["2027-05-31"] });
  await t.schedules.createMany(SCHEDULES.map((fields) => ({ task: "reports.send", ...fields })));
  await t.as("operator").schedules.update("hourly", { input: { edited: true } });
  await t.tenant("acme").enqueue("reports.send", { once: true }, { key: "welcome" });
  await t.enqueue("reports.send", { later: true }, { delay: "12h" });
  const parent = await t.enqueue("served.elsewhere", {}, { args: [1, "two"] });
  await t.enqueue("reports.send", { summary: true }, { after: [parent], ifFailed: "run" });
  await t.enqueue("served.elsewhere", {}, { expiresIn: "1m" });
  await t.runs.cancel((await t.enqueue("reports.send", {}, { delay: "1h" })).id);
  await t.advance("100m");
  await t.downFor("100m");
  await t.enqueue("billing.charge");
  await t.advanceTo(DUMPED_AT);
  return (await t.keys.create({ name: "fixture", role: "viewer" })).key;
}

const DUMP = {
  sqlite: (file) => mustRun("sqlite3", [file, ".dump"]),
  async postgres(url) {
    const dump = await mustRun("pg_dump", ["--inserts", "--no-owner", "--no-acl", url]);
    // Comments, psql's own commands, and the schema that every database has.
    return dump.replace(/^(--.*|\\.*|(CREATE|COMMENT ON) SCHEMA public.*|)\n/gm, "");
  },
};

test.each([sqlite, postgres])("$name", async ({ kind, create }) => {
  const database = await create();
  const t = await createTestApp(config, { database, now: OPENED_AT });
  const key = await populate(t);
  const contents = await contentsOf(t);
  await t.close();
  const file = join(fixtureFolder, `format-${FORMAT}.${kind}`);
  mkdirSync(fixtureFolder, { recursive: true });
  writeFileSync(`${file}.sql`, await DUMP[kind](database));
  writeFileSync(`${file}.json`, `${JSON.stringify({ key, contents }, null, 2)}\n`);
  await mustRun("npx", ["biome", "format", "--write", "--no-errors-on-unmatched", `${file}.json`]);
});
