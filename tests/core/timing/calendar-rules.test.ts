import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { missing, services } from "../../support/services.js";
import { ms, next, refusal, timing } from "./timings.js";

const bank = { name: "bank", holidays: ["2027-05-31"] };
const daily = { cron: "0 17 * * *", calendar: bank };

test.skipIf(missing("timingReference"))("open days agree with NumPy's busday_offset", () => {
  const lines = readFileSync(join(services.timingReference, "workdays.jsonl"), "utf8")
    .trim()
    .split("\n");
  expect(lines.length).toBeGreaterThan(100);
  for (const line of lines) {
    const { after, next: expected, ...input } = JSON.parse(line);
    expect(next(input, after, expected.length).map(ms), line).toEqual(expected.map(ms));
    const earlier = expected.slice(1).map((at) => timing(input).lastAtOrBefore(ms(at) - 1));
    expect(earlier, line).toEqual(expected.slice(0, -1).map(ms));
  }
});

test.each([
  [{ ...daily, workday: -1 }, ["2027-05-28T17:00Z", "2027-06-30T17:00Z"]],
  [{ ...daily, workday: [1, -2] }, ["2027-05-27T17:00Z", "2027-06-01T17:00Z"]],
  [
    { ...daily, cron: "0 17 28-31 * *", onClosedDay: "next" },
    ["2027-05-28T17:00Z", "2027-06-01T17:00Z", "2027-06-28T17:00Z"],
  ],
  [{ ...daily, cron: "0 17 * * sat", calendar: { workdays: "2027-06-05" } }, ["2027-06-05T17:00Z"]],
  [{ ...daily, calendar: { region: "de-by" } }, ["2027-05-28T17:00Z"]],
  [
    { calendar: bank, onClosedDay: "previous", every: "1 month", startAt: "2027-01-31 09:00" },
    ["2027-05-28T09:00Z", "2027-06-30T09:00Z", "2027-07-30T09:00Z"],
  ],
  [
    {
      calendar: bank,
      onClosedDay: "next",
      rrule: "FREQ=MONTHLY;BYMONTHDAY=-1;BYHOUR=9;BYMINUTE=0;BYSECOND=0",
    },
    ["2027-06-01T09:00Z"],
  ],
  [{ calendar: bank, onClosedDay: "next", at: "2027-05-29 09:00" }, ["2027-06-01T09:00Z"]],
  [{ cron: "0 */6 * * *", between: "10pm-6am" }, ["2027-05-27T06:00Z", "2027-05-28T00:00Z"]],
])("%j", (input, expected) => {
  expect(next(input, "2027-05-27T00:00Z", expected.length)).toEqual(expected);
});

test("sunrise keeps to open days", () => {
  const sunrise = { solar: "sunrise", latitude: 51.5, longitude: 0, calendar: bank };
  expect(next(sunrise, "2027-05-28T00:00Z", 2).map((at) => at.slice(0, 10))).toEqual([
    "2027-05-28",
    "2027-06-01",
  ]);
});

test("a wall time that its own night lacks is itself again on the day to which it moves", () => {
  const input = { ...daily, cron: "30 2 * * sun", timezone: "Europe/Berlin", onClosedDay: "next" };
  expect(next(input, "2027-03-27T00:00Z")).toEqual(["2027-03-29T00:30Z"]);
});

test.each([
  [{}, ", on open days in bank"],
  [{ workday: [-1, 4] }, ", on the 4th and last open day of the month in bank"],
  [
    { onClosedDay: "previous", between: "8:30-17:00" },
    ", between 08:30 and 17:00, or on the previous open day in bank",
  ],
])("the words of %j end in %j", (fields, words) => {
  expect(timingOf({ ...daily, ...fields }).rule.summary.slice(-words.length)).toBe(words);
});

test.each([
  [{ cron: "0 9 * * *", workday: 1 }, /^workday: needs a calendar/],
  [{ ...daily, workday: 0 }, /^workday: 0 is not/],
  [{ ...daily, workday: 1, onClosedDay: "next" }, /^onClosedDay: .*cannot go with workday/],
  [{ ...daily, onClosedDay: "prev" }, /^onClosedDay: /],
  [{ ...daily, between: "9-5" }, /^between: .*leaves out minutes/],
  [{ ...daily, calendar: "bank" }, /^calendar: .*not the calendar itself/],
  [{ ...daily, calendar: { holiday: [] } }, /did you mean "holidays"/],
  [{ ...daily, calendar: { region: "DE-XX" } }, /^region: .*DE has .*BY/],
  [{ at: "2027-06-01", between: "08:00-09:00" }, /^between: chooses among many/],
  [
    { solar: "sunrise", latitude: 0, longitude: 0, calendar: bank, onClosedDay: "next" },
    /^onClosedDay: .*another time each day/,
  ],
  [{ ...daily, cron: "0 9 * * sun" }, /^calendar: it can never fire/],
  [{ ...daily, cron: "* * * * * sat,sun" }, /^calendar: it can never fire/],
  [{ ...daily, workday: 24 }, /^workday: 24 can never fire/],
  [{ ...daily, cron: "0 9 15 * *", workday: 1 }, /^workday: 1 can never fire/],
  [{ ...daily, between: "08:00-09:00" }, /^between: .* can never fire/],
  [{ every: "1 day", between: "08:00-09:00" }, /^between: .* can never fire/],
  [
    { solar: "sunrise", latitude: 0, longitude: 0, between: "12:00-13:00" },
    /^between: .* can never fire/,
  ],
  [{ at: "2027-05-31 09:00", calendar: bank }, /^calendar: it can never fire/],
])("%j is refused", (input, message) => {
  expect(refusal(() => next(input, "2027-05-27T00:00Z"))).toMatch(message);
});
