// Django's tables are made by its own migrations, and edited here as its ORM and beat edit them.
import { beforeAll, describe, expect, test } from "vitest";
import { openForeignDatabase } from "../../../src/integrations/foreign-db/foreign-database.js";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { cleanUp, databases, missing, startProxy, until } from "../../support/index.js";
import { djangoDatabases, djangoProject } from "./django.js";
import { tidebeatOn } from "./tidebeat.js";

const TASKS = "django_celery_beat_periodictask";
const pairs = djangoDatabases.map((django, index) => ({
  django,
  ours: databases[index % databases.length],
}));

describe.skipIf(missing("celery52")).each(pairs)(
  "$ours.name following $django.name",
  ({ django, ours }) => {
    let url: string;
    let tables: ReturnType<typeof openForeignDatabase>;
    beforeAll(async () => {
      url = await django.create();
      await djangoProject(url);
      tables = openForeignDatabase(url, { writable: true });
      cleanUp(() => tables.close());
    });

    const stamp = (time) => `2025-06-11 ${time}${django.name === "PostgreSQL" ? "+00" : ""}`;
    let lastId = 0;
    async function insert(table, row) {
      const fields = { id: ++lastId, ...row };
      const marks = Object.keys(fields).map(() => "?");
      const columns = Object.keys(fields).join();
      await tables.query(
        `INSERT INTO ${table} (${columns}) VALUES (${marks})`,
        Object.values(fields),
      );
      return fields.id;
    }
    const everyMinutes = async (every) => ({
      interval_id: await insert("django_celery_beat_intervalschedule", {
        every,
        period: "minutes",
      }),
    });
    const clockedAt = async (time) => ({
      one_off: true,
      clocked_id: await insert("django_celery_beat_clockedschedule", { clocked_time: stamp(time) }),
    });
    const add = (name, fields) =>
      insert(TASKS, {
        ...{ name, task: "shop.sync", args: "[]", kwargs: "{}", headers: "{}", description: "" },
        ...{ enabled: true, one_off: false, total_run_count: 0, date_changed: stamp("10:20:00") },
        ...fields,
      });
    /** As `QuerySet.update`, which tells beat nothing. */
    function update(name, fields) {
      const sets = Object.keys(fields).map((column) => `${column} = ?`);
      return tables.query(`UPDATE ${TASKS} SET ${sets} WHERE name = ?`, [
        ...Object.values(fields),
        name,
      ]);
    }
    async function row(name) {
      const [found] = await tables.query(`SELECT * FROM ${TASKS} WHERE name = ?`, [name]);
      const lastRun = found.last_run_at?.slice(11, 19) ?? null;
      return { enabled: /t|1/.test(found.enabled), lastRun, count: Number(found.total_run_count) };
    }
    const lastUpdate = () => tables.query("SELECT * FROM django_celery_beat_periodictasks");

    /** "poll" is due at 10:30, and every ten minutes after. */
    async function setUp(settings = {}, poll = {}) {
      await tables.query(`DELETE FROM ${TASKS}`);
      await tables.query(`DELETE FROM ${TASKS}s`);
      await add("poll", { ...(await everyMinutes(10)), ...poll });
      const tidebeat = await tidebeatOn(await ours.create());
      const follower = tidebeat.follower({ database: url, ...settings });
      await follower.pass();
      /** Reads Django, fires what is due, and writes back. */
      async function at(time, by = follower) {
        tidebeat.setClock(time);
        await by.pass();
        await tidebeat.fire();
        await by.pass();
      }
      return { ...tidebeat, at, first: follower };
    }
    const beatRan = (time, count) => ({ last_run_at: stamp(time), total_run_count: count });

    test("edits, bulk updates and deletions take effect, and an edit keeps the phase", async () => {
      const { at, schedule, fired } = await setUp();
      await at("10:30:00");
      await update("poll", { queue: "io", args: "[1]" });
      await at("10:40:00");
      expect(await schedule("poll")).toMatchObject({ queue: "io", args: [1] });
      await update("poll", { ...(await everyMinutes(1)), date_changed: stamp("10:41:00") });
      await at("10:42:01");
      await update("poll", { enabled: false });
      await at("10:43:00");
      expect(await fired("poll")).toEqual(["10:30:00", "10:40:00", "10:42:00"]);
      await tables.query(`DELETE FROM ${TASKS}`);
      await at("10:44:00");
      expect(await schedule("poll")).toBeUndefined();
    });

    test("a followed schedule can only be paused here, and the pause is written back", async () => {
      const { at, schedules, schedule } = await setUp();
      await expect(schedules.update("poll", { every: "1h" })).rejects.toThrow("edit it there");
      await schedules.pause("poll");
      await at("10:21:00");
      expect((await row("poll")).enabled).toBe(false);
      await schedules.resume("poll");
      await at("10:22:00");
      expect((await row("poll")).enabled).toBe(true);
      await schedules.pause("poll");
      await at("10:23:00");
      await update("poll", { enabled: true });
      await at("10:24:00");
      expect((await schedule("poll")).status).toBe("active");
    });

    test("runs are written back, also after a stale save has undone that", async () => {
      const { at, fired } = await setUp();
      await at("10:30:02");
      await at("10:40:02");
      await update("poll", beatRan("10:30:00", 1));
      await at("10:41:00");
      expect(await row("poll")).toEqual({ enabled: true, lastRun: "10:40:00", count: 2 });
      await at("10:50:00");
      expect(await fired("poll")).toEqual(["10:30:00", "10:40:00", "10:50:00"]);
    });

    test("a finished one-off is left as beat leaves one, and fires again only at a new time", async () => {
      const { at, fired, schedule } = await setUp();
      await add("once", await clockedAt("10:25:00"));
      await at("10:25:00");
      await at("10:25:05");
      expect(await row("once")).toEqual({ enabled: false, lastRun: null, count: 0 });
      expect((await schedule("once")).status).toBe("ended");
      await update("once", { enabled: true });
      await at("10:26:00");
      expect((await row("once")).enabled).toBe(false);
      await update("once", { enabled: true, ...(await clockedAt("10:28:00")) });
      await at("10:28:00");
      expect(await fired("once")).toEqual(["10:25:00", "10:28:00"]);
    });

    test("a renamed row does not repeat a run that was not yet written back", async () => {
      const { at, fire, fired, setClock, schedule } = await setUp();
      setClock("10:30:00");
      await fire();
      await update("poll", { name: "renamed", headers: '{"_schema_name": "acme"}' });
      await at("10:30:05");
      expect([await fired("poll"), await fired("renamed")]).toEqual([["10:30:00"], []]);
      expect(await schedule("renamed")).toMatchObject({ tenant: "acme", runCount: 1 });
    });

    test("a row that is broken stops alone, until it is mended", async () => {
      const { at, fired, schedule, log } = await setUp();
      await add("other", await everyMinutes(10));
      await update("poll", { args: "['a']" });
      await at("10:30:00");
      expect(await schedule("poll")).toMatchObject({
        status: "invalid",
        problem: expect.stringContaining("double quotes"),
      });
      expect(log().match(/cannot be followed/g)).toHaveLength(1);
      await update("poll", { args: "[]" });
      await at("10:31:00");
      await at("10:40:00");
      expect([await fired("poll"), await fired("other")]).toEqual([
        ["10:40:00"],
        ["10:30:00", "10:40:00"],
      ]);
    });

    test("celery.backend_cleanup is sent at 04:00, unless Django has its own", async () => {
      const { at, fired, schedule } = await setUp();
      await at("2025-06-12T04:00:00Z");
      expect(await fired("celery.backend_cleanup")).toEqual(["04:00:00"]);
      await add("tidy", { task: "celery.backend_cleanup", ...(await everyMinutes(60)) });
      await at("2025-06-12T04:01:00Z");
      expect(await schedule("celery.backend_cleanup")).toBeUndefined();
    });

    test("several followers fire once, and do not take each other's runs for beat's", async () => {
      const { at, fired, follower, first, log } = await setUp();
      const second = follower({ database: url });
      for (const time of ["10:30:00", "10:40:00", "10:50:00"]) {
        await Promise.all([at(time), second.pass(), second.pass()]);
      }
      await first.pass();
      expect(await fired("poll")).toEqual(["10:30:00", "10:40:00", "10:50:00"]);
      expect((await row("poll")).count).toBe(3);
      expect(log()).not.toContain("holding back");
    });

    if (django.name !== "SQLite")
      test("while Django's database is away, firing goes on", async () => {
        const proxy = await startProxy(url);
        const { at, fired, log } = await setUp({ database: proxy.url });
        await proxy.refuse();
        await proxy.cut();
        await at("10:30:00");
        await at("10:40:00");
        expect(await fired("poll")).toEqual(["10:30:00", "10:40:00"]);
        expect(log().match(/cannot read Django's database/g)).toHaveLength(1);
        await proxy.restore();
        await at("10:41:00");
        expect(await row("poll")).toMatchObject({ lastRun: "10:40:00", count: 2 });
      });

    test("a shadow fires nothing, writes nothing, and reports where beat differs", async () => {
      const { at, fired, log, schedules } = await setUp({ shadow: true }, beatRan("10:20:00", 4));
      await add("ignored", await clockedAt("10:35:00"));
      await add("paused", await everyMinutes(60));
      await at("10:21:00");
      await schedules.pause("paused");
      await at("10:30:01");
      await update("poll", beatRan("10:30:00", 5));
      await at("10:31:00");
      expect(log()).not.toContain("differ");
      await update("poll", beatRan("10:36:00", 6));
      await at("10:37:00");
      expect(log()).toContain(
        "beat fired it at 2025-06-11T10:36:00.000Z, and Tidebeat would have waited",
      );
      expect(log().match(/would have fired it at 2025-06-11T10:35.*"ignored"/g)).toHaveLength(1);
      expect([await fired("poll"), await fired("ignored")]).toEqual([[], []]);
      expect((await row("paused")).enabled).toBe(true);
      expect(await lastUpdate()).toEqual([]);
    });

    test("a follower takes over only once beat, when asked, has left an occurrence unfired", async () => {
      const { at, fired, log, schedule } = await setUp({}, beatRan("10:20:00", 4));
      const announced = await lastUpdate();
      await at("10:29:00");
      expect(await lastUpdate()).toEqual(announced);
      await at("10:30:03");
      expect(await lastUpdate()).not.toEqual(announced);
      await update("poll", beatRan("10:30:01", 5));
      await at("10:30:20");
      expect(log()).toContain('holding back because Celery beat is still firing, as with "poll"');
      expect((await schedule("poll")).problem).toContain("stop beat");
      await at("10:40:04");
      await at("10:40:08");
      await at("10:40:15");
      expect(await fired("poll")).toEqual([]);
      await at("10:40:16");
      expect(await fired("poll")).toEqual(["10:40:01"]);
      expect((await row("poll")).count).toBe(6);
    });

    test("a beat that is late, and had nothing to save when first asked, is asked again", async () => {
      const { at, fired } = await setUp({}, beatRan("10:20:00", 4));
      await at("10:30:03");
      const first = await lastUpdate();
      await at("10:30:20");
      expect(await lastUpdate()).not.toEqual(first);
      await update("poll", beatRan("10:30:04", 5));
      await at("10:30:40");
      expect(await fired("poll")).toEqual([]);
    });

    test("a row that never ran is overdue only once beat 2.4, which counts from a reload, owes it too", async () => {
      const { at, fired } = await setUp(
        {},
        { ...(await everyMinutes(60)), ...beatRan("10:20:00", 4) },
      );
      await add("new", await everyMinutes(10));
      await tables.query(`INSERT INTO ${TASKS}s (ident, last_update) VALUES (1, ?)`, [
        stamp("10:23:00"),
      ]);
      const announced = await lastUpdate();
      for (const time of ["10:30:05", "10:31:00", "10:33:05"]) await at(time);
      expect([await lastUpdate(), await fired("new")]).toEqual([announced, []]);
      for (const time of ["10:33:10", "10:33:14", "10:33:22"]) await at(time);
      expect(await fired("new")).toEqual(["10:30:00"]);
    });

    test("a shadow that reads while beat is saving its rows sees no difference in that", async () => {
      const { at, first, log, setClock } = await setUp({ shadow: true }, beatRan("10:20:00", 4));
      await add("later", { ...(await everyMinutes(10)), ...beatRan("10:22:00", 4) });
      await at("10:29:00");
      setClock("10:32:01");
      await update("later", beatRan("10:32:00", 5));
      await first.pass();
      await update("poll", beatRan("10:30:00", 5));
      await at("10:32:03");
      expect(log()).not.toContain("differ");
    });

    test("a shadow gives a beat that has just started the time to save what was overdue", async () => {
      const { at, log } = await setUp({ shadow: true }, beatRan("10:20:00", 4));
      const started = { ...(await everyMinutes(600)), date_changed: stamp("11:00:00") };
      await add("celery.backend_cleanup", started);
      await add("saved", { ...started, ...beatRan("11:00:01", 1) });
      await at("11:00:20");
      expect(log()).not.toContain("differ");
      await update("saved", beatRan("11:01:00", 2));
      await at("11:07:00");
      expect(log()).toMatch(/would have fired it at 2025-06-11T10:30.*"poll"/);
    });

    test("a stop writes the last runs back, and tells of those that were never sent", async () => {
      const { fire, first, log, setClock } = await setUp();
      await first.start();
      setClock("10:30:00");
      await fire();
      await first.stop();
      expect(await row("poll")).toMatchObject({ lastRun: "10:30:00", count: 1 });
      expect(log()).toMatch(/still unsent.*"count":1/);
    });

    test.skipIf(missing("redis"))(
      "after a stop at full speed, Django has counted exactly the runs that the broker has",
      async () => {
        await tables.query(`DELETE FROM ${TASKS}`);
        const often = { every: 5_000, period: "microseconds" };
        await add("poll", {
          interval_id: await insert("django_celery_beat_intervalschedule", often),
        });
        const fleet = celeryFleet();
        const follow = { database: url, backendCleanup: false };
        const node = await startNode({
          database: await ours.create(),
          celery: fleet.options,
          follow,
        });
        await until(async () => (await fleet.length()) > 20);
        await node.close();
        expect((await row("poll")).count).toBe(await fleet.length());
      },
    );

    test("a live follower holds back when beat is started again", async () => {
      const { at, fired } = await setUp();
      await at("10:30:00");
      await update("poll", beatRan("10:40:00", 2));
      await at("10:40:01");
      await at("10:50:00");
      expect(await fired("poll")).toEqual(["10:30:00"]);
    });

    test("while it holds back, why and the doctor say so", async () => {
      const tidebeat = await setUp();
      await tidebeat.at("10:30:00");
      await update("poll", beatRan("10:40:01", 2));
      await tidebeat.at("10:40:02");
      const because = expect.stringContaining("holding back because Celery beat is still firing");
      expect(await tidebeat.schedules.why("poll")).toMatchObject({ kind: "held", answer: because });
      const { checks } = await tidebeat.doctor();
      expect(checks.find(({ name }) => name === "schedules")).toMatchObject({
        status: "warning",
        message: because,
      });
    });

    test("a shadow that is started beside a live follower does not stop it", async () => {
      const { at, fired, follower } = await setUp();
      await at("10:29:59");
      await at("10:30:00", follower({ database: url, shadow: true }));
      expect(await fired("poll")).toEqual(["10:30:00"]);
    });

    test("once no follower runs, an import makes the schedules Tidebeat's own", async () => {
      const tidebeat = await setUp({ shadow: true });
      await expect(tidebeat.import(url)).rejects.toMatchObject({ code: "conflict" });
      tidebeat.setClock("10:30:00");
      await tidebeat.import(url);
      await tidebeat.fire();
      expect(await tidebeat.fired("poll")).toEqual(["10:30:00"]);
      expect((await tidebeat.schedules.update("poll", { every: "1h" })).every).toBe("1h");
    });
  },
);
