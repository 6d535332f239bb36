import { expect, test } from "vitest";
import { range, seeded } from "../../core/timing/seeded.js";
import { open, runsOf } from "../schedules/apps.js";

const DAY = 86_400_000;
const START = Date.parse("2027-03-01");
const dateOf = (instant) => new Date(instant).toISOString().slice(0, 10);

// Each is due once a month, and no closure below is long enough to move it out of its month.
const MONTHLY = {
  next: { cron: "0 17 10 * *", onClosedDay: "next" },
  previous: { cron: "0 17 20 * *", onClosedDay: "previous" },
  fourth: { cron: "0 17 * * *", workday: 4 },
  last: { cron: "0 17 * * *", workday: -1 },
};

test.each([1, 2])(
  "whatever is edited when, no month fires twice, and none is lost without a record (seed %i)",
  async (seed) => {
    const { below, pick } = seeded(seed);
    const app = await open(":memory:", { retention: "1000 days" });
    await app.calendars.upsert({ name: "bank" });
    const common = { task: "work", calendar: "bank", catchUp: "all", catchUpWithin: "30 days" };
    await app.schedules.createMany(
      Object.entries(MONTHLY).map(([name, timing]) => ({ name, ...common, ...timing })),
    );
    await app.schedules.pause("tidebeat.cleanup");
    while (+app.now() < START + 270 * DAY) {
      await app[pick(["advance", "downFor"])](`${1 + below(90)}h`);
      const holidays = range(-3, 3)
        .filter(() => below(2) === 0)
        .map((days) => dateOf(+app.now() + days * DAY));
      await app.calendars.upsert({ name: "bank", holidays });
    }
    await app.advanceTo("2028-01-01");
    const states = new Set();
    for (const name of Object.keys(MONTHLY)) {
      const runs = await runsOf(app, name);
      const monthsOf = (some) => some.map(({ scheduledFor }) => scheduledFor.getUTCMonth() + 1);
      const fired = monthsOf(runs.filter(({ state }) => state !== "skipped"));
      expect(fired, name).toEqual([...new Set(fired)]);
      expect(new Set(monthsOf(runs)), name).toEqual(new Set(range(3, 12)));
      for (const { state } of runs) states.add(state);
    }
    expect(states).toEqual(new Set(["succeeded", "skipped"]));
  },
);
