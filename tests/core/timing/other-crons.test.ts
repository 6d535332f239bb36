import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { occurrences } from "../../../src/index.js";
import { missing, services } from "../../support/services.js";
import { ms, next, refusal, short, timing } from "./timings.js";

/** A Monday. */
const MARCH = "2027-03-01T00:00Z";
const days = (input, after, count) => next(input, after, count).map((at) => at.slice(0, 10));
const warnings = (input) => timingOf(input).rule.warnings;

describe.skipIf(missing("timingReference"))("as Quartz's own evaluator", () => {
  const rows = () =>
    readFileSync(join(services.timingReference, "quartz.jsonl"), "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));

  function agree(input, { after, next: dates }) {
    const wanted = dates.map((date) => short(ms(date)));
    expect(next(input, after, 6), input.cron).toEqual(wanted);
    const instants = timing(input);
    for (const [index, date] of dates.slice(1).entries()) {
      expect(short(instants.lastAtOrBefore(ms(date) - 1)), input.cron).toBe(wanted[index]);
    }
  }

  test("in its dialect", () => {
    expect(rows()).toHaveLength(200);
    for (const row of rows()) agree({ cron: row.cron, dialect: "quartz" }, row);
  });

  test("in AWS's form", () => {
    const onTheMinute = rows().filter(({ cron }) => cron.startsWith("0 "));
    expect(onTheMinute.length).toBeGreaterThan(50);
    for (const row of onTheMinute) {
      const fields = [...row.cron.split(" ").slice(1), "*"].slice(0, 6);
      agree({ cron: `cron(${fields.join(" ")})` }, row);
    }
  });
});

test.each([
  ["0 12 LW * *", "2027-07-01", ["2027-07-30", "2027-08-31"], /last weekday/],
  ["0 12 L-3 * *", "2027-02-01", ["2027-02-25", "2027-03-28"], /4th last day/],
  [
    "0 12 15W * *",
    "2027-05-01",
    ["2027-05-14", "2027-06-15", "2027-07-15", "2027-08-16"],
    /nearest/,
  ],
  ["0 12 1W * *", "2027-04-30", ["2027-05-03"], /nearest/],
  ["0 0 12 * * ? *", "2027-03-01", ["2027-03-01", "2027-03-02"], /12:00/],
  ["0 0 12 1 1 ? 2029-2030", "2027-03-01", ["2029-01-01", "2030-01-01"], /2029/],
  ["cron(0 12 * * ? *)", "2027-03-01", ["2027-03-01", "2027-03-02"], /12:00/],
  ["cron(0 12 ? * 2 *)", "2027-03-01", ["2027-03-01", "2027-03-08"], /Monday/],
])("%s", (cron, after, wanted, words) => {
  expect(days({ cron }, `${after}T00:00Z`, wanted.length)).toEqual(wanted);
  expect(timingOf({ cron }).rule.summary).toMatch(words);
  expect(warnings({ cron })).toEqual([]);
});

describe("weekday numbers", () => {
  const cron = "0 0 9 ? * 2-6";
  const week = (first) => [0, 1, 2, 3, 4].map((day) => `2027-03-0${first + day}`);

  test("a Quartz line that was always accepted keeps its days, and gets a warning", () => {
    expect(days({ cron }, MARCH, 5)).toEqual(week(2));
    expect(warnings({ cron })).toEqual([
      expect.stringMatching(/Tuesday to Saturday.*Monday to Friday.*dialect/),
    ]);
  });

  test("dialect says which days are meant", () => {
    expect(days({ cron, dialect: "quartz" }, MARCH, 5)).toEqual(week(1));
    expect(days({ cron, dialect: "unix" }, MARCH, 5)).toEqual(week(2));
    for (const dialect of ["quartz", "unix"]) expect(warnings({ cron, dialect })).toEqual([]);
  });

  test("a new form is refused until dialect is set, unless it names its weekdays", () => {
    expect(refusal(() => timingOf({ cron: `${cron} *` }))).toMatch(
      /^dialect: .*"unix" or "quartz"/,
    );
    expect(days({ cron: `${cron} *`, dialect: "quartz" }, MARCH, 5)).toEqual(week(1));
    expect(days({ cron: "0 0 9 ? * MON-FRI *" }, MARCH, 5)).toEqual(week(1));
  });

  test.each([
    [{ cron: "0 9 * * 1", dialect: "quartz" }, /^dialect: .*five fields/],
    [{ cron: { hour: 9 }, dialect: "quartz" }, /^dialect: .*one line/],
    [{ cron, dialect: "quarts" }, /did you mean "quartz"/],
    [{ every: "1h", dialect: "quartz" }, /^dialect: goes only with cron/],
    [{ cron: "0 0 9 ? * 0", dialect: "quartz" }, /1 is Sunday/],
    [{ cron: "0 12 * * ? *" }, /looks like a cron of AWS.*"cron\(0 12 \* \* \? \*\)"/],
    [{ cron: "cron(0 12 * * ?)" }, /AWS's form has six/],
    [{ cron: "0 0 12 29 2 ? 2029" }, /can never fire/],
    [{ cron: "CRON_TZ=Asia/Tokio 30 4 * * *" }, /did you mean "Asia\/Tokyo"/],
  ])("%j is refused", (input, message) => {
    expect(refusal(() => timingOf(input))).toMatch(message);
  });
});

test.each([{ every: "rate(5 minutes)" }, { cron: "rate(5 minutes)" }, { cron: "@every 5m" }])(
  "%j is an interval",
  (input) => {
    expect(next(input, "2027-03-01T00:02Z", 2)).toEqual(["2027-03-01T00:07Z", "2027-03-01T00:12Z"]);
  },
);

test("CRON_TZ gives the zone of the line, of its bounds and of its exceptions", () => {
  const cron = "CRON_TZ=Asia/Tokyo 30 4 * * *";
  expect(next({ cron }, MARCH)).toEqual(["2027-03-01T19:30Z"]);
  const limited = { cron, timezone: "UTC", startAt: "2027-03-03 04:30", except: ["2027-03-04"] };
  expect(next(limited, MARCH, 2)).toEqual(["2027-03-02T19:30Z", "2027-03-04T19:30Z"]);
});

test.each([
  ["*/90 * * * *", ["2027-03-01T01:00Z", "2027-03-01T02:00Z"], 'set every to "90 minutes"'],
  ["0 */48 * * *", ["2027-03-02T00:00Z", "2027-03-03T00:00Z"], 'set every to "48 hours"'],
  ["* 9 * * *", ["2027-03-01T09:00Z", "2027-03-01T09:01Z"], "make the minute 0"],
  ["0 0 31 * *", ["2027-03-31T00:00Z", "2027-05-31T00:00Z"], 'last day is "L"'],
])("%s fires as written, with a warning", (cron, wanted, mend) => {
  expect(next({ cron }, MARCH, 2)).toEqual(wanted);
  expect(warnings({ cron })).toEqual([expect.stringContaining(mend)]);
});

test.each(["*/15 * * * *", "0 */6 * * *", "* 9-17 * * *", "0 0 29 2 *", "0 0 9 * * 1-5", "@daily"])(
  "%s has no warning",
  (cron) => expect(warnings({ cron })).toEqual([]),
);

test.each(["timeZone", "time_zone", "tz"])("occurrences() does not ignore %s", (key) => {
  expect(refusal(() => occurrences({ cron: "0 9 * * *", [key]: "Asia/Tokyo" }))).toBe(
    `${key}: is not a field of a timing; did you mean "timezone"?`,
  );
});

test.each([
  [{ cron: "at(2027-11-20T13:00:00)" }, "is a one-off of AWS"],
  [{ cron: '"0 9 * * *"' }, "has a key or quotes"],
  [{ cron: "schedule: 0 9 * * *" }, "has a key or quotes"],
  [{ cron: "0 9 * * * /usr/bin/backup --all" }, "ends in a command"],
  [{ every: "Monthly" }, 'write "1 month"'],
  [{ every: "1 quarter" }, 'write "3 months"'],
  [
    { rrule: 'DTSTART;TZID="(UTC+01:00) Amsterdam, Berlin":20270104T090000\nRRULE:FREQ=DAILY' },
    "a label of Outlook's",
  ],
])("%j is refused with its cause", (input, cause) => {
  expect(refusal(() => occurrences(input))).toContain(cause);
});
