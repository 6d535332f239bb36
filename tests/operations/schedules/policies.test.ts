import { describe, expect, test } from "vitest";
import { connect, defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { history, nextOf, open, refusal, runsOf } from "./apps.js";

const hourly = { name: "s", task: "work", cron: "0 * * * *" };
const at = (...runs: string[]) => runs.map((run) => `03-01 ${run}`);

describe.each(databases)("$name", ({ create }) => {
  test("catch-up decides what an outage from 00:00 to 03:10 leaves", async () => {
    const app = await open(await create());
    const cases = [
      [{}, at("01:00 skipped", "03:00"), "2 occurrences"],
      [{ catchUpWithin: "5m" }, at("01:00 skipped"), "3 occurrences"],
      [{ catchUp: "none" }, at("01:00 skipped"), "3 occurrences"],
      [{ catchUp: "all" }, at("01:00", "02:00", "03:00")],
      [
        { catchUp: "all", catchUpWithin: "90m" },
        at("01:00 skipped", "02:00", "03:00"),
        "1 occurrence",
      ],
      [{ catchUp: "all", maxRuns: 2 }, at("01:00", "02:00")],
      [{ cron: null, at: "2027-03-01 00:30" }, at("00:30")],
      [
        { cron: null, at: "2027-03-01 00:30", catchUp: "none" },
        at("00:30 skipped"),
        "1 occurrence",
      ],
      [{ cron: null, every: "1s" }, at("00:00:01 skipped", "03:10"), "over 1,000"],
    ];
    await app.schedules.createMany(
      cases.map(([fields], n) => ({ ...hourly, name: `s${n}`, ...fields })),
    );
    await app.downFor("3h10m");
    for (const [n, [, expected, count]] of cases.entries()) {
      expect(await history(app, `s${n}`), `case ${n}`).toEqual(expected);
      if (count) expect((await runsOf(app, `s${n}`))[0].reason).toContain(count);
      const { runCount } = await app.schedules.get(`s${n}`);
      expect(runCount).toBe(expected.filter((run) => !run.endsWith("skipped")).length);
    }
  });

  test("a schedule follows the app's default policy, also when that changes", async () => {
    const database = await create();
    const first = await open(database, { defaults: { catchUp: "none" } });
    expect(await first.schedules.create(hourly)).toMatchObject({ catchUp: "none" });
    await first.close();
    const app = await open(database, { defaults: { catchUp: "all", timezone: "Asia/Kolkata" } });
    await app.downFor("2h");
    expect(await history(app, "s")).toEqual(at("00:30", "01:30"));
  });

  test("a script's own defaults go into what it saves, and move no other schedule", async () => {
    const database = await create();
    const app = await open(database);
    await app.schedules.create(hourly);
    const script = await connect({
      database,
      defaults: { timezone: "Asia/Kolkata" },
      clock: { now: () => +app.now() },
    });
    await script.schedules.create({ ...hourly, name: "its own" }).finally(() => script.close());
    await app.advance("1h");
    expect([await history(app, "s"), await history(app, "its own")]).toEqual([
      at("01:00"),
      at("00:30"),
    ]);
  });

  test("overlap decides what happens while an earlier run is unfinished", async () => {
    const app = await open(await create());
    const policies = ["allow", "skip", "queue", "replace"];
    await app.schedules.createMany(
      policies.map((overlap) => ({ ...hourly, name: overlap, overlap })),
    );
    await app.tasks.pause("work");
    await app.advance("2h");
    expect(await history(app, "allow")).toEqual(at("01:00 pending", "02:00 pending"));
    expect(await history(app, "skip")).toEqual(at("01:00 pending", "02:00 skipped"));
    expect(await history(app, "queue")).toEqual(at("01:00 pending", "02:00 scheduled"));
    expect(await history(app, "replace")).toEqual(at("01:00 cancelled", "02:00 pending"));
    await app.tasks.resume("work");
    await app.advance("1h");
    expect(await history(app, "skip")).toEqual(at("01:00", "02:00 skipped", "03:00"));
    expect(await history(app, "queue")).toEqual(at("01:00", "02:00", "03:00"));
  });

  test('overlap "queue" keeps the order through retries, and goes on after a cancel', async () => {
    const started = [];
    const work = defineTask("work", {
      attempts: 2,
      backoff: () => "90m",
      run(_, { scheduledFor, attempt }) {
        started.push(`${scheduledFor.getUTCHours()}.${attempt}`);
        if (attempt === 1 && scheduledFor.getUTCHours() < 3) throw new Error("again");
      },
    });
    const app = await open(await create(), { tasks: [work] });
    await app.schedules.create({ ...hourly, overlap: "queue" });
    await app.advance("3h");
    await app.runs.cancel((await runsOf(app, "s"))[1].id);
    await app.settle();
    expect(started).toEqual(["1.1", "1.2", "2.1", "3.1"]);
  });

  test("jitter spreads the starts within its bound, and leaves the occurrence", async () => {
    const app = await open(await create());
    await app.schedules.createMany(
      Array.from({ length: 8 }, (_, n) => ({ ...hourly, name: `s${n}`, jitter: "10m" })),
    );
    await app.advance("70m");
    const { items } = await app.runs.list({ task: "work", state: "succeeded" });
    expect(items.map(({ scheduledFor }) => scheduledFor)).toEqual(
      Array(8).fill(new Date("2027-03-01T01:00Z")),
    );
    const delays = items.map(({ startedAt, scheduledFor }) => startedAt - scheduledFor);
    expect(new Set(delays).size).toBe(8);
    expect(Math.min(...delays)).toBeGreaterThanOrEqual(0);
    expect(Math.max(...delays)).toBeLessThanOrEqual(600_000);
  });

  test("a pause until a date ends by itself, in the schedule's zone, and keeps an interval's phase", async () => {
    const app = await open(await create());
    await app.schedules.create({ ...hourly, timezone: "Asia/Tokyo" });
    await app.schedules.create({ name: "phased", task: "work", every: "70m" });
    const paused = await app.schedules.pause("s", { until: "2027-03-01 12:00" });
    expect(paused).toMatchObject({ status: "paused", pausedUntil: new Date("2027-03-01T03:00Z") });
    await app.schedules.pause("phased", { until: new Date("2027-03-01T03:00Z") });
    await app.advance("4h");
    expect(await history(app, "s")).toEqual(at("03:00", "04:00"));
    expect(await history(app, "phased")).toEqual(at("03:30"));
    expect(await app.schedules.get("s")).toMatchObject({ status: "active" });
  });

  test("a pause until a time that is past is refused, and resumes nothing", async () => {
    const app = await open(await create());
    await app.schedules.create({ ...hourly, timezone: "Asia/Tokyo", enabled: false });
    for (const until of ["2027-03-01 08:00", "2027-02-28T23:00Z", new Date(0)]) {
      expect(await refusal(app.schedules.pause("s", { until }))).toMatchObject({ field: "until" });
      expect(await refusal(app.schedules.pauseMany({}, { until }))).toMatchObject({
        field: "until",
      });
    }
    expect(await app.schedules.get("s")).toMatchObject({ status: "paused", version: 1 });
  });

  test("failures in a row pause a schedule; a success or a resume starts the count over", async () => {
    const work = defineTask("work", {
      run(_, { scheduledFor }) {
        if (scheduledFor.getUTCHours() !== 2) throw new Error("down");
      },
    });
    const app = await open(await create(), { tasks: [work] });
    await app.schedules.create({ ...hourly, pauseAfterFailures: 2 });
    await app.advance("6h");
    expect(await history(app, "s")).toEqual(
      at("01:00 failed", "02:00", "03:00 failed", "04:00 failed"),
    );
    expect(await app.schedules.get("s")).toMatchObject({
      status: "paused",
      problem: "paused after 2 failures in a row",
    });
    await app.schedules.resume("s");
    await app.advance("1h");
    expect(await app.schedules.get("s")).toMatchObject({ status: "active", problem: null });
  });

  test("except passes over dates of the schedule's zone, and records no skip", async () => {
    const app = await open(await create());
    const except = ["2027-03-02", "2027-03-04..2027-03-05"];
    await app.schedules.create({ ...hourly, cron: "0 8 * * *", timezone: "Asia/Tokyo", except });
    await app.advance("5 days");
    expect(await history(app, "s")).toEqual(["03-02 23:00", "03-05 23:00"]);
    await app.schedules.update("s", { except: ["2027-03-07"] });
    expect(await nextOf(app, "s")).toBe("03-07 23:00");
    await app.schedules.update("s", { except: null });
    expect(await nextOf(app, "s")).toBe("03-06 23:00");
  });

  test("a cron takes the last day, the last Friday and the second Monday", async () => {
    const app = await open(await create());
    for (const [cron, next] of [
      ["0 9 L * *", "03-31 09:00"],
      ["0 9 * * 5L", "03-26 09:00"],
      ["0 9 * * mon#2", "03-08 09:00"],
    ]) {
      await app.schedules.upsert({ ...hourly, cron });
      expect(await nextOf(app, "s")).toBe(next);
    }
  });
});
