// Edits that people make in Django while it is followed, on databases of django-celery-beat 2.9.
import { beforeAll, describe, expect, test } from "vitest";
import { missing } from "../../support/index.js";
import { followSite, loadApp, TASKS } from "./recorded-sites.js";

const SHOP = `
app.conf.timezone = "Europe/Berlin"
app.conf.task_routes = {"proj.tasks.mail": {"queue": "mail"}}
ping = "proj.tasks.ping"
app.conf.beat_schedule = {
    "code-10s": {"task": ping, "schedule": 10, "args": ["code"]},
    "code-minute": {"task": "proj.tasks.mail", "schedule": crontab()},
    "code-expires": {"task": ping, "schedule": 20, "options": {"expires": 5}},
    "code-relative": {"task": ping, "schedule": 3600, "relative": True},
    "code-nightly": {"task": ping, "schedule": crontab(30, 2)},
}`;

describe.skipIf(missing("reference", "postgres", "celery52"))("a followed site", () => {
  let app: Awaited<ReturnType<typeof loadApp>>;
  beforeAll(async () => {
    app = await loadApp(SHOP);
  });

  /** Live at 15:34:57. */
  async function setUp() {
    const site = await followSite({
      dump: "django-celery-beat-2.9-main.sql",
      app,
      time: "15:34:26",
    });
    await site.takeOver("15:34:57");
    /** As `save()`, which also dates the row and announces the change. */
    async function save(name, sets, time) {
      const stamp = `'2026-12-25 ${time}+00'`;
      await site.django(
        `UPDATE ${TASKS} SET ${sets}, date_changed = ${stamp} WHERE name = '${name}'`,
      );
      await site.django(`UPDATE ${TASKS}s SET last_update = ${stamp}`);
    }
    return { ...site, save };
  }

  test("at the takeover, a 15 s interval that is overdue twice fires once", async () => {
    const { fired, runs } = await setUp();
    expect(await fired("db-mail")).toEqual(["15:34:55"]);
    expect((await runs.list({ schedule: "db-mail", state: "skipped" })).items).toHaveLength(1);
  });

  test("an edit or a deletion of a declared entry's row holds until the next import", async () => {
    const { at, deploy, django, fired, row, save, schedule } = await setUp();
    await save("code-10s", `interval_id = 6, args = '["edited"]', queue = 'mail'`, "15:34:58");
    await django(`DELETE FROM ${TASKS} WHERE name = 'code-expires'`);
    await at("15:34:59");
    await at("15:35:30");
    expect(await schedule("code-10s")).toMatchObject({
      every: "1h",
      args: ["edited"],
      queue: "mail",
    });
    expect([await fired("code-10s"), await fired("code-expires")]).toEqual([
      ["15:34:55"],
      ["15:34:45"],
    ]);
    expect(await row("code-expires")).toBeUndefined();

    await deploy();
    await at("15:35:31");
    await at("15:35:51");
    expect(await schedule("code-10s")).toMatchObject({
      every: "10s",
      args: ["code"],
      queue: "celery",
    });
    expect(await row("code-10s")).toMatchObject({ interval_id: "4", args: '["code"]' });
    expect(await fired("code-expires")).toHaveLength(2);
    expect(await row("code-expires")).toMatchObject({ interval_id: "5", total_run_count: "8" });
  });

  test("an entry's expiry, which the database scheduler drops, applies and is reported", async () => {
    const { deploy, schedule } = await setUp();
    const { differences } = (await deploy()).schedules.find(({ name }) => name === "code-expires");
    expect(differences).toContainEqual(expect.stringContaining('"expires" now applies'));
    expect((await schedule("code-expires")).expiresIn).toBe("5s");
  });

  test("what a row lacks of its declaration stays when the row is edited", async () => {
    const { at, save, schedule } = await setUp();
    await save("code-minute", "args = '[1]'", "15:34:58");
    await save("code-relative", "priority = 3", "15:34:58");
    await at("15:34:59");
    expect(await schedule("code-minute")).toMatchObject({ args: [1], queue: "mail" });
    expect(await schedule("code-relative")).toMatchObject({ priority: 3, aligned: true });
  });

  test("a last run that the ORM sets or resets changes that row, and holds no other", async () => {
    const { at, fired, log, row, save } = await setUp();
    const logged = log();
    await save("db-mail", "last_run_at = NULL, total_run_count = 0", "15:34:58");
    await save("db-la", "last_run_at = '2026-12-23 15:00+00'", "15:34:58");
    await save("db-monthname", "last_run_at = '2026-12-25 15:34:58+00'", "15:34:58");
    await at("15:34:59");
    await at("15:35:06");
    expect(log()).toBe(logged);
    expect(await row("db-mail")).toMatchObject({ last_run_at: null, total_run_count: "0" });
    expect([await fired("db-la"), await fired("db-monthname")]).toEqual([["15:34:59"], []]);
    expect(await fired("code-10s")).toEqual(["15:34:55", "15:35:05"]);
    await at("15:35:13");
    expect(await fired("db-mail")).toEqual(["15:34:55", "15:35:13"]);
    expect(await row("db-mail")).toMatchObject({ total_run_count: "1" });
  });
});

describe.skipIf(missing("reference", "mariadb", "celery52"))("a site with naive times", () => {
  const dump = "django-celery-beat-2.9-mariadb-naive.sql";

  let app: Awaited<ReturnType<typeof loadApp>>;
  beforeAll(async () => {
    const settings = 'USE_TZ=False, TIME_ZONE="Europe/Berlin", DJANGO_CELERY_BEAT_TZ_AWARE=False';
    app = await loadApp(SHOP, settings);
  });

  test("a row that never ran, which beat leaves for an hour, does not show that beat has stopped", async () => {
    const { django, log, takeOver } = await followSite({ dump, app, time: "15:42:54" });
    await django(`UPDATE ${TASKS} SET enabled = false WHERE last_run_at IS NOT NULL`);
    await takeOver("15:50:00");
    expect(log()).not.toContain("taking over");
    await takeOver("16:45:00");
    expect(log()).toContain("taking over");
  });

  test("last runs are UTC, edits are local, and crontabs are in the app's zone", async () => {
    const { row, schedule, takeOver } = await followSite({ dump, app, time: "15:42:54" });
    const next = async (name) => (await schedule(name)).nextRunAt.toISOString().slice(5, 19);
    expect(await next("n-6s")).toBe("12-25T15:42:57");
    expect(await next("n-2h")).toBe("12-25T17:42:27");
    expect(await next("n-cron-tokyo")).toBe("12-26T08:00:00");
    await takeOver("15:43:14");
    expect(await row("n-6s")).toMatchObject({
      last_run_at: expect.stringContaining("2026-12-25 15:43:09"),
      total_run_count: "5",
    });
  });
});
