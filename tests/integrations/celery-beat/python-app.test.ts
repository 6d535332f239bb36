import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { jsonTextOf } from "../../../src/core/model/json.js";
import { databases, missing, services, tempFolder } from "../../support/index.js";
import { dumpOf, fileOf } from "./sources.js";
import { tidebeatOn } from "./tidebeat.js";

const appWith = (entries) => `
import sys
from datetime import timedelta
from celery import Celery
from celery.beat import BeatLazyFunc
from celery.schedules import crontab, schedule, solar
from kombu import Exchange, Queue
sys.dont_write_bytecode = True
print("a banner, which is no part of the answer")
app = Celery("shop", broker="memory://")
app.conf.timezone = "Europe/Berlin"
app.conf.task_default_queue = "general"
app.conf.task_queues = [Queue("general"), Queue("video", Exchange("media", "topic"), "video.hd")]
app.conf.task_routes = [{"shop.report*": {"queue": "reports"}}, lambda name, *a, **k: "video" if "encode" in name else None]
@app.task(name="shop.report")
def report(*args, **kwargs): pass
@app.task(name="shop.report_now", queue="urgent", priority=7, time_limit=90)
def report_now(): pass
@app.task(name="shop.encode")
def encode(): pass
class Sometimes(schedule):
    def is_due(self, last_run_at): pass
@app.on_after_finalize.connect
def more(sender, **_):
    sender.add_periodic_task(30.0, report.s("hello"), name="added", expires=10)
app.conf.beat_schedule = {${entries}}
`;

const ENTRIES = `
  "weekly": {"task": "shop.report", "schedule": crontab(minute=[0, 30], hour=7, day_of_week="mon"),
             "args": (2**63, 1.0), "options": {"priority": 3, "countdown": 5}},
  "aligned": {"task": "elsewhere", "schedule": timedelta(hours=1), "relative": True},
  "acme: nightly": {"task": "shop.encode", "schedule": crontab(0, 3),
                    "options": {"headers": {"_schema_name": "acme", "_use_tenant_timezone": True}}},
  "each": {"task": "shop.report", "schedule": 60, "tenant_schemas": ["acme", "globex"]},
  "lazy": {"task": "shop.report", "schedule": 60, "args": [BeatLazyFunc(dict)]},
  "custom": {"task": "shop.report", "schedule": Sometimes(60)},`;

// Each version of Celery meets one of the databases.
describe.each(
  databases.map((each, index) => ({ ...each, celery: ["celery52", "celery56"][index] })),
)("a $celery app, into $name", ({ create, celery }) => {
  async function setUp(entries) {
    const tidebeat = await tidebeatOn(await create());
    const cwd = tempFolder({ "shop/__init__.py": "" });
    const deploy = (text) => {
      writeFileSync(join(cwd, "shop/celery.py"), text);
      return tidebeat.import("celery:shop.celery", { python: services[celery], cwd });
    };
    return { ...tidebeat, deploy, report: await deploy(appWith(entries)) };
  }
  const withCelery = test.skipIf(missing(celery));

  withCelery("entries, options, tenants, the zone and every route are carried over", async () => {
    const { report, schedule, schedules, enqueue, tenants } = await setUp(ENTRIES);
    const weekly = await schedule("weekly");
    expect(weekly).toMatchObject({
      cron: "0,30 7 * * mon",
      zone: "Europe/Berlin",
      queue: "reports",
      priority: 3,
    });
    expect(jsonTextOf(weekly, "args")).toBe("[9223372036854775808, 1.0]");
    expect(report.schedules[0].differences).toEqual(['Its option "countdown" is left out.']);
    expect(await schedule("added")).toMatchObject({
      every: "30s",
      args: ["hello"],
      expiresIn: "10s",
    });
    expect(await schedule("aligned")).toMatchObject({ aligned: true, queue: "general" });
    expect(report.refused).toEqual([
      { name: "lazy", cause: expect.stringContaining("BeatLazyFunc") },
      { name: "custom", cause: expect.stringContaining("Sometimes") },
    ]);

    await tenants.update("acme", { timezone: "Asia/Tokyo" });
    expect(await schedule("acme: nightly")).toMatchObject({ tenant: "acme", zone: "Asia/Tokyo" });
    const copies = await schedules.list({ name: "each", source: false });
    expect(copies.items.map(({ tenant }) => tenant)).toEqual(["acme", "globex"]);

    expect(await enqueue("shop.report_now")).toMatchObject({ queue: "urgent", priority: 7 });
    expect(await enqueue("shop.encode")).toMatchObject({
      exchange: "media",
      routingKey: "video.hd",
    });
    expect(await enqueue("unknown")).toMatchObject({ queue: "general" });
    const fresh = await schedules.create({ task: "shop.report", cron: "0 9 * * *" });
    expect(fresh.zone).toBe("Europe/Berlin");
  });

  withCelery(
    "beat's row for an entry gives its phase, and cannot revive it once it is removed",
    async () => {
      const tidebeat = await setUp(`"a": {"task": "shop.report", "schedule": 3600},`);
      const row = { name: "a", interval: { every: 1, period: "days" }, total_run_count: 7 };
      const dump = fileOf(dumpOf([{ ...row, last_run_at: "2025-06-11T09:47:00Z" }]));
      await tidebeat.import(dump);
      const phase = { every: "1h", runCount: 7, nextRunAt: new Date("2025-06-11T10:47Z") };
      await tidebeat.deploy(appWith(`"a": {"task": "shop.report", "schedule": 3600},`));
      expect(await tidebeat.schedule("a")).toMatchObject(phase);
      await tidebeat.deploy(appWith(""));
      expect((await tidebeat.import(dump)).refused).toEqual([
        { name: "a", cause: expect.stringContaining("no longer declares it") },
      ]);
    },
  );

  withCelery("each deploy changes only what changed, and a broken one nothing", async () => {
    const entry = (name, seconds) => `"${name}": {"task": "shop.report", "schedule": ${seconds}},`;
    const { deploy, schedules, schedule } = await setUp(
      entry("a", 60) + entry("b", 60) + entry("c", 60),
    );
    await schedules.pause("a");
    const { schedules: changes } = await deploy(appWith(entry("a", 60) + entry("b", 3600)));
    expect(Object.fromEntries(changes.map(({ name, action }) => [name, action]))).toEqual({
      a: "unchanged",
      b: "updated",
      c: "retired",
      added: "unchanged",
    });
    expect((await schedule("a")).status).toBe("paused");

    const failure = await deploy('raise OSError("redis://:hunter2@cache/0")').catch(
      (error) => error,
    );
    expect(failure.message).toMatch(/could not load "shop.celery".*OSError/s);
    expect(failure.message).not.toContain("hunter2");
    expect((await schedule("b")).status).toBe("active");
  });
});

test("an interpreter that is not there is named, with the flag that mends it", async () => {
  const tidebeat = await tidebeatOn(":memory:");
  const python = join(tempFolder(), "python");
  await expect(tidebeat.import("celery:shop", { python })).rejects.toThrow("--python");
});
