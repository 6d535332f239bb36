import { describe, expect, test } from "vitest";
import { monthView } from "../../../src/operations/schedules/month-view.js";
import { databases, sql } from "../../support/index.js";
import { history, nextOf, open, refusal, runsOf, short } from "../schedules/apps.js";

// 31 May 2027 is a Monday.
const LAST_WORKDAY = {
  name: "close",
  task: "work",
  cron: "0 17 * * *",
  calendar: "bank",
  workday: -1,
};
const MONTH_END = {
  name: "close",
  task: "work",
  cron: "0 17 L * *",
  calendar: "bank",
  onClosedDay: "previous",
};
const BOTH = [LAST_WORKDAY, MONTH_END];

describe.each(databases)("$name", ({ create }) => {
  async function inMay(schedule, holidays = ["2027-05-31"], config = {}) {
    const database = await create();
    const app = await open(database, config, "2027-05-27T00:00Z");
    await app.calendars.upsert({ name: "bank", holidays });
    if (schedule) await app.schedules.create(schedule);
    return { ...app, database };
  }

  test.each(BOTH)("with 31 May a holiday, $cron closes May on the 28th", async (schedule) => {
    const app = await inMay(schedule);
    await app.advanceTo("2027-06-01");
    expect(await history(app, "close")).toEqual(["05-28 17:00"]);
    expect(await nextOf(app, "close")).toBe("06-30 17:00");
  });

  test.each(BOTH)("no edit makes $cron close May a second time", async (schedule) => {
    const app = await inMay(schedule);
    await app.advanceTo("2027-05-29");
    await app.calendars.update("bank", { removeHolidays: "2027-05-31" });
    await app.schedules.update("close", { timezone: "Europe/London" });
    await app.schedules.pause("close");
    await app.calendars.update("bank", { addHolidays: "2027-06-30" });
    await app.schedules.resume("close");
    await app.advanceTo("2027-06-01");
    const backfill = await app.schedules.backfill("close", {
      from: "2027-05-29",
      to: "2027-05-31",
    });
    expect([backfill.count, ...(await history(app, "close"))]).toEqual([0, "05-28 17:00"]);
    expect(await nextOf(app, "close")).toBe("06-29 16:00");
  });

  test.each(BOTH)(
    "an edit that moves $cron into the past records a skip, which can be backfilled",
    async (schedule) => {
      const app = await inMay(schedule, []);
      await app.advanceTo("2027-05-29");
      await app.calendars.update("bank", { addHolidays: "2027-05-31" });
      await app.advanceTo("2027-06-01");
      expect(await history(app, "close")).toEqual(["05-28 17:00 skipped"]);
      expect((await runsOf(app, "close"))[0].reason).toContain(
        "moved it from 31 May into the past",
      );
      const filled = await app.schedules.backfill("close", {
        from: "2027-05-01",
        to: "2027-05-31",
      });
      expect([filled.count, short(filled.first)]).toEqual([1, "05-28 17:00"]);
    },
  );

  test.each([
    [false, ["05-28 17:00 skipped", "05-31 17:00"]],
    [true, ["05-28 17:00 skipped", "05-28 17:00"]],
  ])(
    "undoing that edit lets it fire, unless it was backfilled (%s)",
    async (backfilled, expected) => {
      const app = await inMay(LAST_WORKDAY, []);
      await app.advanceTo("2027-05-29");
      await app.calendars.update("bank", { addHolidays: "2027-05-31" });
      if (backfilled)
        await app.schedules.backfill("close", { from: "2027-05-28", to: "2027-05-28" });
      await app.calendars.update("bank", { removeHolidays: "2027-05-31" });
      await app.advanceTo("2027-06-01");
      expect(await history(app, "close")).toEqual(expected);
    },
  );

  test("a day that is closed after it has fired does not fire again on the next", async () => {
    const app = await inMay({ ...MONTH_END, cron: "0 17 27 * *", onClosedDay: "next" });
    await app.advance("18h");
    await app.calendars.update("bank", { addHolidays: "2027-05-27" });
    await app.advance("2 days");
    expect(await history(app, "close")).toEqual(["05-27 17:00"]);
  });

  test("a one-off moves with its calendar, keeps its `at`, and fires once", async () => {
    const app = await inMay({ ...MONTH_END, cron: null, at: "2027-05-31 09:00" });
    expect(short((await app.schedules.get("close")).at)).toBe("05-31 09:00");
    await app.advanceTo("2027-05-29");
    await app.calendars.upsert({ name: "bank" });
    await app.advanceTo("2027-06-02");
    await app.schedules.update("close", { description: "edited" });
    await app.settle();
    expect(await history(app, "close")).toEqual(["05-28 09:00"]);
  });

  test("a one-off whose day is closed later ends, and does not fire when the day is reopened", async () => {
    const app = await inMay({
      name: "once",
      task: "work",
      at: "2027-05-28 09:00",
      calendar: "bank",
    });
    await app.calendars.update("bank", { addHolidays: "2027-05-28" });
    expect((await app.schedules.get("once")).status).toBe("ended");
    await app.advanceTo("2027-06-02");
    await app.calendars.update("bank", { removeHolidays: "2027-05-28" });
    await app.schedules.update("once", { description: "edited" });
    await app.settle();
    expect((await runsOf(app, "once", { state: "succeeded" })).length).toBe(0);
  });

  test("catch-up and backfill count only open days within the window", async () => {
    const fields = { cron: "0 */6 * * *", workday: null, between: "06:00-12:00" };
    const app = await inMay({
      ...LAST_WORKDAY,
      ...fields,
      catchUp: "all",
      catchUpWithin: "30 days",
    });
    await app.downFor("6 days");
    const days = ["05-27", "05-28", "06-01"];
    expect(await history(app, "close")).toEqual(
      days.flatMap((day) => [`${day} 06:00`, `${day} 12:00`]),
    );
    const range = { from: "2027-05-21", to: "2027-05-24", dryRun: true };
    expect((await app.schedules.backfill("close", range)).count).toBe(4);
  });

  test("why says where an occurrence came from, and where one went", async () => {
    const app = await inMay(MONTH_END);
    const why = async (at) => (await app.schedules.why("close", { at })).answer;
    expect(await why("2027-05-28 17:00")).toMatch(/moved from 31 May.* has not come yet/);
    await app.advanceTo("2027-06-01");
    expect(await why(undefined)).toMatch(
      /\(moved from 31 May, a holiday in bank\); run \d+ started/,
    );
    expect(await why("2027-05-31 17:00")).toContain(
      "is on a holiday in bank, and is moved to 28 May",
    );
    await app.schedules.create({
      ...LAST_WORKDAY,
      name: "last",
      cron: "0 9,17 * * *",
      between: "12:00-18:00",
    });
    const whyLast = async (at) => (await app.schedules.why("last", { at })).answer;
    expect(await whyLast("2027-06-29 17:00")).toContain("is not on the last open day of the month");
    expect(await whyLast("2027-06-30 09:00")).toContain("is not between 12:00 and 18:00");
  });

  test("one declaration closes the books on each customer's own last working day", async () => {
    const schedules = [{ ...LAST_WORKDAY, calendar: "tenant", timezone: "tenant", tenants: "all" }];
    const app = await inMay(null, ["2027-05-31"], { schedules });
    await app.tenants.sync([
      { id: "london", timezone: "Europe/London", calendar: "bank" },
      { id: "riyadh", timezone: "Asia/Riyadh" },
      { id: "tokyo", timezone: "Asia/Tokyo" },
    ]);
    await app
      .tenant("riyadh")
      .calendars.upsert({ name: "own", weekend: "fri,sat", holidays: "2027-05-31" });
    await app.tenants.update("riyadh", { calendar: "own" });
    await app.advanceTo("2027-05-29");
    // London has closed May already.
    await app.tenants.update("london", { calendar: null });
    await app.advanceTo("2027-06-01");
    const ran = await Promise.all(
      ["london", "riyadh", "tokyo"].map((id) => history(app.tenant(id), "close")),
    );
    expect(ran).toEqual([["05-28 16:00"], ["05-30 14:00"], ["05-31 08:00"]]);
  });

  test("the shortest interval of a tenant is measured between the occurrences that fire", async () => {
    const app = await inMay(null);
    await app.tenants.create({ id: "acme", quotas: { minInterval: "5 days" } });
    const { schedules } = app.tenant("acme");
    await schedules.create(LAST_WORKDAY);
    const twice = await refusal(schedules.update("close", { workday: [-2, -1] }));
    expect(twice.code).toBe("quota_exceeded");
  });

  test("a month's preview has its closed days, and what was moved from where", async () => {
    const { database } = await inMay({ ...MONTH_END, except: "2027-05-04" });
    const [{ timing }] = await sql(
      database,
      "SELECT timing FROM tidebeat_schedules WHERE name = 'close'",
    );
    const { days } = monthView({ timing, anchorAt: 0 }, "2027-05");
    expect([3, 4, 30, 31].map((day) => days[day - 1].closed)).toEqual([
      ...[null, "listed in except", "a Sunday in bank", "a holiday in bank"],
    ]);
    expect(days.flatMap(({ occurrences }) => occurrences)).toEqual([
      { at: Date.parse("2027-05-28T17:00Z"), movedFrom: ["2027-05-31"] },
    ]);
    const busy = { timing: JSON.stringify({ cron: "* * * * * *", timezone: "UTC" }), anchorAt: 0 };
    expect(monthView(busy, "2027-02").days.map(({ more }) => more)).toEqual(Array(28).fill(true));
    expect(() => monthView(busy, "May")).toThrow(/^month: /);
  });
});
