import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { App } from "../../src/interfaces/app/app.js";
import { noop, onTestClock, open, START } from "../operations/runs/apps.js";
import { cleanUp, databases, sql, until } from "../support/index.js";

const echo = defineTask("echo", { run: (input) => input });

function recordingLogger() {
  const lines = [];
  const note = (fields, message) => lines.push({ ...fields, message });
  return { lines, logger: { debug() {}, info() {}, warn: note, error: note } };
}

const hourly = (names, more = {}) =>
  names.map((name) => ({ name, task: noop, every: "1h", ...more }));

describe.each(databases)("$name", ({ kind, create }) => {
  /** A rule of the database's owner. Gives a function that lifts it. */
  async function refuse(database, event, table, when) {
    if (kind === "postgres") {
      await sql(
        database,
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'house rule'; END $$",
      );
    }
    const action =
      kind === "postgres"
        ? "EXECUTE FUNCTION refuse()"
        : "BEGIN SELECT RAISE(ABORT, 'house rule'); END";
    await sql(
      database,
      `CREATE TRIGGER rule BEFORE ${event} ON ${table} FOR EACH ROW WHEN (${when}) ${action}`,
    );
    return () => sql(database, `DROP TRIGGER rule ${kind === "postgres" ? `ON ${table}` : ""}`);
  }

  const runCounts = (t, names) =>
    Promise.all(names.map(async (name) => (await t.schedules.get(name)).runCount));

  test.each(["{broken", "null"])(
    "a stored policy of %s stops its own schedule alone",
    async (text) => {
      const database = await create();
      const t = await onTestClock(database, {
        tasks: [noop],
        schedules: hourly(["a", "bad", "c"]),
      });
      await sql(database, "UPDATE tidebeat_schedules SET policy = $1 WHERE name = 'bad'", [text]);
      await t.advance("1h");
      expect(await runCounts(t, ["a", "bad", "c"])).toEqual([1, 0, 1]);
      expect(await t.schedules.get("bad")).toMatchObject({
        status: "invalid",
        problem: expect.stringContaining("could not fire it"),
      });
    },
  );

  test("a schedule whose run is refused is held up alone, says why, and fires once it may", async () => {
    const [database, { lines, logger }] = [await create(), recordingLogger()];
    const names = ["a", "b", "bad", "d", "e"];
    const t = await onTestClock(database, { tasks: [noop], schedules: hourly(names), logger });
    const lift = await refuse(database, "INSERT", "tidebeat_active_runs", "NEW.schedule = 'bad'");
    await t.advance("1h");
    expect(await runCounts(t, names)).toEqual([1, 1, 0, 1, 1]);
    const why = expect.stringContaining("house rule");
    expect(await t.alerts.list()).toMatchObject([{ schedule: "bad", message: why }]);
    await lift();
    await until(() => t.settle().then(async () => (await t.alerts.list()).length === 0));
    expect(await runCounts(t, names)).toEqual([1, 1, 1, 1, 1]);
    expect(lines).toMatchObject([{ schedule: "bad", error: why }]);
  });

  test("a row whose review is refused keeps no other from being planned", async () => {
    const database = await create();
    const t = await onTestClock(database, { tasks: [noop] });
    await refuse(
      database,
      "UPDATE",
      "tidebeat_schedules",
      "NEW.name = 'bad' AND NEW.policy IS NOT NULL",
    );
    await sql(
      database,
      `INSERT INTO tidebeat_schedules (name, task, every)
      VALUES ('a', 'noop', '1h'), ('bad', 'noop', '1h'), ('c', 'noop', '1h')`,
    );
    await t.settle();
    const planned =
      "SELECT name FROM tidebeat_schedules WHERE task = 'noop' AND review_at IS NULL ORDER BY name";
    expect(await sql(database, planned)).toEqual([{ name: "a" }, { name: "c" }]);
    const alert = (await t.alerts.list()).find(({ schedule }) => schedule === "bad");
    expect(alert.message).toContain("house rule");
  });

  test("a result that is refused is left out of its run, with the reason, and the others are kept", async () => {
    const database = await create();
    const t = await onTestClock(database, { tasks: [echo] });
    await refuse(
      database,
      "INSERT",
      "tidebeat_finished_runs",
      `CAST(NEW.result AS text) = '{"n":3}'`,
    );
    const runs = await t.enqueueMany([1, 2, 3, 4, 5].map((n) => ({ task: echo, input: { n } })));
    await t.settle();
    const ended = await Promise.all(runs.map(({ id }) => t.runs.get(id)));
    expect(ended.map(({ state, attempt }) => [state, attempt])).toEqual(
      Array(5).fill(["succeeded", 1]),
    );
    expect(ended.map(({ result }) => result?.n)).toEqual([1, 2, undefined, 4, 5]);
    expect(ended[2].reason).toMatch(/result.* could not be stored: .*house rule/);
  });

  test("a large schedule's backlog takes several transactions, and a bystander's only the first", async () => {
    const [database, input] = [await create(), { file: randomBytes(1_500_000).toString("base64") }];
    const clock = { at: Date.parse(START), now: () => clock.at };
    const app = await App.open({ database, clock, logLevel: "silent" });
    cleanUp(() => app.close());
    const beat = await open(database, { clock });
    await beat.schedules.create({ name: "big", task: "t", every: "1m", catchUp: "all", input });
    await beat.schedules.create({ name: "small", task: "t", every: "1m", catchUp: "all" });
    clock.at += 10 * 60_000;
    const { scheduler } = app.createNode(["scheduler"]);
    await scheduler.pass();
    const seen = [];
    for (let pause = 0; pause === 0; seen.push(await runCounts(beat, ["big", "small"])))
      pause = await scheduler.pass();
    expect(seen).toEqual([
      [4, 10],
      [8, 10],
      [10, 10],
    ]);
  });

  test("many schedules that are behind make one line in the log", async () => {
    const { lines, logger } = recordingLogger();
    const names = Array.from({ length: 2_100 }, (_, n) => `s${n}`);
    const schedules = hourly(names, { task: "t", catchUp: "none" });
    const t = await onTestClock(await create(), { schedules, logger });
    await t.downFor("90m");
    await t.settle();
    const about = lines.filter(({ message }) => message.startsWith("occurrences skipped"));
    expect(about).toHaveLength(1);
    expect(about[0].count).toBeGreaterThanOrEqual(2_100);
  });
});
