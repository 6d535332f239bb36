// Slow: loads apps in real Python.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openNode, startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { missing, projectRoot, sql, sqlite, until } from "../../support/index.js";

const manual = readFileSync(join(projectRoot, "docs/intake.md"), "utf8");
const [, intakeRouter] = /```python\n(.*?)```/s.exec(manual);

const UNUSUAL = `
from celery import Task
from celery.beat import PersistentScheduler
class Leader(PersistentScheduler):
    def tick(self): pass
@signals.before_task_publish.connect
def add_request_id(**_): pass
class Once(Task):
    def apply_async(self, *args, **kwargs): pass
@app.task(name="shop.once", base=Once)
def once(): pass
login = {"master_name": "main", "sentinel_kwargs": {"password": "hunter2"}, "password": "hunter2"}
app.conf.update(
    beat_scheduler="celery_fleet:Leader",
    broker_url="sqs://key:hunter2@",
    broker_transport_options=login,
    result_backend="cache+memory://:hunter2@",
    task_serializer="pickle",
    accept_content=["pickle"],
    task_compression="gzip",
    beat_schedule={"typo": {"task": "demo.ecko", "schedule": 60, "options": {"countdown": 5}}},
)
`;

describe.each(["celery52", "celery56"])("importing a %s app", (celery) => {
  const it = test.skipIf(missing(celery, "redis"));

  it("tells what beat did that we will not, and stores no secret", async () => {
    const database = await sqlite.create();
    const fleet = celeryFleet({ celery, python: UNUSUAL });
    const report = await fleet.importInto(database);
    expect(report.warnings).toEqual(
      [
        "celery_fleet.Leader is your own class, and is not run: what tick did is lost",
        "before_task_publish ran in beat, and do not run here: celery_fleet.add_request_id",
        "is your own, and is not called: shop.once",
        'serializer is "pickle"',
        'until "json" is in accept_content',
        'Its broker is "sqs"',
        'cannot read the result backend "cache+memory"',
        "sentinel_kwargs of broker_transport_options are not stored",
        "task_compression is left out",
      ].map((text) => expect.stringContaining(text)),
    );
    const unknown = /had no task "demo.ecko" when it was last imported; did you mean "demo.echo"/;
    expect(report.schedules.find(({ name }) => name === "typo").differences).toEqual([
      'Its option "countdown" is left out.',
      expect.stringMatching(unknown),
    ]);

    const stored = [report];
    for (const { name } of await sql(
      database,
      "SELECT name FROM sqlite_master WHERE type = 'table'",
    ))
      stored.push(await sql(database, `SELECT * FROM ${name}`));
    expect(JSON.stringify(stored)).toContain("master_name");
    expect(JSON.stringify(stored)).not.toContain("hunter2");

    const beat = await startNode({ database, celery: fleet.options });
    expect((await beat.tasks.list()).map(({ name }) => name)).toContain("shop.once");
    const warningsOf = async (task) =>
      (await beat.schedules.create({ task, every: "1h" })).warnings;
    expect(await warningsOf("demo.echo")).toEqual([]);
    expect(await warningsOf("demo.gone")).toEqual([
      expect.stringContaining('had no task "demo.gone"'),
    ]);
    const { checks } = await beat.doctor();
    expect(checks.find(({ name }) => name === "tasks")).toMatchObject({
      status: "warning",
      message: expect.stringMatching(unknown),
    });
    const { output } = await fleet.cli("enqueue", "nothing.alike", "--db", database);
    expect(output).toContain('had no task "nothing.alike"');
  });

  it("reports an expiry that Django's scheduler left out, and that now applies", async () => {
    const python = `
entry = {"task": "demo.echo", "schedule": 60}
app.conf.update(
    result_backend="file://.",
    beat_scheduler="django_celery_beat.schedulers:DatabaseScheduler",
    beat_schedule={"a": dict(entry, options={"expires": 30}), "b": dict(entry, options={"expire_seconds": 30})},
)`;
    const { schedules } = await celeryFleet({ celery, python }).importInto(await sqlite.create());
    expect(
      Object.fromEntries(schedules.map(({ name, differences }) => [name, differences])),
    ).toEqual({
      a: [expect.stringContaining('"expires" now applies')],
      b: [],
      "celery.backend_cleanup": [],
    });
  });

  it("with the manual's intake router gives routes that work, behind our own", async () => {
    const fleet = celeryFleet({ celery });
    const [intake, slow, moved] = ["intake", "slow", "moved"].map((name) => fleet.named(name));
    fleet.configure(`${intakeRouter.replace('"tidebeat"', `"${intake}"`)}
@app.task(name="shop.slow", queue="${slow}")
def slow(): pass
app.conf.beat_schedule = {"a": {"task": "demo.echo", "schedule": 3600}, "b": {"task": "demo.total", "schedule": 3600}}`);
    const database = await sqlite.create();
    expect(await fleet.importInto(database)).toMatchObject({ warnings: [], refused: [] });
    const beat = await openNode({
      database,
      celery: { broker: fleet.brokerUrl, intake },
      routes: [{ task: "demo.total", queue: moved }],
    });
    await beat.start();
    const ids = await fleet.python("print(add.delay(1, 2).id, slow.delay().id)");
    const [added, slowed] = ids.split(" ");
    await until(async () => (await fleet.length()) === 1);
    const fire = async (name) =>
      (await beat.reaches(await beat.schedules.trigger(name), "sent")).externalId;
    const [a, b] = [await fire("a"), await fire("b")];
    await expect
      .poll(() => Promise.all([fleet.queue, slow, moved].map((queue) => fleet.waiting(queue))))
      .toEqual([[added, a], [slowed], [b]]);
  });
});
