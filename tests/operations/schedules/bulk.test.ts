import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { listed, namesOf, open, refusal } from "./apps.js";

describe.each(databases)("$name", ({ create }) => {
  async function withSchedules() {
    const app = await open(await create());
    await app.schedules.createMany([
      { name: "feed.a", task: "poll", every: "1h", labels: { team: "news" } },
      { name: "feed.b", task: "poll", every: "5m", enabled: false },
      {
        name: "report",
        task: "work",
        cron: "0 9 * * *",
        labels: { team: "news" },
        startAt: "2027-06-01",
      },
    ]);
    return app;
  }

  test("a dry run tells what would change, and changes nothing", async () => {
    const app = await withSchedules();
    const before = await listed(app);
    const dryRun = true;
    for (const [result, names] of [
      [await app.schedules.updateMany({ every: "1h" }, { every: "2h" }, { dryRun }), ["feed.a"]],
      [await app.schedules.pauseMany({ task: "poll" }, { dryRun }), ["feed.a"]],
      [await app.schedules.resumeMany({ status: "paused" }, { dryRun }), ["feed.b"]],
      [
        await app.schedules.removeMany({ labels: { team: "news" } }, { dryRun }),
        ["feed.a", "report"],
      ],
    ]) {
      expect(result).toMatchObject({
        dryRun,
        count: names.length,
        sample: names.map((name) => ({ name })),
      });
    }
    expect(await listed(app)).toEqual(before);
  });

  test("each operation reaches what matches, and counts what it changed", async () => {
    const app = await withSchedules();
    expect(await app.schedules.updateMany({ name: "feed.*" }, { cron: "@daily" })).toMatchObject({
      count: 2,
      dryRun: false,
    });
    expect(await app.schedules.updateMany({ name: "feed.*" }, { cron: "@daily" })).toMatchObject({
      count: 0,
    });
    await app.schedules.pauseMany({ labels: { team: "news" } });
    await app.schedules.resumeMany({ cron: "@daily" });
    expect(await namesOf(app, { status: "active" })).toEqual(["feed.a", "feed.b"]);
    await app.schedules.removeMany({ status: "paused" });
    expect(await namesOf(app)).toEqual(["feed.a", "feed.b"]);
  });

  test("an edit that one of them cannot take changes none, and names that one", async () => {
    const app = await withSchedules();
    const before = await listed(app);
    const error = await refusal(app.schedules.updateMany({}, { endAt: "2027-05-01" }));
    expect(error).toMatchObject({
      field: "endAt",
      message: expect.stringMatching(/^schedule "report": endAt/),
    });
    for (const [match, patch, field] of [
      [{ taks: "poll" }, { priority: 1 }, "taks"],
      [{ task: "none" }, { priority: -1 }, "priority"],
      [{}, { name: "same" }, "name"],
      [undefined, { priority: 1 }, "the filter"],
    ]) {
      expect(await refusal(app.schedules.updateMany(match, patch))).toMatchObject({ field });
    }
    expect(await listed(app)).toEqual(before);
  });

  test("the schedule that prunes history is reached only by name", async () => {
    const app = await withSchedules();
    expect(await app.schedules.removeMany({})).toMatchObject({ count: 3 });
    expect(await app.schedules.pauseMany({ name: "tidebeat.cleanup" })).toMatchObject({ count: 1 });
  });

  test("more than a batch is edited once each, even by the field that it is matched on", async () => {
    const app = await open(await create());
    await app.schedules.createMany(
      Array.from({ length: 1100 }, (_, n) => ({ name: `s${n}`, task: "work", every: "1h" })),
    );
    const { count, sample } = await app.schedules.updateMany({ every: "1h" }, { every: "2h" });
    expect([count, sample.length]).toEqual([1100, 100]);
    expect(await namesOf(app, { every: "1h" })).toEqual([]);
    expect(await app.schedules.removeMany({ task: "work" })).toMatchObject({ count: 1100 });
  });
});
