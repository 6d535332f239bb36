import { describe, expect, test } from "vitest";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp, databases, sql } from "../../support/index.js";
import { next, refusal, short } from "./timings.js";

const pole = { solar: "sunrise", latitude: 90, longitude: 0 };
const springs = (years) =>
  Array.from({ length: years }, (_, i) => `${2027 + i}-03-01..${2027 + i}-04-15`);
const newYears = Array.from({ length: 5000 }, (_, i) => `${2027 + i}-01-01`);

test("a polar sunrise is found across a century of excepted springs", () => {
  expect(next({ ...pole, except: springs(100) }, "2027-01-01")[0]).toMatch(/^2127-03-1/);
});

test.each([
  ["a polar sunrise", { ...pole, except: springs(1000) }],
  ["a yearly cron", { cron: "@yearly", timezone: "Europe/Oslo", except: newYears }],
  ["a yearly recurrence", { rrule: "FREQ=YEARLY;BYYEARDAY=1;BYHOUR=9", except: newYears }],
])("%s whose next occurrence is ruled out for a thousand years is refused", (_what, input) => {
  expect(refusal(() => next(input, "2026-12-01"))).toMatch(/^timing: .*too long.*shorten except/);
  expect(next({ cron: "@yearly" }, "2026-12-01")).toEqual(["2027-01-01T00:00Z"]);
});

test("a long list of rare occurrences is still given", () => {
  const leapDays = next({ rrule: "FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=29" }, "2027-01-01", 1000);
  expect(leapDays).toHaveLength(1000);
});

describe.each(databases)("$name", ({ create }) => {
  test("a costly timing from plain SQL makes only its own schedule invalid", async () => {
    const database = await create();
    const t = await createTestApp({}, { database, now: "2026-12-01T00:00:00Z" });
    cleanUp(() => t.close());
    await t.schedules.create({ name: "tick", task: "x", every: "1m" });
    await sql(
      database,
      `INSERT INTO tidebeat_schedules (name, task, solar, latitude, longitude, "except")
       VALUES ('costly', 'x', 'sunrise', 90, 0, $1)`,
      [springs(1000).join()],
    );
    await t.advance("3m");
    const { items } = await t.schedules.list({ name: "*" });
    expect(items.find(({ name }) => name === "tick").runCount).toBe(3);
    expect(items.find(({ name }) => name === "costly")).toMatchObject({
      status: "invalid",
      problem: expect.stringContaining("takes too long to find"),
    });
  });
});

test("COUNT is followed over thousands of years to its very last day", () => {
  const rrule = "DTSTART:00010101T090000 RRULE:FREQ=DAILY;COUNT=1000000";
  const last = new Date(Date.parse("0001-01-01T09:00Z") + 999_999 * 86_400_000);
  expect(next({ rrule }, new Date(+last - 1).toISOString(), 2)).toEqual([short(+last)]);
});
