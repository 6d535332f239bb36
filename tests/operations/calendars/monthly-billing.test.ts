import { describe, expect, test } from "vitest";
import { databases, sql } from "../../support/index.js";
import { nextOf, open } from "../schedules/apps.js";

// 31 October 2027 is a Sunday.
const MONTHLY = { every: "1 month", startAt: "2027-10-31 09:00" };

describe.each(databases)("$name", ({ create }) => {
  test("a calendar that can take a month's run gives a warning", async () => {
    const app = await open(await create());
    await app.calendars.create({ name: "bank" });
    await app.calendars.create({ name: "shop", weekend: ["sun"] });
    for (const [fields, warning] of [
      [MONTHLY, "is dropped"],
      [{ every: "3 months" }, "is dropped"],
      [{ cron: "0 9 1,15 * *" }, "is dropped"],
      [{ ...MONTHLY, onClosedDay: "previous" }, "before startAt"],
      [{ cron: "0 17 L * *", workday: -1 }, "makes none"],
      [{ cron: "0 17 * * *", workday: 22 }, "fewer open days"],
      [{ cron: "0 17 * * *", workday: 22, calendar: "shop" }],
      [{ cron: "0 17 * * *", workday: -1 }],
      [{ cron: "0 9 * * mon" }],
      [{ at: "2027-06-01 09:00" }],
      [{ ...MONTHLY, onClosedDay: "skip" }],
      [{ ...MONTHLY, onClosedDay: "next" }],
      [{ ...MONTHLY, onClosedDay: "previous", startAt: "2027-08-31 09:00" }],
    ]) {
      const { warnings } = await app.schedules.create({
        task: "work",
        calendar: "bank",
        ...fields,
      });
      const expected = warning ? [expect.stringContaining(warning)] : [];
      expect(warnings, JSON.stringify(fields)).toEqual(expected);
    }
  });

  test("months from one instant for all tenants give a warning, whose mend works", async () => {
    const app = await open(await create());
    await app.tenants.create({ id: "ny", timezone: "America/New_York" });
    const bill = { name: "bill", task: "work", tenants: "all", timezone: "tenant" };
    const [warning] = (await app.schedules.create({ ...bill, ...MONTHLY })).warnings;
    expect(warning).toContain("startAt: is one instant for all tenants");
    const rrule = /"(DTSTART.*)"/.exec(warning)[1];
    expect((await app.schedules.upsert({ ...bill, rrule })).warnings).toEqual([]);
    expect(await app.tenant("ny").schedules.upcoming("bill", { count: 2 })).toEqual([
      new Date("2027-03-31T09:00-04:00"),
      new Date("2027-04-30T09:00-04:00"),
    ]);
  });

  test("another spelling of the period keeps the day of the month", async () => {
    const app = await open(await create());
    await app.schedules.create({ name: "bill", task: "work", every: "1 month" });
    await app.advance("8 days");
    await app.schedules.update("bill", { every: "P1M" });
    expect(await nextOf(app, "bill")).toBe("04-01 00:00");
    await app.schedules.update("bill", { every: "2 months" });
    expect(await nextOf(app, "bill")).toBe("05-09 00:00");
  });

  test("the warnings of what plain SQL wrote are logged once", async () => {
    const logged = [];
    const quiet = () => {};
    const warn = (fields) => fields.warnings && logged.push(fields);
    const database = await create();
    const app = await open(database, { logger: { debug: quiet, info: quiet, error: quiet, warn } });
    await sql(
      database,
      "INSERT INTO tidebeat_schedules (name, task, cron) VALUES ('bill', 'work', '0 9 31 * *')",
    );
    await app.advance("1m");
    await sql(database, "UPDATE tidebeat_schedules SET description = 'edited'");
    await app.advance("1m");
    expect(logged).toMatchObject([
      { schedule: "bill", warnings: [expect.stringContaining("passes over February")] },
    ]);
  });
});
