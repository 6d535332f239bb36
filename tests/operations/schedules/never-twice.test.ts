import { describe, expect, test } from "vitest";
import { range, seeded } from "../../core/timing/seeded.js";
import { databases, sql } from "../../support/index.js";
import { history, open, runsOf } from "./apps.js";

const [FIRST, SECOND, THIRD] = ["01:00", "02:00", "03:00"].map((time) => `2027-03-01 ${time}`);
const once = { name: "s", task: "work", at: FIRST };

describe.each(databases)("$name", ({ create }) => {
  test("a one-off that is moved and reverted does not repeat, also once its runs are pruned", async () => {
    const app = await open(await create());
    await app.schedules.create(once);
    await app.advance("90m");
    await app.schedules.update("s", { at: THIRD });
    await app.advance("2h");
    expect(await app.schedules.revert("s", 1)).toMatchObject({
      status: "ended",
      problem: "it has fired for 2027-03-01T01:00:00.000Z already",
    });
    // A past time for which it has not fired is still another time.
    await app.schedules.update("s", { at: SECOND });
    await app.settle();
    await app.schedules.update("s", { at: THIRD });
    await app.settle();
    expect(await history(app, "s")).toEqual(["03-01 01:00", "03-01 03:00", "03-01 02:00"]);

    await app.downFor("9d");
    await app.runs.prune();
    expect((await app.schedules.revert("s", 1)).problem).toContain("may have fired");
    await app.schedules.update("s", { description: "edited" });
    await app.settle();
    expect(await history(app, "s")).toEqual([]);
    await app.schedules.update("s", { at: "2027-03-01 04:00" });
    await app.settle();
    expect(await history(app, "s")).toEqual(["03-01 04:00"]);
  });

  test("a one-off that has fired stays ended through changes of zone, edits and pauses", async () => {
    const app = await open(await create());
    await app.schedules.create(once);
    await app.advance("1h");
    for (const patch of [
      { timezone: "America/New_York" },
      { description: "edited" },
      { enabled: false },
      { timezone: "America/Los_Angeles" },
      { enabled: true, pausedUntil: "2027-03-01T02:00Z" },
    ]) {
      expect((await app.schedules.update("s", patch)).nextRunAt).toBe(null);
    }
    await app.advance("1d");
    expect(await history(app, "s")).toEqual(["03-01 01:00"]);
  });

  test("a declaration, a file or a source that makes a one-off again does not fire it again", async () => {
    const database = await create();
    const schedules = [{ ...once, name: "declared" }];
    const file = JSON.stringify([{ ...once, name: "filed" }]);
    const first = await open(database, { schedules });
    await first.tenants.create({ id: "acme" });
    await first.schedules.apply(file);
    await first.schedules.create({ ...once, name: "copied", tenants: ["acme"] });
    await first.advance("2h");
    await first.close();
    for (const [now, runs] of [
      ["2027-03-01T02:00Z", 1],
      ["2027-03-20T02:00Z", 0],
    ]) {
      await sql(database, "DELETE FROM tidebeat_schedules WHERE status = 'ended'");
      const app = await open(database, {}, now);
      await app.runs.prune();
      await open(database, { schedules }, now).then((other) => other.close());
      await app.schedules.apply(file);
      await app.schedules.update("copied", { description: now });
      await app.settle();
      for (const name of ["declared", "filed", "acme: copied"]) {
        expect((await app.schedules.get(name)).status, name).toBe("ended");
      }
      const { items } = await app.runs.list({ task: "work" });
      expect(items).toHaveLength(3 * runs);
      await app.close();
    }
  });

  test("no series of edits, at any door, gives an occurrence a second run", async () => {
    const database = await create();
    const app = await open(database);
    await app.tenants.create({ id: "acme", timezone: "UTC" });
    const { schedules } = app;
    let fired = 0;
    for (const seed of range(1, Number(process.env.SEEDS ?? 4))) {
      const { pick, below } = seeded(seed * 7_919);
      const name = `s${seed}`;
      const start = Math.ceil(+app.now() / 3_600_000);
      const times = [0, 1, 2, 3].map((hour) =>
        new Date((start + hour) * 3_600_000).toISOString().slice(0, 16),
      );
      const zone = () => pick(["UTC", "Etc/GMT+1", "Etc/GMT-1"]);
      const sinceStart = () => ({ from: `${times[0]}Z`, to: app.now(), force: true });
      const steps = [
        () => schedules.update(name, { at: pick(times) }),
        () => schedules.update(name, { at: `${pick(times)}Z` }),
        () => schedules.update(name, { cron: "0 * * * *", catchUp: "all" }),
        () => schedules.update(name, { timezone: pick([zone(), "tenant"]) }),
        () => schedules.update(name, { tenants: pick([null, null, "all+public", ["acme"]]) }),
        async () => schedules.revert(name, 1 + below((await schedules.get(name)).version)),
        () => schedules.pause(name),
        () => schedules.resume(name),
        () => schedules.resume(name),
        () => schedules.reset(name),
        ...["public", "acme"].map((tenant) => async () => {
          if (await schedules.get({ tenant, name }))
            await schedules.backfill({ tenant, name }, sinceStart());
        }),
        () => app.tenants.update("acme", { timezone: zone() }),
        () =>
          sql(
            database,
            "UPDATE tidebeat_schedules SET cron = NULL, at = $1 WHERE name = $2 AND source_id IS NULL",
            [pick(times), name],
          ),
        () => app.advance("40m"),
        () => app.advance("40m"),
      ];
      await schedules.create({ name, task: "work", at: times[0] });
      for (let step = 0; step < 45; step++) {
        await pick(steps)().catch((error) => expect(error.message).toContain("has not come yet"));
        if (below(3) > 0) await app.settle();
      }
      await schedules.remove(name);
      const runs = (await runsOf(app, name)).filter(({ state }) => state !== "skipped");
      const occurrences = runs.map(
        ({ tenant, scheduledFor }) => `${tenant} ${scheduledFor.toISOString()}`,
      );
      expect(occurrences, `seed ${seed}`).toEqual([...new Set(occurrences)]);
      fired += runs.length;
    }
    expect(fired).toBeGreaterThan(8);
  });

  test("retiring and declaring again repeats nothing", async () => {
    const database = await create();
    let now = new Date("2027-03-01T00:00Z");
    for (const at of [FIRST, null, SECOND, null, FIRST, null, FIRST]) {
      const app = await open(database, { schedules: at ? [{ ...once, at }] : [] }, now);
      await app.advance("2h");
      now = app.now();
      await app.close();
    }
    expect(await history(await open(database, {}, now), "s")).toEqual([
      "03-01 01:00",
      "03-01 02:00",
    ]);
  });
});
