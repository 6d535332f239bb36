import { describe, expect, test } from "vitest";
import { openAdmin } from "./admin.js";
import { openTab } from "./tab.js";

const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"];
const MONTHLY = { repeatUnit: "month" };

// The clock stands at noon on Thursday 25 March 2027.
async function open() {
  const admin = await openAdmin({ roles: [] });
  await admin.beat.calendars.upsert({ name: "bank", holidays: ["2027-03-26", "2027-05-31"] });
  const { schedules } = admin.beat;
  async function build(typed) {
    const tab = await openTab(admin, "/schedules/new");
    return tab.press("Create schedule", { name: "it", task: "echo", ...typed });
  }
  const upcoming = async (count) =>
    (await schedules.upcoming("it", { count })).map((at) =>
      at.toISOString().slice(5, 16).replace("T", " "),
    );
  const edit = () => openTab(admin, "/schedules/edit?name=it");
  return { admin, schedules, build, upcoming, edit };
}

// biome-ignore format: a table
test.each([
  ["as it opens", {}, "03-26 09:00, 03-27 09:00"],
  ["every 15 minutes", { repeatUnit: "minute", repeatCount: "15" }, "03-25 12:15, 03-25 12:30"],
  ["every 45 minutes", { repeatUnit: "minute", repeatCount: "45" }, "03-25 12:45, 03-25 13:30, 03-25 14:15"],
  ["every 20 minutes from 08:10", { repeatUnit: "minute", repeatCount: "20", fromTime: "8:10", untilTime: "8.30", weekdays: ["mon"] }, "03-29 08:10, 03-29 08:30, 04-05 08:10"],
  ["every 45 minutes on Fridays", { repeatUnit: "minute", repeatCount: "45", weekdays: ["fri"] }, "03-26 00:00, 03-26 00:45, 03-26 01:30"],
  ["hourly at a quarter past", { repeatUnit: "hour", atMinute: "15" }, "03-25 12:15, 03-25 13:15"],
  ["every 2 hours in the office", { repeatUnit: "hour", repeatCount: "2", fromTime: "9:30am", untilTime: "5 pm" }, "03-25 13:30, 03-25 15:30, 03-26 09:30"],
  ["every 3 hours at night", { repeatUnit: "hour", repeatCount: "3", fromTime: "22:00", untilTime: "0400" }, "03-25 22:00, 03-26 01:00, 03-26 04:00, 03-26 22:00"],
  ["every 5 hours", { repeatUnit: "hour", repeatCount: "5" }, "03-25 17:00, 03-25 22:00, 03-26 03:00"],
  ["every 5 hours at half past", { repeatUnit: "hour", repeatCount: "5", atMinute: "30" }, "03-25 12:30, 03-25 17:30, 03-25 22:30, 03-26 03:30"],
  ["every 3 days, over a clock change", { repeatCount: "3", timezone: "Europe/Berlin", atTime: "14:00" }, "03-25 13:00, 03-28 12:00, 03-31 12:00"],
  ["on weekdays but holidays", { repeatUnit: "week", weekdays: WEEKDAYS, calendar: "bank" }, "03-29 09:00, 03-30 09:00"],
  ["every other Friday", { repeatUnit: "week", repeatCount: "2", weekdays: ["fri"] }, "03-26 09:00, 04-09 09:00"],
  ["on Fridays, or after a holiday", { repeatUnit: "week", weekdays: ["fri"], calendar: "bank", onClosedDay: "next" }, "03-29 09:00, 04-02 09:00"],
  ["on the last day", { ...MONTHLY, monthDay: "-1" }, "03-31 09:00, 04-30 09:00"],
  ["on the 30th, also in February", { ...MONTHLY, monthDay: "30", repeatCount: "6", firstMonth: "2" }, "08-30 09:00, 02-29 09:00"],
  ["every 5 months", { ...MONTHLY, monthDay: "28", repeatCount: "5" }, "03-28 09:00, 08-28 09:00, 01-28 09:00"],
  ["on the second Tuesday", { ...MONTHLY, monthRule: "weekday", monthNth: "2", monthWeekday: "tue" }, "04-13 09:00, 05-11 09:00"],
  ["on the last Friday", { ...MONTHLY, monthRule: "weekday", monthNth: "-1", monthWeekday: "fri" }, "03-26 09:00, 04-30 09:00"],
  ["on the last working day", { ...MONTHLY, monthRule: "workday", monthWorkday: "-1", calendar: "bank", onClosedDay: "next" }, "03-31 09:00, 04-30 09:00, 05-28 09:00"],
  ["on each quarter's second working day", { ...MONTHLY, repeatCount: "3", firstMonth: "4", monthRule: "workday", monthWorkday: "2" }, "04-02 09:00, 07-02 09:00, 10-04 09:00"],
  ["on the first working day of every other month", { ...MONTHLY, repeatCount: "2", monthRule: "workday" }, "05-03 09:00, 07-01 09:00"],
])("built to fire %s, it does, and opens in the builder again", async (_, typed, expected) => {
  const { build, upcoming, edit, schedules } = await open();
  expect((await build(typed)).errors()).toEqual({});
  expect((await upcoming(expected.split(",").length)).join(", ")).toBe(expected);
  const [before, tab] = [await schedules.get("it"), await edit()];
  expect(tab.value("kind")).toBe("repeat");
  await tab.press("Save");
  expect(await schedules.get("it")).toEqual(before);
});

describe("a stored timing", () => {
  // biome-ignore format: a table
  test.each([
    [{ cron: "@daily" }, { repeatUnit: "day", atTime: "00:00" }],
    [{ cron: "30 7 * * 1-5" }, { repeatUnit: "week", atTime: "07:30" }],
    [{ cron: "0 0 9 ? * 6L", dialect: "quartz" }, { monthNth: "-1", monthWeekday: "fri" }],
    [{ cron: "*/15 9-17 * * *" }, { repeatCount: "15", fromTime: "09:00", untilTime: "17:45" }],
    [{ cron: "0 22-2 * * *" }, { repeatUnit: "hour", fromTime: "22:00", untilTime: "02:00" }],
    [{ cron: "0 6 1 */3 *" }, { repeatUnit: "month", repeatCount: "3", firstMonth: "1" }],
    [{ every: "300 seconds" }, { repeatUnit: "minute", repeatCount: "5", countFrom: "start" }],
    [{ rrule: "FREQ=MONTHLY;BYDAY=-1FR;BYHOUR=17" }, { monthRule: "weekday", atTime: "17:00" }],
    [{ cron: "0 9 31 * *" }, { kind: "cron" }],
    [{ cron: "*/25 * * * *" }, { kind: "cron" }],
    [{ cron: "5 0 9 * * *" }, { kind: "cron" }],
    [{ cron: "0 9 1,15 * *" }, { kind: "cron" }],
    [{ cron: "0 9 1 * 0-6", days: "either" }, { kind: "cron" }],
    [{ cron: "CRON_TZ=Asia/Tokyo 0 9 * * *" }, { kind: "cron" }],
    [{ cron: "@every 5m" }, { kind: "cron" }],
    [{ cron: "0 9 * * *", calendar: "bank", workday: [1, -1] }, { kind: "cron" }],
    [{ cron: "0 9 * * *", calendar: "bank", workday: 2, onClosedDay: "skip" }, { monthWorkday: "2" }],
    [{ every: "90s" }, { kind: "every" }],
    [{ every: "1 month" }, { kind: "every" }],
    [{ rrule: "FREQ=DAILY;BYHOUR=9;COUNT=3" }, { kind: "rrule" }],
    [{ rrule: "DTSTART:20270101T090000Z RRULE:FREQ=DAILY;BYHOUR=9" }, { kind: "rrule" }],
    [{ solar: "sunset", latitude: 51, longitude: 0 }, { kind: "solar" }],
    [{ at: "2027-04-01 09:00" }, { kind: "at" }],
  ])("%j opens as %j, and an untouched save changes nothing", async (timing, shown) => {
    const { schedules, edit } = await open();
    const before = await schedules.create({ name: "it", task: "echo", ...timing });
    const tab = await edit();
    for (const [name, value] of Object.entries({ kind: "repeat", ...shown }))
      expect([name, tab.value(name)]).toEqual([name, value]);
    await tab.press("Save");
    expect(await schedules.get("it")).toEqual(before);
  });

  test("keeps its spelling through other edits, and is there in its text form", async () => {
    const { schedules, edit } = await open();
    await schedules.create({ name: "it", task: "echo", cron: "30 7 * * 1-5" });
    await (await edit()).press("Save", { timezone: "Asia/Tokyo", monthDay: "5" });
    expect(await schedules.get("it")).toMatchObject({ cron: "30 7 * * 1-5", zone: "Asia/Tokyo" });
    const tab = await edit();
    expect([tab.value("cron"), tab.ticked("weekdays")]).toEqual(["30 7 * * 1-5", WEEKDAYS]);
  });

  test("is replaced whole by an edit in the builder", async () => {
    const { schedules, edit, upcoming } = await open();
    const timing = { cron: "0 */5 * ? * 2", dialect: "quartz", between: "08:00-09:00" };
    await schedules.create({ name: "it", task: "echo", ...timing });
    await (await edit()).press("Save", { repeatUnit: "week", repeatCount: "", atTime: "18:00" });
    expect(await schedules.get("it")).toMatchObject({ dialect: null, between: null });
    expect(await upcoming(2)).toEqual(["03-29 18:00", "04-05 18:00"]);
  });

  test("stays in the same weeks when only its time is edited", async () => {
    const { admin, schedules, edit, upcoming } = await open();
    const rrule = "FREQ=WEEKLY;BYDAY=FR;INTERVAL=2;BYHOUR=9";
    await schedules.create({ name: "it", task: "echo", rrule });
    admin.clock.instant += 7 * 86_400_000;
    await (await edit()).press("Save", { atTime: "10:00" });
    expect(await upcoming(3)).toContain("04-23 10:00");
  });

  test("that someone else edited meanwhile is a conflict, beside the builder", async () => {
    const { schedules, edit } = await open();
    await schedules.create({ name: "it", task: "echo", cron: "0 9 * * *" });
    const tab = await edit();
    await schedules.update("it", { cron: "0 9 1,15 * *" });
    await tab.press("Later month", { atTime: "10:00" });
    await tab.press("Save");
    expect(tab.errors().repeatCount).toMatch(/^The other edit set this to "At 09:00 on/);
    await tab.press("Save");
    expect((await schedules.get("it")).cron).toBe("0 10 * * *");
  });
});

test("mistakes are shown at the builder's own controls, and at once", async () => {
  const { build, schedules } = await open();
  const tab = await build({ repeatUnit: "week", repeatCount: "0", atTime: "25:00", jitter: "5" });
  expect(tab.errors()).toEqual({
    repeatCount: '"0" is not a whole number from 1 to 9999',
    weekdays: "Tick at least one day",
    atTime: expect.stringContaining('"25:00" is not a time of day'),
    jitter: expect.any(String),
  });
  const sundays = await build({ repeatUnit: "week", weekdays: "sun", calendar: "bank" });
  expect(Object.keys(sundays.errors())).toEqual(["calendar"]);
  expect(await schedules.get("it")).toBeNull();
});

test("a tenant's shortest interval is explained beside the builder", async () => {
  const { admin, build } = await open();
  await admin.beat.tenants.create({ id: "acme", quotas: { minInterval: "1h" } });
  const tab = await build({ tenant: "acme", repeatUnit: "minute" });
  expect(tab.errors()).toEqual({
    repeatCount: expect.stringMatching(/^It fires 1 min apart.*1h.*"minInterval" quota/),
  });
});

test("a warning names the field and its choices as the form does", async () => {
  const { admin } = await open();
  const tab = await openTab(admin, "/schedules/new");
  await tab.press("Update", { ...MONTHLY, calendar: "bank" });
  expect(tab.words('id="in-words"')).toMatch(/On a closed day: .*"Move to the previous open day"/);
});

test("a tenant's own key is told which tasks it may use", async () => {
  const { admin } = await open();
  await admin.beat.tenants.create({ id: "acme", quotas: { tasks: ["echo", "reports.*"] } });
  const { key } = await admin.beat.keys.create({ name: "jo", role: "operator", tenant: "acme" });
  for (const path of ["/schedules/new", "/runs/new"]) {
    const tab = await openTab(admin, path, { as: key });
    expect(tab.words('id="field-task-notes"')).toBe("You may use: echo, reports.*");
  }
});

describe("the preview", () => {
  const firing = ({ html }) =>
    [...html.matchAll(/data-date="[\d-]*-(\d+)" class="[^"]*fires/g)].map(([, day]) => +day);

  test("is a month with its holidays, moved runs and clock changes, and saves nothing", async () => {
    const { admin, schedules } = await open();
    const tab = await openTab(admin, "/schedules/new");
    await tab.press("Update", {
      ...{ name: "it", task: "echo", repeatUnit: "week", weekdays: "fri" },
      ...{ calendar: "bank", onClosedDay: "next", timezone: "Europe/Berlin" },
    });
    expect([tab.words('id="month-name"'), firing(tab)]).toEqual(["March 2027", [29]]);
    expect(tab.words('class="month-notes"')).toBe(
      "26 March: a holiday in bank 28 March: clocks go forward 1 hour " +
        "29 March: the run at 09:00 is moved here from 26 March",
    );
    await tab.press("Later month");
    await tab.press("Update", { maxRuns: "3" });
    expect([tab.words('id="month-name"'), firing(tab)]).toEqual(["April 2027", [2, 9]]);
    expect(tab.words('id="saved-as"')).toBe("Saved as cron: 0 9 * * fri");
    expect(await schedules.get("it")).toBeNull();
  });

  test("shows a timing's warnings, as its page does, and follows the dialect", async () => {
    const { admin } = await open();
    const tab = await openTab(admin, "/schedules/new");
    await tab.press("Update", { name: "it", task: "echo", kind: "cron", cron: "0 0 9 ? * 2" });
    expect([tab.words('id="in-words"'), firing(tab)]).toEqual([
      expect.stringContaining("Quartz"),
      [30],
    ]);
    await tab.press("Update", { dialect: "quartz" });
    expect(firing(tab)).toEqual([29]);
    await tab.press("Create schedule", { cron: "*/25 * * * *" });
    const [warning] = (await admin.beat.schedules.get("it")).warnings;
    expect(tab.words()).toContain(warning);
  });
});
