// Slow: starts processes.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { connect, jsonTextOf, rawJson } from "../../src/index.js";
import { createTestApp } from "../../src/interfaces/testing/index.js";
import { shell } from "../interfaces/cli/terminal.js";
import { open } from "../operations/runs/apps.js";
import {
  cleanUp,
  cliPath,
  databases,
  postgres,
  runProcess,
  services,
  sql,
  sqlite,
} from "../support/index.js";
import { config, contentsOf, DUMPED_AT, fixtureFolder } from "./shop.js";
import { structureOf } from "./structure.js";

const isPostgres = (database) => database.startsWith("postgres");
const pairs = databases.flatMap((from) =>
  databases.map((to) => ({ name: `${from.name} to ${to.name}`, from, to })),
);

/** The fixtures' nodes were alive in 2027, so the command gets a clock from after their leases. */
const CLOCK = `export default { clock: { now: () => Date.parse("2028-01-01T00:00:00Z") } };`;
const later = () => shell({ files: { "tidebeat.config.mjs": CLOCK } });
const words = (from, to, ...flags) => ["copy", "--db", from, "--to", to, ...flags];
const copy = (from, to, ...flags) => shell().cli(words(from, to, ...flags));

async function released({ kind, create }) {
  const read = (ending) => readFileSync(join(fixtureFolder, `format-5.${kind}.${ending}`), "utf8");
  const database = await create();
  if (kind === "sqlite") new Sqlite(database).exec(read("sql")).close();
  else await sql(database, read("sql"));
  return { database, ...JSON.parse(read("json")) };
}

async function tablesIn(database) {
  const rows = await sql(
    database,
    isPostgres(database)
      ? "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'"
      : "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
  );
  return rows.map(({ name }) => name).sort();
}

/** Every row of every table, as plain SQL shows it. */
async function rowsIn(database) {
  const tables = (await tablesIn(database)).filter((name) => name !== "tidebeat_migrations");
  const rowsOf = async (name) =>
    (await sql(database, `SELECT * FROM ${name}`)).map((row) => JSON.stringify(row)).sort();
  return Object.fromEntries(await Promise.all(tables.map(async (n) => [n, await rowsOf(n)])));
}

/** Synchronous, so that the copy stands still meanwhile. */
function renameFromOutside(database) {
  const statement = "UPDATE tidebeat_tenants SET name = 'late'";
  if (isPostgres(database)) execFileSync("psql", [database, "-c", statement]);
  else new Sqlite(database).exec(statement).close();
}

async function withOneSchedule({ create }) {
  const database = await create();
  const beat = await open(database);
  await beat.schedules.create({ name: "kept", task: "t", every: "1h" });
  return { database, beat };
}

describe.each(pairs)("$name", ({ from, to }) => {
  test("a released database arrives whole, stays as it was, and carries on there", async () => {
    const { database, key, contents } = await released(from);
    const [before, target] = [await rowsIn(database), await to.create()];
    const report = JSON.parse(await later().ok(words(database, target, "--json")));
    expect(report.leftOut).toEqual([]);
    expect(report.rows).toEqual(
      Object.fromEntries(Object.entries(before).map(([name, rows]) => [name, rows.length])),
    );
    expect(await rowsIn(database)).toEqual(before);

    const fresh = await to.create();
    await (await connect({ database: fresh })).close();
    expect(await structureOf(target)).toEqual(await structureOf(fresh));

    const clock = { now: () => Date.parse(DUMPED_AT) };
    const beat = await open(target, { ...config, clock });
    expect(await contentsOf(beat)).toMatchObject(contents);
    const headers = { authorization: `Bearer ${key}` };
    const answer = await beat.handler()(new Request("http://localhost/api/v1/runs", { headers }));
    expect(answer.status).toBe(200);

    const runsAfterADay = async (where) => {
      const app = await createTestApp(config, { database: where, now: DUMPED_AT });
      cleanUp(() => app.close());
      await app.advance("21h");
      await app.tenant("acme").enqueue("reports.send", {}, { key: "welcome" });
      const { items } = await app.runs.list({ limit: 1_000 });
      return items
        .map((run) => [run.tenant, run.schedule, run.task, +run.scheduledFor, run.state].join())
        .sort();
    };
    const copied = await runsAfterADay(target);
    expect(copied.length).toBeGreaterThan(contents.runs.length + 20);
    expect(copied).toEqual(await runsAfterADay(database));
  });
});

describe.each(databases)("$name", (own) => {
  const other = databases.find((one) => one !== own) ?? own;

  test("every table and column of today's format makes the round trip, with the next ids", async () => {
    const { database } = await released(own);
    const app = await createTestApp(config, { database, now: DUMPED_AT });
    await app.calendars.upsert({ name: "bank", holidays: ["2027-05-31"] });
    const exact = '{"id": 1533947986218845197, "rate": 1.0, "text": "é€😀\\u0000 \\"{a,b}\\\\"}';
    const timing = { solar: "sunrise", latitude: 0.1 + 0.2, longitude: -73 - 1 / 3 };
    const labels = { zz: "1", a: "NULL" };
    await app.schedules.create({ name: "NULL", task: "t", ...timing, calendar: "bank", labels });
    const waiting = await app.enqueue("t", rawJson(exact), { delay: "1d", key: "k" });
    await app.enqueueMany(Array.from({ length: 2_100 }, (_, n) => ({ task: "t", key: `${n}` })));
    const newest = await app.runs.cancel((await app.enqueue("t")).id);
    await app.runs.removeMany({ ids: [newest.id] });
    await app.queues.pause("held");
    await app.close();
    // Not yet reviewed: a trigger would record it as created a second time.
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, every) VALUES ('sql', 't', '1h')",
    );

    const [there, back] = [await other.create(), await own.create()];
    for (const way of [words(database, there, "--json"), words(there, back, "--json")]) {
      const { rows, leftOut } = JSON.parse(await later().ok(way));
      expect(leftOut).toEqual([]);
      expect([...Object.keys(rows), "tidebeat_migrations"].sort()).toEqual(
        await tablesIn(database),
      );
    }
    expect(await rowsIn(back)).toEqual(await rowsIn(database));
    for (const copied of [there, back]) {
      const beat = await open(copied);
      expect(jsonTextOf(await beat.runs.get(waiting.id), "input")).toBe(exact);
      expect(BigInt((await beat.enqueue("t")).id)).toBeGreaterThan(BigInt(newest.id));
    }
  });

  test("a write to the source during the copy undoes it, and it can be made again", async () => {
    const { database } = await withOneSchedule(own);
    const target = await other.create();
    const { host, ended } = shell().begin(words(database, target));
    // The note comes once the snapshot has begun.
    const write = host.stderr.write.bind(host.stderr);
    host.stderr.write = (text, done) => {
      if (text.startsWith("Copying")) renameFromOutside(database);
      return write(text, done);
    };
    expect(await ended).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/written to during/),
    });
    expect(await tablesIn(target)).toEqual([]);
    expect(await copy(database, target)).toMatchObject({ code: 0 });
    expect(await (await open(target)).tenants.get("public")).toMatchObject({ name: "late" });
  });

  test("a source with a live node is refused until that has stopped", async () => {
    const { database, beat } = await withOneSchedule(own);
    const target = await sqlite.create();
    await beat.start();
    const [{ id }] = await beat.nodes.list();
    expect(await copy(database, target)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`1 live node ("${id}")`),
    });
    expect(existsSync(target)).toBe(false);
    await beat.stop();
    const { code, stdout, stderr } = await shell().cli(words(database, target), { tty: true });
    expect([code, stderr]).toEqual([0, expect.stringMatching(/█{30} (\d+)\/\1/)]);
    expect(stdout).toMatch(/tidebeat_schedules +2 rows/);
  });

  test("a target may have Tidebeat's empty tables and the application's own, but no data", async () => {
    const { database } = await withOneSchedule(other);
    const target = await own.create();
    const early = await open(target, { tasks: config.tasks });
    await sql(target, "CREATE TABLE orders (id integer)");
    await sql(target, "INSERT INTO orders VALUES (1)");
    expect(await copy(database, target)).toMatchObject({ code: 0 });
    expect(await early.schedules.get("kept")).toMatchObject({ status: "active" });
    const before = await rowsIn(target);
    expect(before.orders).toHaveLength(1);

    expect(await copy(database, target)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/--to: .* has data .*1 row in tidebeat_schedules/),
    });
    expect(await rowsIn(target)).toEqual(before);
  });

  test("a copy that loses a row is undone", async () => {
    const { database } = await withOneSchedule(other);
    const target = await own.create();
    await open(target);
    await sql(
      target,
      own === sqlite
        ? "CREATE TRIGGER lose BEFORE INSERT ON tidebeat_changes BEGIN SELECT RAISE(IGNORE); END"
        : "CREATE RULE lose AS ON INSERT TO tidebeat_changes DO INSTEAD NOTHING",
    );
    const before = [await rowsIn(target), await structureOf(target)];
    expect((await copy(database, target)).stderr).toMatch(/tidebeat_changes has 1 row.* but 0/);
    expect([await rowsIn(target), await structureOf(target)]).toEqual(before);
  });

  test("a copy that is killed leaves nothing, and large runs need no large heap", async () => {
    const { database, beat } = await withOneSchedule(other);
    const text = `€${"x".repeat(1_000_000)}`;
    for (let n = 0; n < 24; n++) await beat.enqueue("t", { n, text });
    const target = await own.create();
    const { cwd } = shell();
    // Dies at the first step of its progress bar that follows some rows.
    const dying = join(cwd, "dying.cjs");
    writeFileSync(
      dying,
      `process.stderr.isTTY = true;
       process.stderr.write = (text) => / [1-9]\\d*\\//.test(text) && process.kill(process.pid, "SIGKILL");`,
    );
    const run = (flag) =>
      runProcess(process.execPath, [flag, cliPath, ...words(database, target)], { cwd });
    expect((await run(`--require=${dying}`)).stdout).toBe("");
    expect(await tablesIn(target)).toEqual([]);

    expect(await run("--max-old-space-size=60")).toMatchObject({ code: 0 });
    expect((await (await open(target)).runs.list({ limit: 1 })).items[0].input).toEqual({
      n: 23,
      text,
    });
  });

  test("what is not Tidebeat's is left out and named; a newer format is refused", async () => {
    const { database } = await withOneSchedule(own);
    await sql(database, "CREATE TABLE tidebeat_notes (note text)");
    await sql(database, "ALTER TABLE tidebeat_schedules ADD COLUMN colour text");
    expect((await copy(database, await other.create())).stdout).toContain(
      "not Tidebeat's: tidebeat_notes, tidebeat_schedules.colour.",
    );
    await sql(
      database,
      "INSERT INTO tidebeat_migrations (version, name, oldest_format) VALUES (99, 'x', 1)",
    );
    expect((await copy(database, await other.create())).stderr).toMatch(
      /format 99.*upgrade Tidebeat/,
    );
  });
});

describe.skipIf(!services.postgres)("into PostgreSQL", () => {
  test.each([
    ["input", "{oops"],
    ["priority", "high"],
    ["start_at", "tomorrow"],
    ["enabled", "yes"],
  ])("a schedule whose %s is %j, as only SQLite allows, is named", async (column, value) => {
    const { database } = await withOneSchedule(sqlite);
    await sql(database, `UPDATE tidebeat_schedules SET ${column} = $1`, [value]);
    const target = await postgres.create();
    const { code, stderr } = await copy(database, target);
    expect(code).toBe(1);
    expect(stderr).toContain(`${column}: the target cannot store "${value}"`);
    expect(stderr).toContain('name "kept"');
    expect(await tablesIn(target)).toEqual([]);
  });

  test("a schema can be the target, and the source", async () => {
    const { database } = await withOneSchedule(postgres);
    expect(await copy(database, database, "--to-schema", "My-jobs")).toMatchObject({ code: 0 });
    const beat = await open(database, { schema: "My-jobs" });
    await beat.schedules.create({ name: "new", task: "t", every: "1h" });
    await sql(database, `UPDATE "My-jobs".tidebeat_schedules SET every = '2h'`);
    expect((await beat.schedules.changes("new")).items).toHaveLength(2);
    const file = await sqlite.create();
    expect(await copy(database, file, "--schema", "My-jobs")).toMatchObject({ code: 0 });
    expect((await (await open(file)).schedules.list()).items).toHaveLength(2);
  });
});

test.each([
  ["copy", /to: is required/],
  ["copy --to tidebeat.db", /--to: is the database that is being copied/],
  ["copy --to :memory:", /--to: ":memory:" would keep nothing/],
  ["copy --to mysql://ana:secret@localhost/app", /--to: (?!.*secret).*neither a postgres/],
  ["copy --to new.db --to-schema jobs", /--to-schema: needs PostgreSQL/],
  ["copy --to new.db --tenant acme", /tenant: cannot go with copy/],
  ["copy --to new.db --db typo.db", /db: there is no file/],
  ["copy --to new.db --db empty.db", /db: .* has no tables of Tidebeat's/],
])("%s is refused, and makes no file", async (line, message) => {
  const { cli, ok, cwd } = shell({ files: { "empty.db": "" } });
  await ok("migrate");
  expect(await cli(line)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(["new.db", "typo.db"].filter((file) => existsSync(join(cwd, file)))).toEqual([]);
});
