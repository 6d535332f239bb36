// Sites with tenants, from databases that django-tenants and its companions wrote.
import { beforeAll, describe, expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { databases, missing, sql } from "../../support/index.js";
import { followSite, loadApp, restore, TASKS } from "./recorded-sites.js";
import { tidebeatOn } from "./tidebeat.js";

const LINKED = "django-tenants-celery-beat-0.2.1.sql";
const LINKS = "tenancy_periodictasktenantlink";
const wayBackIn = (log: string) => log.match(/^on the way back.*/gm);
const skip = missing("reference", "postgres", "celery52");

describe.skipIf(skip)("django-tenants-celery-beat", () => {
  let app: Awaited<ReturnType<typeof loadApp>>;
  beforeAll(async () => {
    app = await loadApp(`
from django_tenants.utils import TENANTS
from django_tenants_celery_beat.utils import generate_beat_schedule
TENANTS.update(acme="Australia/Sydney", globex="America/New_York", doomed="Europe/London")
def entry(schedule, task="biz.tasks.ping", options={}, **more):
    return dict(task=task, schedule=schedule, options=options, tenancy_options=dict(more, all_tenants=True))
app.conf.beat_schedule = generate_beat_schedule({
    "noon": entry(crontab(0, 12), use_tenant_timezone=True),
    "utc6": entry(crontab(0, 6)),
    "tick": entry(10, public=True),
    "celery.backend_cleanup": entry(crontab(0, 4), "celery.backend_cleanup",
        {"expire_seconds": 43200}, public=True, use_tenant_timezone=True),
})`);
  });

  /** Live at 15:31:05. Each "tick" is due within the last second of every ten. */
  async function setUp(database = ":memory:") {
    const site = await followSite({ dump: LINKED, app, time: "15:30:41", database });
    await site.takeOver("15:31:05");
    const signUp = async () => {
      await site.django("INSERT INTO tenancy_tenant VALUES (9, 'newco', 'Asia/Tokyo')");
      await site.django("CREATE SCHEMA newco");
    };
    const dropDoomed = async () => {
      await site.django(`DELETE FROM ${LINKS} WHERE tenant_id = 4`);
      await site.django("DELETE FROM tenancy_tenant WHERE id = 4");
      await site.django("DROP SCHEMA doomed CASCADE");
    };
    return { ...site, signUp, dropDoomed };
  }
  const ticks = (...tenants) => tenants.map((tenant) => `${tenant}: tick`);

  test("each tenant's row is its copy of one entry, which goes on from beat's last run", async () => {
    const { of, ranSince, row, schedules, log } = await setUp();
    expect(await ranSince("15:30:41")).toEqual(ticks("acme", "doomed", "globex", "public"));
    expect(await row("acme: tick")).toMatchObject({
      last_run_at: "2026-12-25 15:30:59.799+00",
      total_run_count: "18",
    });
    expect((await schedules.list({ source: true })).items).toHaveLength(4);
    expect((await of("acme", "noon")).nextRunAt).toEqual(new Date("2026-12-26T01:00Z"));
    expect((await of("acme", "utc6")).nextRunAt).toEqual(new Date("2026-12-26T06:00Z"));
    expect((await of("public", "celery.backend_cleanup")).zone).toBe("UTC");
    expect(log()).not.toMatch(/cannot|not followed exactly/);
  });

  test.each(databases)(
    "a new tenant has its jobs, and rows that keep a pause, in $name",
    async ({ create }) => {
      const { at, django, of, ranSince, row, signUp, tenant } = await setUp(await create());
      await signUp();
      await at("15:31:06");
      expect((await of("newco", "noon")).nextRunAt).toEqual(new Date("2026-12-26T03:00Z"));
      await tenant("newco").schedules.pause("noon");
      await at("15:31:17");
      expect(await ranSince("15:31:17")).toContain("newco: tick");
      expect(await row("newco: tick")).toMatchObject({ total_run_count: "1" });
      expect(
        await django(`SELECT t.enabled, t.headers, c.hour, c.timezone, l.tenant_id, l.use_tenant_timezone
        FROM ${TASKS} t JOIN ${LINKS} l ON l.periodic_task_id = t.id
        JOIN django_celery_beat_crontabschedule c ON c.id = t.crontab_id WHERE name = 'newco: noon'`),
      ).toEqual([
        {
          ...{ enabled: "f", headers: '{"_schema_name": "newco"}', hour: "12" },
          ...{ timezone: "Asia/Tokyo", tenant_id: "9", use_tenant_timezone: "t" },
        },
      ]);
    },
  );

  test.each([
    ["with its rows", `DELETE FROM ${TASKS} WHERE name LIKE 'doomed:%'`],
    ["and leaves its rows", "SELECT 1"],
  ])("a tenant that is deleted %s stops, and keeps its history", async (_, statement) => {
    const { at, django, dropDoomed, ranSince, runs, deploy } = await setUp();
    await dropDoomed();
    await django(statement);
    await at("15:31:10");
    expect(await ranSince("15:31:10")).toEqual(ticks("acme", "globex", "public"));
    const history = await runs.list({ tenant: "doomed", state: "cancelled" });
    expect(history.items).toMatchObject([{ reason: "its tenant was deleted in Django" }]);

    await deploy({ ...app, ...without(app, "doomed") });
    await at("15:31:20");
    expect(await ranSince("15:31:20")).toEqual(ticks("acme", "globex", "public"));
  });

  test("a row that Django refuses is reported, and the tenant's other rows are written", async () => {
    const { at, django, log, signUp } = await setUp();
    await django(`ALTER TABLE ${TASKS} ADD CONSTRAINT no_noon CHECK (name <> 'newco: noon')`);
    await signUp();
    for (const time of ["15:31:06", "15:31:07"]) await at(time);
    expect(await django(`SELECT name FROM ${TASKS} WHERE name LIKE 'newco:%'`)).toHaveLength(3);
    expect(log().match(/cannot write the rows.*no_noon/g)).toHaveLength(1);
  });

  test("a schema's name that is used again has its jobs again", async () => {
    const { at, django, dropDoomed, ranSince, tenants } = await setUp();
    await dropDoomed();
    await django(`DELETE FROM ${TASKS} WHERE name LIKE 'doomed:%'`);
    await at("15:31:06");
    await django("INSERT INTO tenancy_tenant VALUES (9, 'doomed', 'UTC')");
    await django("CREATE SCHEMA doomed");
    await at("15:31:07");
    await at("15:31:18");
    expect(await ranSince("15:31:18")).toContain("doomed: tick");
    expect(await tenants.get("doomed")).toMatchObject({ paused: false, timezone: "UTC" });
  });

  test("zones, host names and links take effect", async () => {
    const { at, django, of, tenants } = await setUp();
    await django("UPDATE tenancy_tenant SET timezone = 'Europe/Paris' WHERE id = 2");
    await django("INSERT INTO tenancy_domain VALUES (1, 'Acme.example', true, 2)");
    await django(`UPDATE ${LINKS} SET use_tenant_timezone = true WHERE periodic_task_id = 7`);
    await at("15:31:06");
    expect((await of("acme", "noon")).nextRunAt).toEqual(new Date("2026-12-26T11:00Z"));
    expect((await of("acme", "acme-own")).nextRunAt).toEqual(new Date("2026-12-26T07:00Z"));
    expect((await of("globex", "utc6")).nextRunAt).toEqual(new Date("2026-12-26T11:00Z"));
    expect((await tenants.get("acme")).hosts).toEqual(["acme.example"]);

    await django("UPDATE tenancy_domain SET tenant_id = 3");
    await at("15:31:07");
    expect((await tenants.get("acme")).hosts).toEqual([]);
    expect((await tenants.get("globex")).hosts).toEqual(["acme.example"]);
  });

  test("a row that moves to another tenant fires only there", async () => {
    const { at, django, ranSince } = await setUp();
    await django(`UPDATE ${LINKS} SET tenant_id = 2 WHERE periodic_task_id = 11`);
    await at("15:31:06");
    await at("15:31:10");
    expect(await ranSince("15:31:06")).toEqual([
      "acme: globex: tick",
      ...ticks("acme", "doomed", "public"),
    ]);

    await django(`UPDATE ${LINKS} SET tenant_id = 3 WHERE periodic_task_id = 11`);
    await at("15:31:11");
    await at("15:31:20");
    expect(await ranSince("15:31:11")).toEqual(ticks("acme", "doomed", "globex", "public"));
  });

  test("an edit of one tenant's row holds for that tenant, until the next import", async () => {
    const { at, deploy, django, of, row } = await setUp();
    await django(`UPDATE ${TASKS} SET args = '[1]', crontab_id = 1 WHERE name = 'acme: utc6'`);
    await django(`DELETE FROM ${LINKS} WHERE periodic_task_id = 7`);
    await django(`DELETE FROM ${TASKS} WHERE name = 'globex: utc6'`);
    await at("15:31:06");
    expect(await of("acme", "utc6")).toMatchObject({ args: [1], cron: "0 8 * * *" });
    expect(await of("doomed", "utc6")).toMatchObject({ args: [], cron: "0 6 * * *" });
    expect((await of("globex", "utc6")).status).toBe("retired");

    await deploy();
    await at("15:31:07");
    await at("15:31:08");
    expect(await of("acme", "utc6")).toMatchObject({ args: [], cron: "0 6 * * *" });
    expect((await of("globex", "utc6")).status).toBe("active");
    expect(await row("acme: utc6")).toMatchObject({ args: "[]", crontab_id: "8" });
    expect(await row("globex: utc6")).toMatchObject({ crontab_id: "8" });
  });

  test("rows that were followed before the app was imported become its copies, with their state", async () => {
    const site = await followSite({ dump: LINKED, app: undefined, time: "15:30:41" });
    await site.takeOver("15:31:05");
    await site.tenant("globex").schedules.pause("globex: tick");
    await site.deploy(app);
    await site.at("15:31:10");
    expect(await site.ranSince("15:31:06")).toEqual(ticks("acme", "doomed", "public"));
    expect(await site.row("acme: tick")).toMatchObject({ total_run_count: "19" });
    expect(await site.row("globex: tick")).toMatchObject({ enabled: "f" });
  });

  test.skipIf(missing("redis"))(
    "nothing is sent for a schema that went after the last reading",
    async () => {
      const [url, fleet] = [await restore(LINKED), celeryFleet()];
      await sql(url, `UPDATE ${TASKS} SET enabled = false, last_run_at = NULL`);
      const node = await startNode({
        ...{ database: ":memory:", celery: fleet.options, follow: url },
        maxInterval: "1h",
      });
      await sql(url, "DROP SCHEMA doomed CASCADE");
      const [lost, sent] = [
        await node.tenant("doomed").enqueue("biz.tasks.ping"),
        await node.tenant("acme").enqueue("biz.tasks.ping"),
      ];
      const { externalId } = await node.reaches(sent, "sent");
      const ended = await node.runs.wait(lost);
      expect(`${ended.reason} ${ended.error?.message}`).toMatch(/no tenant with|deleted in Django/);
      expect(await fleet.waiting()).toEqual([externalId]);
    },
  );

  test.skipIf(missing("redis"))(
    "runs are sent for a tenant that Django never had, and not for a deleted one that is resumed",
    async () => {
      const [url, fleet] = [await restore(LINKED), celeryFleet()];
      await sql(url, `UPDATE ${TASKS} SET enabled = false, last_run_at = NULL`);
      const node = await startNode({
        ...{ database: ":memory:", celery: fleet.options, follow: url },
        maxInterval: "200ms",
      });
      await node.tenants.pause("doomed");
      await sql(url, "DROP SCHEMA doomed CASCADE");
      await expect.poll(async () => (await node.tenants.get("doomed")).hosts).toEqual([]);
      await node.tenants.resume("doomed");
      const lost = await node.runs.wait(await node.tenant("doomed").enqueue("biz.tasks.ping"));
      expect(lost.error.message).toBe('Django has no tenant with the schema "doomed"');

      await node.tenants.create({ id: "ours" });
      for (const _ of [1, 2]) {
        await node.reaches(await node.tenant("ours").enqueue("biz.tasks.ping"), "sent");
      }
      expect(await fleet.waiting()).toHaveLength(2);
      expect(node.logs.filter(({ tenant }) => tenant === "ours")).toHaveLength(1);
    },
  );

  test("a tenant's pause disables its rows, and its resume enables them", async () => {
    const { at, row, tenants } = await setUp();
    await tenants.pause("acme");
    await at("15:31:06");
    expect(await row("acme: tick")).toMatchObject({ enabled: "f" });
    await at("15:31:07");
    await tenants.resume("acme");
    await at("15:31:08");
    expect(await row("acme: tick")).toMatchObject({ enabled: "t" });
  });

  test("a stop names what the rows cannot tell beat, and nothing that they can", async () => {
    const { follower, log, queues, schedules, tasks, tenant, tenants } = await setUp();
    await follower.start();
    await tenants.pause("acme");
    await schedules.pause("tick");
    await tenant("globex").schedules.pause("noon", { until: "2027-01-01 00:00" });
    await tasks.pause("biz.*");
    await queues.pause("mail");
    await schedules.create({ name: "mine", task: "biz.tasks.ping", every: "1h" });
    await follower.stop();
    expect(wayBackIn(log())).toEqual([
      expect.stringMatching(/send these paused tasks.*\["biz\.\*"\]/),
      expect.stringMatching(/paused queues.*\["mail"\]/),
      expect.stringMatching(/paused past their time.*\["globex: noon"\]/),
      expect.stringMatching(/would not fire.*\["mine"\]/),
    ]);
  });

  test.skipIf(missing("redis"))("a stop says that intake needs a node to stay", async () => {
    const [url, fleet] = [await restore(LINKED), celeryFleet()];
    await sql(url, `UPDATE ${TASKS} SET enabled = false, last_run_at = NULL`);
    const celery = { ...fleet.options, intake: fleet.named("intake") };
    const node = await startNode({ database: ":memory:", celery, follow: url });
    await node.stop();
    expect(JSON.stringify(node.logs)).toMatch(/through intake.*start --only worker/);
  });
});

/** The app as it is described once the tenant has gone. */
const without = ({ tenants, entries }, schema) => ({
  tenants: tenants.filter((tenant) => tenant.schema !== schema),
  entries: entries.filter(({ name }) => !name.startsWith(`${schema}: `)),
});

describe.skipIf(skip)("tenant-schemas-celery, with beat's tables in each schema", () => {
  const dump = "tenant-schemas-celery-5.0-per-tenant-tables.sql";
  const all = (...tenants) => tenants.map((tenant) => `${tenant}: all@__all_tenants_only__`);

  test("an import puts each row in its tenant", async () => {
    const tidebeat = await tidebeatOn(":memory:");
    tidebeat.setClock("2026-12-25T16:00:00Z");
    const report = await tidebeat.import(await restore(dump));
    expect(report.schedules.map(({ tenant, name }) => [tenant, name])).toEqual([
      ["public", "celery.backend_cleanup"],
      [null, "all@__all_tenants_only__"],
      ["acme", "acme-own"],
      ["globex", "globex-own"],
    ]);
    expect([report.refused, report.newTenants]).toEqual([[], ["acme", "globex", "newco"]]);
  });

  let app: Awaited<ReturnType<typeof loadApp>>;
  beforeAll(async () => {
    app = await loadApp(`
from django_tenants.utils import TENANTS
TENANTS.update(acme=None, globex=None, newco=None)
app.conf.beat_scheduler = "tenant_schemas_celery.db_scheduler:TenantAwareDatabaseScheduler"
app.conf.beat_schedule = {"all": {"task": "biz.tasks.ping", "schedule": 6}}`);
  });

  test.each([
    ["a tenant", (site) => site.tenants.pause("acme"), true],
    ["one copy", (site) => site.tenant("acme").schedules.pause("all@__all_tenants_only__"), true],
    ["all copies", (site) => site.schedules.pause("all@__all_tenants_only__"), false],
  ])("a stop tells if a shared row cannot keep the pause of %s", async (_, pause, isLost) => {
    const site = await followSite({ dump, app, time: "15:44:13" });
    await site.takeOver("15:44:39");
    await site.follower.start();
    await pause(site);
    await site.follower.stop();
    const told = [
      expect.stringMatching(/no row of their own.*\["acme: all@__all_tenants_only__"\]/),
    ];
    expect(wayBackIn(site.log())).toEqual(isLost ? told : null);
  });

  test("each tenant's rows fire there, are written back there, and go with the schema", async () => {
    const { at, django, ranSince, row, takeOver } = await followSite({
      dump,
      app,
      time: "15:44:13",
    });
    await takeOver("15:44:39");
    expect(await ranSince("15:44:13")).toEqual(
      ["acme: acme-own", "globex: globex-own", ...all("acme", "globex", "newco")].sort(),
    );
    expect(await row("acme-own", `acme.${TASKS}`)).toMatchObject({ total_run_count: "5" });
    expect(await row("all@__all_tenants_only__")).toMatchObject({ total_run_count: "9" });

    await django("DROP SCHEMA globex CASCADE");
    await django("INSERT INTO newco.django_celery_beat_intervalschedule VALUES (1, 6, 'seconds')");
    await django(`INSERT INTO newco.${TASKS} SELECT * FROM acme.${TASKS}`);
    await django(`UPDATE acme.${TASKS} SET enabled = false`);
    await at("15:44:40");
    await at("15:44:45");
    expect(await ranSince("15:44:40")).toEqual(["newco: acme-own", ...all("acme", "newco")].sort());
  });
});
