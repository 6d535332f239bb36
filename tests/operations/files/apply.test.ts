import { describe, expect, test } from "vitest";
import { defineTask, jsonTextOf, rawJson } from "../../../src/index.js";
import { formatDiff } from "../../../src/operations/files/diff.js";
import { databases, sql } from "../../support/index.js";
import { hourly, idleApp, runningApp } from "../diagnosis/rig.js";

const names = async (app) =>
  (await app.schedules.list()).items.map(({ displayName }) => displayName);

const EXACT = '{ "id": 1533947986218845197,\n "rate": 1.0, "s": "\\u00e9: #x", "__proto__": [] }';

const VARIED = [
  {
    name: "no",
    task: "work",
    every: "90s",
    aligned: true,
    input: rawJson(EXACT),
    args: [null, "1"],
  },
  { name: "12", task: "work", cron: "*/5 * 1 * mon", days: "either", enabled: false, input: null },
  { name: "sun: 'é' #1", task: "work", solar: "sunrise", latitude: -33.9, longitude: 1e-7 },
  { name: "at", task: "work", at: "2027-06-01 09:00", timezone: "Asia/Tokyo", priority: 0 },
  { name: "rule", task: "work", rrule: "FREQ=WEEKLY;BYDAY=MO", startAt: "2027-04-01", maxRuns: 3 },
  { ...hourly, description: "two\nlines\u0085\u2028\ufeff\t\x1b[0m", labels: { on: "1", b: "" } },
  { ...hourly, tenant: "acme", except: ["2027-12-24..2027-12-26"], headers: { a: 1 } },
  { ...hourly, name: "each", tenants: ["acme"], pausedUntil: "2027-05-01", jitter: "5s" },
];

describe.each(databases)("schedule files, on $name", ({ create }) => {
  test.each(["yaml", "json"])(
    "an export in %s changes nothing, and restores all",
    async (format) => {
      const [app, fresh] = [await idleApp(await create()), await idleApp(":memory:")];
      for (const one of [app, fresh]) await one.tenants.create({ id: "acme" });
      await app.schedules.createMany(VARIED);
      const [file, before] = [
        await app.schedules.export({}, { format }),
        await app.schedules.list(),
      ];
      app.pass("1m");
      expect(await app.schedules.apply(file, { prune: true })).toMatchObject({
        unchanged: VARIED.length,
        changes: [],
      });
      expect(await app.schedules.list()).toEqual(before);

      expect((await fresh.schedules.apply(file)).created).toBe(VARIED.length);
      const definitions = ({ items }) => items.map(({ id, sourceId, managedBy, ...rest }) => rest);
      expect(definitions(await fresh.schedules.list())).toEqual(definitions(before));
      expect(jsonTextOf(await fresh.schedules.get("no"), "input")).toBe(
        '{"id":1533947986218845197,"rate":1.0,"s":"é: #x","__proto__":[]}',
      );
      if (format === "json") expect(JSON.parse(file).schedules).toHaveLength(VARIED.length);
    },
  );

  test("an export applies with declared, masked and invalid schedules in it", async () => {
    const database = await create();
    const tasks = [defineTask("work", { mask: ["token"], run() {} })];
    const app = await runningApp(database, { tasks, schedules: [hourly] });
    await app.schedules.create({ ...hourly, name: "secret", input: { token: "hush" } });
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, cron) VALUES ('bad', 'work', '61')",
    );
    const file = await app.schedules.export();
    expect(file).not.toMatch(/hush|tidebeat\.cleanup/);
    expect((await app.schedules.apply(file, { prune: true })).changes).toEqual([]);
    await app.schedules.apply(file.replace("name: secret", "name: secret\n    jitter: 1s"));
    const [{ input }] = await sql(
      database,
      "SELECT CAST(input AS text) AS input FROM tidebeat_schedules WHERE name = 'secret'",
    );
    expect(input).toBe('{"token":"hush"}');
  });

  test("a dry run shows the diff that the real one then makes, and writes nothing", async () => {
    const app = await idleApp(await create());
    await app.schedules.createMany([
      { ...hourly, queue: "slow" },
      { ...hourly, name: "old" },
    ]);
    const file = `schedules:
      - { name: report, task: work, every: 5m }
      - { name: new, task: work, cron: "@daily", input: { n: 1.0 } }`;
    const before = await app.schedules.list();
    const rehearsal = await app.schedules.apply(file, { dryRun: true, prune: true });
    expect(formatDiff(rehearsal).split("\n")).toEqual([
      "~ report",
      '    every: (default) -> "5m"',
      '    cron: "0 * * * *" -> (default)',
      '    queue: "slow" -> (default)',
      "+ new",
      '    task: "work"',
      '    input: {"n": 1.0}',
      '    cron: "@daily"',
      "- old",
      '    task: "work"',
      '    cron: "0 * * * *"',
      "Dry run: 1 to create, 1 to update, 1 to remove, 0 unchanged.",
    ]);
    expect(await app.schedules.list()).toEqual(before);
    expect(await app.as("ana").schedules.apply(file, { prune: true })).toEqual({
      ...rehearsal,
      dryRun: false,
    });
    expect(await names(app)).toEqual(["new", "report"]);
    expect((await app.schedules.changes("old")).items[0]).toMatchObject({
      door: "file",
      actor: "ana",
    });
    expect((await app.schedules.apply(file, { prune: true })).unchanged).toBe(2);
  });

  test("a pause survives a file that does not speak of it", async () => {
    const app = await idleApp(await create());
    const file = JSON.stringify([hourly]);
    await app.schedules.apply(file);
    await app.schedules.pause("report");
    expect((await app.schedules.apply(file)).changes).toEqual([]);
    await app.schedules.apply(JSON.stringify([{ ...hourly, enabled: true }]));
    expect((await app.schedules.get("report")).status).toBe("active");
  });

  test("pruning spares code's schedules, other labels, and tenants that no file spoke of", async () => {
    const app = await runningApp(await create(), { schedules: [{ ...hourly, name: "code" }] });
    await app.tenants.create({ id: "acme" });
    await app.schedules.create({ ...hourly, name: "theirs", tenant: "acme" });
    const filed = [
      { ...hourly, labels: { team: "a" } },
      { ...hourly, tenant: "acme" },
    ];
    await app.schedules.apply(JSON.stringify(filed));
    expect((await app.schedules.apply("schedules: []")).removed).toBe(0);
    const narrow = await app.schedules.apply("schedules: []", {
      prune: true,
      labels: { team: "a" },
    });
    expect(narrow.changes).toMatchObject([{ name: "report", tenant: "public" }]);
    await app.schedules.apply("schedules: []", { prune: true });
    expect(await names(app)).toEqual(["acme: theirs", "code", "tidebeat.cleanup"]);
  });

  test("an error gives the line, and nothing is half-applied", async () => {
    const app = await idleApp(await create());
    await app.schedules.create(hourly);
    const good = "- name: a\n  task: work\n  every: 1m\n- name: b\n  task: work\n";
    for (const [rest, line, message] of [
      ["  cron: 61 * * * *", 6, 'schedule "b": cron: "61" is not a minute'],
      ["  every: 30", 6, "every: "],
      ["  every: 1m\n  timezoen: UTC", 7, 'did you mean "timezone"'],
      ["  every: 1m\n  tenant: nobody", 7, 'there is no tenant "nobody"'],
      ["  every: 1m\n  labels:\n    a: [1]", 7, "labels.a: a list is not text"],
      ["  every: 1m\n  startAt: 01/02/2028", 7, "can be read two ways"],
      ["", 4, "timing: none is given"],
      ["  every: 1m\n- task: work\n  every: 1m", 7, "name: is required"],
      ["  every: 1m\n- task: work\n  name: a", 8, '"a" is given twice'],
    ]) {
      const error = await app.schedules.apply(good + rest, { prune: true }).catch((found) => found);
      expect(error.message).toContain(message);
      expect([error.line, error.message.split(":")[0]]).toEqual([line, `line ${line}`]);
    }
    expect(await names(app)).toEqual(["report"]);
  });

  test("a tenant exports, applies and prunes only its own", async () => {
    const app = await idleApp(await create());
    await app.tenants.create({ id: "acme" });
    await app.schedules.apply(
      JSON.stringify([hourly, { ...hourly, name: "each", tenants: "all" }]),
    );
    const { schedules } = app.tenant("acme");
    expect(await schedules.export()).toBe("schedules: []\n");
    for (const reach of [{ tenant: "public" }, { tenants: "all" }]) {
      await expect(
        schedules.apply(JSON.stringify([{ ...hourly, ...reach }])),
      ).rejects.toMatchObject({
        code: "forbidden",
      });
    }
    await schedules.apply(JSON.stringify([{ ...hourly, name: "mine" }]), { prune: true });
    expect(await names(app)).toEqual(["each", "acme: each", "acme: mine", "report"]);
  });

  test("two applies of one long file at once make each schedule once", async () => {
    const database = await create();
    const apps = [await idleApp(database), await idleApp(database)];
    const file = JSON.stringify(
      Array.from({ length: 1001 }, (_, n) => ({ ...hourly, name: `s${n}` })),
    );
    const results = await Promise.all(apps.map((app) => app.schedules.apply(file)));
    expect(results.map(({ created }) => created).sort()).toEqual([0, 1001]);
    expect((await apps[0].schedules.export()).match(/- name/g)).toHaveLength(1001);
  });
});
