import { describe, expect, test } from "vitest";
import { connect } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { history, nextOf, open, runsOf } from "./apps.js";

describe.each(databases)("$name", ({ create }) => {
  test("an hourly schedule that is down from 00:55 to 01:55 records 01:00 as skipped, and waits", async () => {
    const app = await open(await create());
    await app.schedules.create({ name: "s", task: "work", cron: "0 * * * *" });
    await app.advance("55m");
    await app.downFor("1h");
    expect(await history(app, "s")).toEqual(["03-01 01:00 skipped"]);
    expect(await app.schedules.get("s")).toMatchObject({ runCount: 0, lastRunAt: null });
    expect(await nextOf(app, "s")).toBe("03-01 02:00");
  });

  test("a daily schedule paused in bulk on Monday and resumed on Wednesday at 15:00 waits for Thursday", async () => {
    const app = await open(await create());
    await app.schedules.create({ name: "s", task: "work", cron: "0 9 * * *" });
    await app.advanceTo("2027-03-01T12:00Z");
    await app.schedules.pauseMany({ task: "work" });
    await app.advanceTo("2027-03-03T15:00Z");
    await app.schedules.resumeMany({ task: "work" });
    await app.advance("1 day");
    expect(await history(app, "s")).toEqual(["03-01 09:00", "03-04 09:00"]);
  });

  test("startAt holds a cron back and sets an interval's phase, and bothers no other schedule", async () => {
    const app = await open(await create(), {}, "2027-03-01T14:00Z");
    await app.schedules.createMany([
      { name: "begun", task: "work", cron: "0 15 * * *", startAt: "2027-03-01 13:58" },
      { name: "later", task: "work", cron: "* * * * *", startAt: "2027-06-01" },
      { name: "phased", task: "work", every: "1h", startAt: "2027-03-01 16:44" },
      { name: "quick", task: "work", every: "10s", maxRuns: 3 },
      { name: "now", task: "work", every: "1 day", startAt: new Date("2027-03-01T13:59:59Z") },
    ]);
    await app.advance("4h");
    expect(await history(app, "begun")).toEqual(["03-01 15:00"]);
    expect(await history(app, "later")).toEqual([]);
    expect(await history(app, "phased")).toEqual(["03-01 16:44", "03-01 17:44"]);
    expect(await history(app, "quick")).toEqual(["10", "20", "30"].map((s) => `03-01 14:00:${s}`));
    expect(await history(app, "now")).toEqual(["03-01 13:59:59"]);
  });

  test("a new 3-day interval runs after 3 days, while it and others are edited", async () => {
    const app = await open(await create());
    await app.schedules.createMany(
      ["slow", "other"].map((name) => ({ name, task: "work", every: "3 days" })),
    );
    for (let step = 1; step <= 12; step++) {
      await app.schedules.update("other", { every: `${step + 10}h` });
      await app.schedules.update("slow", { description: `edit ${step}` });
      await app.advance("6h");
    }
    expect(await history(app, "slow")).toEqual(["03-04 00:00"]);
  });

  test("a schedule added at second 59 takes that minute from no other", async () => {
    const app = await open(await create());
    await app.schedules.create({ name: "old", task: "work", cron: "* * * * *" });
    await app.advance("59s");
    await app.schedules.create({ name: "new", task: "work", cron: "* * * * *" });
    await app.advance("1s");
    expect([await history(app, "old"), await history(app, "new")]).toEqual([
      ["03-01 00:01"],
      ["03-01 00:01"],
    ]);
  });

  test("a daily interval at 23:55 that is down until 00:05 runs late once, and does not drift", async () => {
    const app = await open(await create(), {}, "2027-03-01T23:50Z");
    await app.schedules.create({
      name: "s",
      task: "work",
      every: "1 day",
      startAt: "2027-03-01 23:55",
    });
    await app.downFor("15m");
    expect(await history(app, "s")).toEqual(["03-01 23:55"]);
    expect(await nextOf(app, "s")).toBe("03-02 23:55");
  });

  test("two one-offs at one instant both fire, and neither again after a restart, edit or reset", async () => {
    const database = await create();
    const schedules = ["a", "b"].map((name) => ({ name, task: "work", at: "2027-03-01 00:05" }));
    const first = await open(database, { schedules });
    await first.advance("5m");
    await first.close();
    const app = await open(database, { schedules }, first.now());
    await app.schedules.pause("a");
    await app.schedules.resume("a");
    await app.schedules.reset("a");
    await app.schedules.update("b", { timezone: "America/New_York", description: "edited" });
    await app.advance("1 day");
    expect([await history(app, "a"), await history(app, "b")]).toEqual([
      ["03-01 00:05"],
      ["03-01 00:05"],
    ]);
    await app.schedules.update("a", { at: "2027-03-02 01:00" });
    await app.advance("1h");
    expect(await history(app, "a")).toEqual(["03-01 00:05", "03-02 01:00"]);
  });

  test("a one-off in the past fires now, unless its time went by during a pause", async () => {
    const app = await open(await create());
    await app.schedules.create({ name: "past", task: "work", at: "2027-02-01 12:00" });
    await app.schedules.create({
      name: "paused",
      task: "work",
      at: "2027-03-01 01:00",
      enabled: false,
    });
    await app.advance("2h");
    for (const action of ["resume", "pause", "resume"]) await app.schedules[action]("paused");
    await app.settle();
    expect(await history(app, "past")).toEqual(["02-01 12:00"]);
    expect(await history(app, "paused")).toEqual(["03-01 01:00 skipped"]);
  });

  test("once endAt has passed there are no runs, and it shows as ended", async () => {
    const app = await open(await create());
    await app.schedules.createMany([
      { name: "over", task: "work", every: "1m", endAt: "2027-02-01" },
      { name: "ending", task: "work", every: "1h", endAt: "2027-03-01 02:00" },
    ]);
    await app.advance("3h");
    expect([await history(app, "over"), await history(app, "ending")]).toEqual([
      [],
      ["03-01 01:00"],
    ]);
    for (const name of ["over", "ending"]) {
      expect(await app.schedules.get(name)).toMatchObject({ status: "ended", nextRunAt: null });
    }
  });

  test("through a change of the clocks, a wall time fires once", async () => {
    const app = await open(
      await create(),
      { defaults: { timezone: "America/New_York" } },
      "2021-03-13T12:00Z",
    );
    await app.schedules.create({ name: "gap", task: "work", cron: "30 2 * * *", maxRuns: 2 });
    await app.schedules.create({ name: "twice", task: "work", cron: "30 1 7 11 *" });
    await app.advance("2 days");
    expect(await history(app, "gap")).toEqual(["03-14 07:00", "03-15 06:30"]);
    await app.downFor("236 days");
    await app.advance("2 days");
    expect(await history(app, "twice")).toEqual(["11-07 05:30"]);
  });

  describe("an edit while no scheduler is up", () => {
    /** The editor's clock is at 03:10, and nothing has fired since midnight. */
    async function editLate(fields, patch) {
      const database = await create();
      const first = await open(database);
      await first.schedules.create({
        name: "s",
        task: "work",
        cron: "0 * * * *",
        catchUp: "all",
        ...fields,
      });
      await first.close();
      const now = new Date("2027-03-03T03:10Z");
      const editor = await connect({ database, clock: { now: () => +now } });
      await editor.schedules.update("s", patch).finally(() => editor.close());
      return open(database, {}, now);
    }

    test("leaves what is overdue to run, with the new input", async () => {
      const app = await editLate({ cron: "0 9 * * *" }, { input: { edited: true } });
      expect(await runsOf(app, "s")).toMatchObject(
        [1, 2].map(() => ({ input: { edited: true }, state: "succeeded" })),
      );
    });

    test("records what a new timing drops", async () => {
      const app = await editLate({}, { cron: "30 * * * *" });
      expect(await runsOf(app, "s")).toMatchObject([
        { state: "skipped", reason: expect.stringContaining("51 occurrences") },
      ]);
    });

    test("drops only the dates that a new exception names", async () => {
      const app = await editLate({ cron: "0 9 * * *" }, { except: ["2027-03-01"] });
      expect(await history(app, "s")).toEqual(["03-01 09:00 skipped", "03-02 09:00"]);
    });
  });
});
