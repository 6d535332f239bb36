// Slow: needs real servers.
// From Celery beat to Tidebeat and back, with real Django, beat and workers and the real command.
// Every schedule is hourly, and all of the processes share a clock that the test moves on only when
// an hour's tasks have arrived. So each occurrence is known in advance, however slow the machine.
import { describe, expect, test } from "vitest";
import { withRedis } from "../../support/celery-worker.js";
import {
  databases,
  missing,
  runCli,
  services,
  sql,
  startCli,
  startPostgres,
  startRedis,
  tempFolder,
  until,
  wrongClock,
} from "../../support/index.js";
import { djangoDatabases, djangoProject } from "./django.js";

/** By `task_default_queue`, by `task_routes`, by the task's own option, and by the row. */
const ROUTINGS = [
  { task: "plain", queue: "general" },
  { task: "report", queue: "reports" },
  { task: "encode", queue: "media" },
  { task: "report", queue: "urgent", own: "urgent" },
];
const QUEUES = ROUTINGS.map(({ queue }) => queue);
const SCHEMAS = [null, "acme", "globex", "initech", "umbrella"];
const rows = Array.from({ length: 299 }, (_, index) => {
  const schema = SCHEMAS[index % 5];
  return { name: `${schema ? `${schema}: ` : ""}task ${index}`, schema, ...ROUTINGS[index % 4] };
});
const declared = { name: "declared", schema: null, queue: "reports" };

const SEED = `
timings = [{"interval": every(1, "hours")}, {"crontab": crontab(minute="0")},
           {"crontab": crontab(minute="0", hour="19-23", timezone="Asia/Tokyo")}]
top_of_the_hour = now().replace(minute=0, second=0, microsecond=0)
for index, row in enumerate(json.loads('${JSON.stringify(rows)}')):
    add(row["name"], "proj.tasks." + row["task"], queue=row.get("own"), **timings[index % 3],
        headers=json.dumps({"_schema_name": row["schema"]} if row["schema"] else {}),
        last_run_at=top_of_the_hour, total_run_count=10)
`;

// On PostgreSQL a follower can see beat's connection; on MariaDB it has only the rows to go by.
const pairs = databases.map((ours) => ({
  ours,
  theirs: ours.kind === "postgres" ? "PostgreSQL" : "MariaDB",
}));
const needs = [
  "celery52",
  "faketime",
  "redisServer",
  "postgres",
  "postgresBin",
  "mariadb",
] as const;
const PATIENCE = { timeout: 150_000, interval: 100 };

describe.skipIf(missing(...needs)).each(pairs)("$ours.name, with Django on $theirs", (pair) => {
  test("300 schedules are shadowed, taken over, edited and handed back", async () => {
    const clock = await wrongClock();
    const tomorrow = new Date(Date.now() + 86_400_000).toISOString().slice(0, 10);
    let offset = 0;
    const moveClock = (seconds) => {
      offset += seconds;
      clock.set(offset);
    };
    const setClock = (time) =>
      moveClock(Math.ceil((Date.parse(`${tomorrow}T${time}Z`) - Date.now()) / 1000) - offset);
    setClock("09:00");

    const [broker, djangoDb, database] = await Promise.all([
      startRedis().then(({ url }) => url),
      djangoDatabases.find(({ name }) => name === pair.theirs).create(),
      pair.ours.kind === "postgres"
        ? startPostgres({ env: clock.env }).then(({ url }) => url)
        : pair.ours.create(),
    ]);
    // Python's `sleep` fails where libfaketime leaves the monotonic clock alone.
    const env = { ...clock.env, FAKETIME_DONT_FAKE_MONOTONIC: "0", BROKER: broker };
    const django = await djangoProject(djangoDb, SEED, env);
    const workers = [QUEUES.slice(0, 2), QUEUES.slice(2)].map(django.startWorker);
    let beat;
    async function untilBeatSleeps() {
      const seen = beat.output.length;
      await until(() => beat.output.includes("beat: Waking up", seen), PATIENCE);
    }
    function startBeat() {
      beat = django.startBeat();
      return untilBeatSleeps();
    }
    // A signal that interrupts a save makes beat lose the row in hand.
    const stopBeat = () => untilBeatSleeps().then(() => beat.stop());

    // A starved beat may be slow to answer, so the follower is given more patience than by default.
    const config = 'export default { follow: { holdFor: "2m" } };';
    const cwd = tempFolder({ "tidebeat.config.mjs": config });
    const start = async (...flags) => {
      const args = ["start", "--db", database, "--only", "scheduler", "--max-interval", "1s"];
      const following = ["--celery", broker, "--follow", djangoDb, ...flags];
      const node = startCli([...args, ...following], { cwd, env: clock.env });
      await node.waitFor('"msg":"started"', PATIENCE);
      return node;
    };
    const tidebeat = async (...args) => {
      const options = { ...django.options, env: { ...django.options.env, ...clock.env } };
      const { code, stdout, stderr } = await runCli([...args, "--db", database], options);
      expect(code, stderr).toBe(0);
      return stdout;
    };
    const tidebeatHas = (condition, count) =>
      until(
        async () => {
          const found = await sql(database, `SELECT 1 FROM tidebeat_schedules WHERE ${condition}`);
          return found.length === count;
        },
        { ...PATIENCE, what: `${count} schedules where ${condition}` },
      );

    async function timesAsked() {
      const [mark] = await sql(database, "SELECT value FROM tidebeat_marks WHERE name = 'follow'");
      const { mode, asked } = JSON.parse(mark.value).hold;
      return mode === "live" ? 2 : asked.length;
    }

    const expected = [];
    // Beat leaves the header out where Tidebeat names the public schema.
    const line = ({ hour, name, queue, schema, note, sentBy }) =>
      `${hour}:00 ${name} (${note ?? ""}) on ${queue} in ${schema ?? "public"} by ${sentBy}`;
    async function arrive(hour, sentBy, schedules) {
      expected.push(...schedules.map((schedule) => line({ ...schedule, hour, sentBy })));
      await until(() => django.executed().length >= expected.length, PATIENCE).catch(() => {});
      expect(django.executed().map(line).sort()).toEqual(expected.toSorted());
    }
    let schedules = [...rows, declared];

    // Shadow.
    await startBeat();
    expect(await tidebeat("import", "celery:proj.celery", "--python", services.celery52)).toContain(
      "1 created",
    );
    const shadow = await start("--shadow");
    setClock("10:00");
    await arrive(10, "beat", schedules);
    await django.orm("PeriodicTasks.update_changed()");
    await tidebeatHas("run_count IN (1, 11)", 300);
    await shadow.stop();
    expect(shadow.stderr).toMatch(/"beatRuns":300,.*"msg":"shadow summary"/);
    // On a loaded machine beat may be late, but the shadow must find nothing else.
    const findings = shadow.stderr.match(/(?<=beat and Tidebeat differ: )[^"]*/g) ?? [];
    expect(findings.filter((text) => !text.endsWith("after Tidebeat would have"))).toEqual([]);

    // Switch: Tidebeat holds back for as long as beat runs.
    const live = await start();
    setClock("11:05");
    await arrive(11, "beat", schedules);
    moveClock(60); // Time for the follower to ask beat a second time.
    await live.waitFor("holding back because Celery beat is", PATIENCE);
    await stopBeat();
    setClock("12:10");
    // Each wait for beat's answer is cut short once it has begun.
    for (const times of [1, 2]) {
      await until(async () => (await timesAsked()) >= times, PATIENCE);
      moveClock(60 * times);
    }
    await live.waitFor("Celery beat has stopped; taking over", PATIENCE);
    await arrive(12, "Tidebeat", schedules);

    // Edit: by `save`, in bulk, by deleting and by adding; and pause one in Tidebeat.
    const [saved, moved, disabled, deleted, paused, ...untouched] = schedules;
    const added = { name: "hooli: added", schema: "hooli", queue: "media" };
    const once = { name: "once", schema: null, queue: "general" };
    await tidebeat("schedule", "pause", paused.name, "--tenant", paused.schema);
    await django.orm(`
task = tasks("${saved.name}").get()
task.kwargs = '{"note": "edited"}'
task.save()
tasks("${moved.name}").update(queue="media")
tasks("${disabled.name}").update(enabled=False)
tasks("${deleted.name}").delete()
add("${added.name}", "proj.tasks.encode", crontab=crontab(minute="0"), headers='{"_schema_name": "hooli"}')
add("once", one_off=True, clocked=clocked(now().replace(hour=13, minute=0)))`);
    await tidebeatHas("name = 'once'", 1);
    schedules = [{ ...saved, note: "edited" }, { ...moved, queue: "media" }, added, ...untouched];
    setClock("13:15");
    await arrive(13, "Tidebeat", [...schedules, once]);

    // Back: beat finds nothing due until the next hour, and leaves the paused and the finished alone.
    expect(await live.stop()).toMatchObject({ code: 0 });
    expect(live.stderr.match(/.*("level":"error"|unsent|occurrences skipped).*/g)).toBeNull();
    await startBeat();
    setClock("14:20");
    await arrive(14, "beat", schedules);
    await stopBeat();
    await until(() => withRedis(async (redis) => (await redis.exists(QUEUES)) === 0, broker));
    await Promise.all(workers.map((worker) => worker.stop()));
    await arrive(14, "beat", []);
    const counts = await django.orm(
      "print(json.dumps(dict(PeriodicTask.objects.values_list('name', 'total_run_count'))))",
    );
    expect(JSON.parse(counts)).toMatchObject({
      ...Object.fromEntries(untouched.map(({ name }) => [name, 15])),
      ...{ declared: 5, [added.name]: 2, [paused.name]: 13, [disabled.name]: 13, once: 0 },
    });
  }, 600_000);
});
