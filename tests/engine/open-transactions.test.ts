// Slow: nodes run on the real clock while a transaction stays open.
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { gate, inState, noop, open } from "../operations/runs/apps.js";
import { cleanUp, missing, postgres, sql, sqlite, until } from "../support/index.js";

const broken = defineTask("broken", { attempts: 1, run: () => Promise.reject(new Error("no")) });

/** A started node with another tenant's schedule. A wait for a lock would outlast the test. */
async function beside(database, config = {}, source = database) {
  const [errors, held] = [[], gate()];
  const slow = defineTask("slow", { run: () => held.opened });
  const logger = { debug() {}, info() {}, warn() {}, error: (fields) => errors.push(fields) };
  const tasks = [noop, slow, broken];
  const beat = await open(source, { tasks, logger, databaseTimeout: "10m", ...config });
  await beat.tenants.create({ id: "other" });
  const other = beat.tenant("other");
  await other.schedules.create({ name: "tick", task: noop, every: "100ms" });
  const client = new pg.Client(database);
  await client.connect();
  cleanUp(() => client.end());
  await beat.start();
  // Not through the app, whose connections may be used up.
  const ticks = async () => {
    const done =
      "SELECT count(*) FROM tidebeat_runs WHERE tenant = 'other' AND state = 'succeeded'";
    return Number((await sql(database, done))[0].count);
  };
  return {
    beat,
    errors,
    finishSlow: held.open,
    end: (how) => client.query(how),
    begin: () => client.query("BEGIN").then(() => beat.within(client)),
    client,
    async othersGoOn() {
      const before = await ticks();
      await until(async () => (await ticks()) >= before + 5, { what: "five more ticks" });
    },
  };
}

const skipsOf = async (beat, schedule) =>
  (await beat.runs.list({ schedule, state: "skipped" })).items;

describe.skipIf(missing("postgres"))("while a transaction is open on PostgreSQL", () => {
  test("a run that it has cancelled waits alone for its outcome, and keeps it after a rollback", async () => {
    const { beat, begin, end, finishSlow, othersGoOn, errors } = await beside(
      await postgres.create(),
    );
    const run = await inState(beat, await beat.enqueue("slow"), "running");
    await (await begin()).runs.cancel(run.id);
    finishSlow("done");
    await othersGoOn();
    await inState(beat, await beat.enqueue(noop), "succeeded");
    await end("ROLLBACK");
    expect(await inState(beat, run, "succeeded")).toMatchObject({ attempt: 1, result: "done" });
    expect(errors).toEqual([]);
  });

  test("a schedule that must replace such a run waits alone", async () => {
    const { beat, begin, end, othersGoOn, errors } = await beside(await postgres.create());
    await beat.schedules.create({
      name: "sync",
      task: "unserved",
      every: "1h",
      overlap: "replace",
    });
    const earlier = await beat.schedules.trigger("sync");
    await (await begin()).runs.cancel(earlier.id);
    await beat.schedules.update("sync", { every: "100ms" });
    await othersGoOn();
    expect(await beat.schedules.get("sync")).toMatchObject({ runCount: 0, status: "active" });
    await end("ROLLBACK");
    await inState(beat, earlier, "cancelled");
    expect(errors).toEqual([]);
  });

  test("a failure or an expiry that needs a streak which it is adding waits alone", async () => {
    const { beat, begin, end, othersGoOn, errors } = await beside(await postgres.create());
    await beat.tasks.pause(broken);
    await beat.schedules.create({ name: "fails", task: broken, every: "1h" });
    await beat.schedules.create({ name: "lapses", task: "unserved", every: "1h", expiresIn: "1s" });
    const failing = await beat.schedules.trigger("fails");
    const lapsing = await beat.schedules.trigger("lapses");
    const inside = await begin();
    for (const name of ["fails", "lapses"])
      await inside.schedules.update(name, { alertAfter: "1d" });
    await beat.tasks.resume(broken);
    await inState(beat, await beat.enqueue("unserved", {}, { expiresIn: "1s" }), "expired");
    await othersGoOn();
    await end("COMMIT");
    await inState(beat, failing, "failed");
    await inState(beat, lapsing, "expired");
    expect(errors.filter(({ task }) => task !== "broken")).toEqual([]);
  });

  test.each(["a URL", "the application's pool"])(
    "calls that wait for its key use up none of the node's connections, given %s",
    async (given) => {
      const database = await postgres.create();
      const pool = new pg.Pool({ connectionString: database, max: 3 });
      cleanUp(() => pool.end());
      const { beat, begin, end, othersGoOn } = await beside(
        database,
        {},
        given === "a URL" ? database : pool,
      );
      const first = await (await begin()).enqueue(noop, {}, { key: "digest" });
      const calls = Array.from({ length: 25 }, () => beat.enqueue(noop, {}, { key: "digest" }));
      await othersGoOn();
      await end("COMMIT");
      expect(new Set((await Promise.all(calls)).map(({ id }) => id))).toEqual(new Set([first.id]));
    },
  );

  test("whatever else it has written, another tenant's runs of every kind start and end", async () => {
    const limits = { queues: { limited: { concurrency: 1, rateLimit: { limit: 50, per: "1s" } } } };
    const { beat, begin, end, othersGoOn, errors } = await beside(await postgres.create(), {
      limits,
      tenantDefaults: { maxWaitingRuns: 1_000, maxSchedules: 100 },
    });
    for (const id of ["busy", "leaving"]) {
      await beat.tenants.create({ id });
      await beat.tenant(id).schedules.create({ name: "tick", task: noop, every: "100ms" });
      await inState(beat, await beat.tenant(id).enqueue(broken), "failed");
    }
    await beat.schedules.create({ name: "all", task: noop, every: "1h", tenants: "all" });
    const waiting = await beat.tenant("busy").enqueue(noop, {}, { delay: "1s", queue: "limited" });
    const inside = await begin();
    const busy = inside.tenant("busy");
    // On a slow machine it may have run already.
    await busy.runs.reschedule(waiting.id, { delay: "1h" }).catch(({ code }) => {
      expect(code).toBe("conflict");
    });
    await busy.enqueue(noop, {}, { key: "k", queue: "limited" });
    await busy.runs.retryMany({ state: "failed", retried: false });
    await busy.runs.removeMany({ state: "succeeded" });
    await busy.schedules.trigger("tick");
    await busy.schedules.pauseMany({});
    await inside.schedules.update("all", { every: "2h" });
    await inside.tenants.update("busy", { timezone: "Asia/Tokyo" });
    await inside.tenants.remove("leaving");
    await inside.calendars.upsert({ name: "bank" });
    await inside.queues.limit("limited", { concurrency: 2 });
    await inside.tasks.pause(broken);
    await inside.runs.prune();

    const other = beat.tenant("other");
    await inState(beat, await other.enqueue(noop, {}, { queue: "limited" }), "succeeded");
    await inState(beat, await other.enqueue(noop, {}, { delay: "1200ms" }), "succeeded");
    await inState(beat, await other.enqueue("unserved", {}, { expiresIn: "100ms" }), "expired");
    await inState(beat, await other.enqueue(broken), "failed");
    expect(await other.alerts.list()).toMatchObject([{ task: "broken" }]);
    await othersGoOn();
    await end("ROLLBACK");
    await inState(beat, waiting, "succeeded");
    expect(errors.filter(({ task }) => task !== "broken")).toEqual([]);
  });

  test("a schedule that it has locked for seconds drops no occurrence", async () => {
    const { beat, client, end, othersGoOn } = await beside(await postgres.create());
    await beat.schedules.create({ name: "locked", task: noop, every: "200ms" });
    await client.query("BEGIN; SELECT FROM tidebeat_schedules WHERE name = 'locked' FOR UPDATE");
    const began = Date.now();
    while (Date.now() - began < 3_000) await othersGoOn();
    await end("COMMIT");
    await until(async () => (await beat.schedules.get("locked")).runCount >= 14);
    expect(await skipsOf(beat, "locked")).toEqual([]);
  });
});

describe.each([
  { ...sqlite, lock: (file) => new Sqlite(file, { timeout: 30_000 }).exec("BEGIN IMMEDIATE") },
  {
    ...postgres,
    async lock(url) {
      const client = new pg.Client(url);
      await client.connect();
      await client.query("BEGIN; LOCK TABLE tidebeat_schedules");
      return { close: () => client.end() };
    },
  },
])("$name", ({ kind, create, lock }) => {
  test.skipIf(kind === "postgres" && missing("postgres"))(
    "a scheduler that waits for a lock on all schedules counts that as its backlog",
    async () => {
      const clock = { at: Date.now(), now: () => clock.at };
      const database = await create();
      const beat = await open(database, { clock, maxInterval: "100ms", lease: "1h" });
      await beat.schedules.create({ name: "s", task: "t", every: "1s" });
      await beat.start({ only: ["scheduler"] });
      clock.at += 1_000;
      await until(async () => (await beat.schedules.get("s")).runCount === 1);
      const holder = await lock(database);
      // Longer than any batch may take, in steps that the scheduler sees go by.
      for (let second = 0; second < 14; second++) {
        await sleep(260);
        clock.at += 1_000;
      }
      await holder.close();
      await until(async () => +(await beat.schedules.get("s")).nextRunAt > clock.at);
      expect(await beat.schedules.get("s")).toMatchObject({ runCount: 15 });
    },
  );
});
