import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { open, short } from "../schedules/apps.js";

describe.each(databases)("$name", ({ create }) => {
  /** `periods` gets "previousFired > scheduledFor" for each run of a daily report. */
  async function reporting(fields = {}) {
    const periods = [];
    const report = defineTask("report", {
      run: (_, { schedule, scheduledFor }) =>
        void periods.push(`${short(schedule.previousFired)} > ${short(scheduledFor)}`),
    });
    const app = await open(await create(), { tasks: [report] });
    await app.schedules.create({ name: "daily", task: report, cron: "0 9 * * *", ...fields });
    await app.advance("10h");
    return { app, periods };
  }

  test("a report after an outage knows its whole period, even once history is gone", async () => {
    const { app, periods } = await reporting({ catchUp: "latest", catchUpWithin: "1 day" });
    await app.runs.removeMany({ schedule: "daily" });
    await app.schedules.update("daily", { cron: "0 8 * * *" });
    await app.downFor("3 days");
    await app.schedules.trigger("daily");
    await app.advance("1 day");
    expect(periods).toEqual([
      "null > 03-01 09:00",
      "03-01 09:00 > 03-04 08:00",
      "03-04 08:00 > 03-04 10:00",
      "03-04 08:00 > 03-05 08:00",
    ]);
  });

  test("runs that catch up follow one another, and a retry keeps its period", async () => {
    const { app, periods } = await reporting({ catchUp: "all", catchUpWithin: "7 days" });
    await app.downFor("2 days");
    await app.runs.retry((await app.runs.list({ schedule: "daily" })).items[0].id);
    await app.settle();
    expect(periods.slice(1).sort()).toEqual([
      "03-01 09:00 > 03-02 09:00",
      "03-02 09:00 > 03-03 09:00",
      "03-02 09:00 > 03-03 09:00",
    ]);
  });

  test("a backfill fits between the runs that there are, and the next run follows it", async () => {
    const { app, periods } = await reporting();
    for (const step of ["pause", "resume", "pause"]) {
      await app.schedules[step]("daily");
      await app.advance("1 day");
    }
    await app.schedules.backfill("daily", { from: "2027-03-01", to: "2027-03-04" });
    await app.schedules.resume("daily");
    await app.advance("1 day");
    expect(periods.slice(2)).toEqual([
      "03-01 09:00 > 03-02 09:00",
      "03-03 09:00 > 03-04 09:00",
      "03-04 09:00 > 03-05 09:00",
    ]);
  });
});
