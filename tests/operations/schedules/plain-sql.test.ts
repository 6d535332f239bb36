import { readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { SPEC_FIELDS } from "../../../src/core/model/schedule-fields.js";
import { snakeCase } from "../../../src/core/model/text.js";
import { connect } from "../../../src/index.js";
import {
  cleanUp,
  databases,
  missing,
  postgres,
  projectRoot,
  sql,
  until,
} from "../../support/index.js";
import { history, listed, namesOf, open, runsOf, work } from "./apps.js";
import { openBehindRealTime, shell } from "./sql-shell.js";

const manual = readFileSync(join(projectRoot, "docs/sql.md"), "utf8");
const HOUR = 3_600_000;

describe.each(databases)("$name", ({ create, kind }) => {
  async function started(config = {}) {
    const database = await create();
    return { database, app: await openBehindRealTime(database, config), run: shell(database) };
  }

  test("a running node acts on an insert, an update and a delete, without waiting for its next look", async () => {
    const database = await create();
    const beat = await connect({ database, tasks: [work], maxInterval: "1h" });
    cleanUp(() => beat.close());
    await beat.start();
    const run = shell(database);
    const stored = async () =>
      (await sql(database, "SELECT status FROM tidebeat_schedules WHERE name = 'poll'"))[0].status;
    await run("INSERT INTO tidebeat_schedules (name, task, every) VALUES ('poll', 'work', '50ms')");
    await until(async () => (await runsOf(beat, "poll", { state: "succeeded" })).length > 0);
    await run("UPDATE tidebeat_schedules SET enabled = false WHERE task = 'work'");
    await until(async () => (await stored()) === "paused");
    await run(
      "UPDATE tidebeat_schedules SET enabled = true, input = '{\"n\": 2}' WHERE task = 'work'",
    );
    await until(async () => (await runsOf(beat, "poll")).at(-1).input.n === 2);
    await run("DELETE FROM tidebeat_schedules WHERE name = 'poll'");
    expect(await beat.schedules.get("poll")).toBeNull();
  });

  test("the manual lists every column that can be written, and only columns that exist", async () => {
    const { database } = await started();
    const columnsUnder = (heading: string) => {
      const section = manual.split(`## ${heading}\n`)[1].split("\n#")[0];
      return [...section.matchAll(/^\| (`[^|]+) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
    };
    const written = columnsUnder("Columns that you write");
    expect(written.toSorted()).toEqual(SPEC_FIELDS.map(snakeCase).sort());
    for (const [table, columns] of [
      ["tidebeat_schedules", [...written, ...columnsUnder("Columns that you read")]],
      ["tidebeat_runs", columnsUnder("Runs")],
    ]) {
      expect(columns.length).toBeGreaterThan(10);
      await sql(database, `SELECT ${columns.map((column) => `t."${column}"`)} FROM ${table} AS t`);
    }
  });

  test("the manual's statements work", async () => {
    const { app, run } = await started();
    const blocks = [...manual.matchAll(/```sql\n(?!-- PostgreSQL)(.*?)```/gs)];
    expect(blocks.length).toBeGreaterThan(1);
    for (const statement of blocks.flatMap(([, block]) => block.split(";\n").filter(Boolean))) {
      await run(statement);
      await app.settle();
      expect(await namesOf(app, { status: "invalid" })).toEqual([]);
    }
  });

  test("a row means what the same fields mean in the library, and an edit of any column is recorded", async () => {
    const { app, run } = await started();
    await app.tenants.create({ id: "acme" });
    await app.calendars.upsert({ name: "bank", holidays: ["2090-01-02"] });
    const common = {
      ...{
        task: "other",
        input: { a: 1 },
        args: [1],
        timezone: "Asia/Tokyo",
        maxRuns: 5,
        editable: true,
      },
      ...{
        startAt: "2090-01-01T00:00:00Z",
        endAt: "2091-01-01T00:00:00+02:00",
        pausedUntil: "2089-01-01T00:00:00Z",
      },
      ...{
        catchUp: "all",
        catchUpWithin: "1h",
        overlap: "skip",
        except: ["2090-01-01"],
        jitter: "1s",
      },
      ...{
        pauseAfterFailures: 2,
        alertAfter: "1 day",
        expiresIn: "1m",
        queue: "q",
        priority: 3,
        exchange: "e",
      },
      ...{ routingKey: "k", headers: { h: "1" }, description: "d", labels: { b: "1", a: "2" } },
    };
    const shapes = [
      { every: "1h", aligned: true, tenant: "acme" },
      { cron: "0 0 1 * mon", days: "both", dialect: "unix", enabled: false },
      { solar: "sunrise", latitude: 35.5, longitude: 139, shift: "-30m" },
      { at: "2090-06-01 09:00" },
      { rrule: "FREQ=WEEKLY", tenants: ["acme"] },
      { cron: "0 17 * * *", calendar: "bank", workday: [1, -1] },
      { every: "5h", calendar: "bank", onClosedDay: "next", between: "08:30-17:00" },
    ].map((timing) => ({ ...common, ...timing }));
    expect(new Set(["name", ...shapes.flatMap(Object.keys)])).toEqual(new Set(SPEC_FIELDS));
    const literal = (value) =>
      typeof value === "object"
        ? `'${JSON.stringify(value)}'`
        : typeof value === "string"
          ? `'${value}'`
          : value;
    const script = shapes.flatMap((shape, n) => [
      `INSERT INTO tidebeat_schedules (name, task) VALUES ('sql${n}', 'work')`,
      ...Object.entries(shape).map(
        ([key, value]) =>
          `UPDATE tidebeat_schedules SET "${snakeCase(key)}" = ${literal(value)} WHERE name = 'sql${n}'`,
      ),
    ]);
    await run(script.join(";\n"));
    await app.settle();
    for (const [n, shape] of shapes.entries()) {
      const made = await app.schedules.create({ ...shape, name: `code${n}` });
      const { id, name, displayName, version, createdAt, updatedAt, ...meaning } = made;
      const ref = { name: `sql${n}`, tenant: shape.tenant };
      expect(await app.schedules.get(ref)).toMatchObject(meaning);
      const changes = (await app.schedules.changes(ref)).items.filter(({ door }) => door === "sql");
      expect(changes.reverse().flatMap(({ fields }) => fields.map(({ field }) => field))).toEqual(
        Object.keys(shape),
      );
    }
  });

  test("a row that is wrong becomes invalid with its problem, and stops only itself", async () => {
    const { app, run } = await started();
    const faults = [
      ["cron = '61 * * * *', every = NULL", /cron.*61/],
      ["cron = '0 9 * * *'", /one timing/],
      ["every = NULL", /none is given/],
      ["every = '30'", /every.*unit/],
      ["timezone = 'Mars/Olympus'", /timezone/],
      ["task = ''", /task/],
      ["tenant = 'nobody'", /no tenant "nobody"/],
      ["tenants = '[1'", /tenants/],
      ["tenants = 'some'", /tenants/],
      ["args = '{}'", /args/],
      ["headers = '[]'", /headers/],
      ["labels = '[1]'", /labels/],
      ["labels = '{\"a\": 1}'", /labels/],
      ["\"except\" = 'Christmas'", /except/],
      ['"except" = \'{"a": 1}\'', /except/],
      ["priority = 300", /priority/],
      ["max_runs = -1", /maxRuns/],
      ["overlap = 'never'", /overlap/],
      ["expires_in = '0s'", /expiresIn/],
      ["alert_after = 'often'", /alertAfter/],
      ["end_at = 'infinity'", /endAt/],
      ["paused_until = '-infinity'", /pausedUntil/],
      ["start_at = '12000-01-01'", /startAt/],
      ["every = NULL, solar = 'sunrise', latitude = 'NaN', longitude = 0", /latitude/],
      ...(kind === "sqlite"
        ? [
            ["input = '{''a'': 1}'", /double quotes/],
            ["enabled = 'maybe'", /enabled/],
            ["max_runs = 'few'", /maxRuns/],
            ["max_runs = x'00ff'", /maxRuns/],
            ["queue = x'00ff'", /queue/],
            ["start_at = 1800000000", /startAt/],
          ]
        : []),
    ];
    const names = faults.map((_, n) => `bad${String(n).padStart(2, "0")}`);
    await app.schedules.createMany(
      [...names, "good"].map((name) => ({ name, task: "work", every: "1h" })),
    );
    await run(
      faults
        .map(([set], n) => `UPDATE tidebeat_schedules SET ${set} WHERE name = '${names[n]}'`)
        .join(";\n"),
    );
    await app.advance("1h");
    const invalid = new Map(
      (await listed(app, { status: "invalid" })).map((one) => [one.name, one]),
    );
    for (const [n, [set, problem]] of faults.entries()) {
      expect(invalid.get(names[n])?.problem ?? "valid", set).toMatch(problem);
      expect((await app.schedules.changes(invalid.get(names[n]))).items[0].door).toBe("sql");
    }
    expect((await app.runs.list({ task: "work" })).items).toMatchObject([{ schedule: "good" }]);

    await run("UPDATE tidebeat_schedules SET cron = '0 * * * *' WHERE name = 'bad00'");
    await app.schedules.update("bad01", { every: "1h" });
    await app.schedules.revert("bad02", 1);
    await app.advance("1h");
    for (const name of names.slice(0, 3))
      expect(await runsOf(app, name)).toMatchObject([{ state: "succeeded" }]);
    const all = { count: faults.length };
    expect(await app.schedules.pauseMany({ name: "bad*" })).toMatchObject(all);
    expect(await app.schedules.removeMany({ name: "bad*" })).toMatchObject(all);
  });

  test("a resume plans from now, and any other edit leaves the next run", async () => {
    const { app, run } = await started();
    const start = +app.now();
    await app.schedules.create({ name: "s", task: "work", every: "1h", catchUp: "all" });
    await app.advance("30m");
    await run("UPDATE tidebeat_schedules SET description = 'edited' WHERE name = 's'");
    await app.advance("1h");
    await run("UPDATE tidebeat_schedules SET enabled = false WHERE name = 's'");
    await app.advance("2h");
    await run("UPDATE tidebeat_schedules SET enabled = true WHERE name = 's'");
    await app.advance("1h");
    expect(
      (await runsOf(app, "s")).map(({ scheduledFor }) => (scheduledFor - start) / HOUR),
    ).toEqual([1, 4]);
  });

  test("what is written while no scheduler is up is planned from when it was written", async () => {
    const { database, app, run } = await started();
    await app.schedules.create({ name: "moved", task: "work", cron: "0 0 1 1 *", catchUp: "all" });
    await app.schedules.update("moved", {
      cron: "0 12 * * *",
      startAt: new Date(Date.now() + HOUR),
    });
    await app.close();
    await run(`INSERT INTO tidebeat_schedules (name, task, every, catch_up) VALUES ('new', 'work', '1 day', 'all');
      UPDATE tidebeat_schedules SET timezone = 'Asia/Kolkata' WHERE name = 'moved'`);
    const later = await open(database, {}, new Date(Date.now() + 49 * HOUR));
    expect(await history(later, "new")).toHaveLength(2);
    expect(await history(later, "moved")).toEqual(
      [1, 2].map(() => expect.stringMatching(/06:30$/)),
    );
  });

  test("the history has SQL's changes, can undo them, and has none for a statement that changes nothing", async () => {
    const { app, run } = await started();
    await run(`INSERT INTO tidebeat_schedules (name, task, every, start_at) VALUES ('s', 'work', '1h', '2090-01-01 09:00+00:00');
      UPDATE tidebeat_schedules SET every = every WHERE name = 's';
      UPDATE tidebeat_schedules SET enabled = false, start_at = NULL WHERE name = 's'`);
    const { items } = await app.schedules.changes("s");
    expect(items).toMatchObject([
      { door: "sql", version: 2 },
      { door: "sql", action: "created" },
    ]);
    expect(items[0].fields).toEqual([
      { field: "enabled", from: true, to: false },
      { field: "startAt", from: "2090-01-01T09:00:00.000Z", to: null },
    ]);
    expect(items[0].actor === null).toBe(kind === "sqlite");
    expect(await app.schedules.revert("s", 1)).toMatchObject({
      status: "active",
      nextRunAt: new Date("2090-01-01T09:00Z"),
    });
    await run("DELETE FROM tidebeat_schedules WHERE name = 's'");
    expect((await app.schedules.changes("s")).items[0]).toMatchObject({
      action: "removed",
      door: "sql",
      version: 4,
    });
  });
});

test.skipIf(missing("postgres"))(
  "a role with rights on the schedules alone can write them, in any schema",
  async () => {
    const database = await postgres.create();
    const beat = await connect({ database, schema: "jobs" });
    const client = new pg.Client(database);
    await client.connect();
    cleanUp(() => Promise.all([beat.close(), client.end()]));
    const role = `tidebeat_writer_${process.pid}`;
    // A role belongs to the whole server, so it is never committed.
    await client.query(`BEGIN; CREATE ROLE ${role}; GRANT USAGE ON SCHEMA jobs TO ${role};
    GRANT SELECT, INSERT, UPDATE, DELETE ON jobs.tidebeat_schedules TO ${role};
    SET LOCAL SESSION AUTHORIZATION ${role};
    INSERT INTO jobs.tidebeat_schedules (name, task, every) VALUES ('s', 'work', '1h');
    UPDATE jobs.tidebeat_schedules SET every = '2h'; DELETE FROM jobs.tidebeat_schedules;
    RESET SESSION AUTHORIZATION`);
    const { items } = await beat.within(client).schedules.changes("s");
    expect(items).toMatchObject(
      ["removed", "updated", "created"].map((action) => ({ action, actor: role })),
    );
  },
);
