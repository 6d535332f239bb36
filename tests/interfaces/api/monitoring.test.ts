import assert from "node:assert";
import { describe, expect, test, vi } from "vitest";
import { connect, defineTask } from "../../../src/index.js";
import {
  cleanUp,
  databases,
  postgres,
  services,
  sql,
  sqlite,
  startProxy,
  until,
} from "../../support/index.js";
import { openSite } from "./site.js";

async function scrape(site) {
  const { text, headers } = await site.send("GET /metrics");
  expect(headers.get("content-type")).toContain("text/plain; version=0.0.4");
  const samples = [...text.matchAll(/^tidebeat_(.+) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

describe.each(databases)("metrics on $name", ({ create }) => {
  test("show lag and depth, and another node's outcomes, lateness and durations", async () => {
    const database = await create();
    const site = await openSite(database);
    const { beat, clock } = site;
    await beat.schedules.create({ name: "overdue", task: "work", every: "1m" });
    const runs = [await beat.enqueue("work"), await beat.enqueue("work", { fail: true })];
    await beat.enqueue("work", {}, { delay: "1d" });
    clock.at += 90_000;
    expect(await scrape(site)).toMatchObject({
      scheduler_lag_seconds: 30,
      'nodes{role="worker"}': 0,
      'queue_depth{queue="default",state="pending"}': 2,
      'queue_depth{queue="default",state="scheduled"}': 1,
      'queue_wait_seconds{queue="default"}': 90,
    });

    const work = defineTask("work", {
      run({ fail }) {
        if (fail) throw new Error("no");
        clock.at += 2_000;
      },
    });
    const other = await connect({ database, clock, tasks: [work], logLevel: "silent" });
    cleanUp(() => other.close());
    await other.start({ only: ["worker"] });
    await Promise.all(runs.map(({ id }) => beat.runs.wait(id)));
    const after = await scrape(site);
    expect(after).toMatchObject({
      'nodes{role="worker"}': 1,
      'queue_depth{queue="default",state="pending"}': 0,
      'queue_wait_seconds{queue="default"}': 0,
      'runs_total{task="work",state="succeeded"}': 1,
      'runs_total{task="work",state="failed"}': 1,
      'run_lateness_seconds_bucket{le="60"}': 0,
      'run_lateness_seconds_bucket{le="300"}': 2,
      'run_duration_seconds_bucket{le="5",task="work"}': 2,
    });
    expect(after['run_duration_seconds_sum{task="work"}']).toBeGreaterThanOrEqual(2);
  });

  test("start at 0 for each task that may run, and show incidents and last successes", async () => {
    const database = await create();
    const tasks = [defineTask("work", { run: ({ fail }) => assert(!fail) })];
    const site = await openSite(database, { tasks });
    const { beat, clock } = site;
    await beat.schedules.create({ name: "python's", task: "py.report", every: "7d" });
    const lastSuccess = 'task_last_success_timestamp_seconds{task="work"}';
    const before = await scrape(site);
    expect(before).toMatchObject({
      'runs_total{task="work",state="failed"}': 0,
      'runs_total{task="py.report",state="failed"}': 0,
      'incidents_open{kind="failed"}': 0,
    });
    expect(before).not.toHaveProperty([lastSuccess]);

    async function run(input) {
      clock.at += 1_000;
      const { id } = await beat.enqueue("work", input);
      await beat.start({ only: ["worker"] });
      await until(async () => (await beat.runs.get(id)).finishedAt);
      await beat.stop();
      return clock.at / 1000;
    }
    const first = await run({});
    await run({ fail: true });
    expect(await scrape(site)).toMatchObject({
      [lastSuccess]: first,
      'runs_total{task="work",state="failed"}': 1,
      'incidents_open{kind="failed"}': 1,
    });

    // Neither a pause in scraping nor a restart loses a success.
    const second = await run({});
    clock.at += 3_600_000;
    const restarted = await connect({ database, clock, logLevel: "silent" });
    cleanUp(() => restarted.close());
    const headers = { authorization: `Bearer ${site.adminKey}` };
    const answer = await restarted.handler()(new Request("http://beat.test/metrics", { headers }));
    expect(await answer.text()).toContain(`${lastSuccess} ${second}\n`);
    expect(await scrape(site)).toMatchObject({
      [lastSuccess]: second,
      'incidents_open{kind="failed"}': 0,
    });
  });

  test("count each run once, under a bounded number of labels", async () => {
    const site = await openSite(await create());
    const { beat, clock } = site;
    const total = (samples, prefix) =>
      Object.entries(samples).reduce(
        (sum, [name, n]) => sum + (name.startsWith(prefix) ? n : 0),
        0,
      );
    const names = (samples, label) =>
      new Set(Object.keys(samples).flatMap((name) => name.match(`${label}="t.*?",`) ?? [])).size;
    await beat.enqueueMany(
      Array.from({ length: 2_100 }, (_, n) => ({ task: `t${n % 150}`, queue: `t${n % 150}` })),
    );
    const waiting = await scrape(site);
    expect([total(waiting, "queue_depth"), names(waiting, "queue")]).toEqual([2_100, 100]);
    await beat.runs.cancelMany({});
    for (const pause of [0, 0, 5_000, 60_000, 0]) {
      clock.at += pause;
      const samples = await scrape(site);
      expect([total(samples, "runs_total"), names(samples, "task")]).toEqual([2_100, 100]);
    }
    await beat.runs.cancel((await beat.enqueue('say "hi"\\')).id);
    expect(total(await scrape(site), "runs_total")).toBe(2_101);
  });
});

describe("/healthz", () => {
  const health = async (site) => {
    const { status, json } = await site.send("GET /healthz", { key: null });
    return { status, ...json };
  };

  test.skipIf(!services.postgres)(
    "is 503 while the database is away, and hides where it is",
    async () => {
      const proxy = await startProxy(await postgres.create());
      const site = await openSite(proxy.url);
      expect(await health(site)).toEqual({ status: 200, ok: true, problems: [] });
      proxy.refuse();
      expect(await health(site)).toEqual({
        status: 503,
        ok: false,
        problems: ["the database does not answer"],
      });
      const { json, text } = await site.api("GET /runs");
      expect(json).toMatchObject({ status: 503, code: "unavailable" });
      expect(text).not.toContain("127.0.0.1");
      proxy.restore();
      await until(async () => (await health(site)).ok);
    },
  );

  test("is 503 when a loop of this node has been failing for long", async () => {
    const database = await sqlite.create();
    const site = await openSite(database, { maxInterval: "20ms" });
    await site.beat.start({ only: ["scheduler"] });
    await sql(database, "ALTER TABLE tidebeat_schedules RENAME TO mislaid");
    const real = performance.now.bind(performance);
    let ahead = 0;
    const spy = vi.spyOn(performance, "now").mockImplementation(() => real() + ahead);
    cleanUp(() => spy.mockRestore());
    await expect
      .poll(() => {
        ahead += 31_000;
        return health(site);
      })
      .toMatchObject({
        status: 503,
        problems: expect.arrayContaining(["the scheduler loop is stuck"]),
      });

    const { json } = await site.api("GET /schedules");
    expect(json.status).toBeGreaterThanOrEqual(500);
    expect(json.detail).not.toContain("tidebeat_schedules");
    expect(JSON.stringify(site.errors.filter(({ path }) => path))).toContain("tidebeat_schedules");
  });
});
