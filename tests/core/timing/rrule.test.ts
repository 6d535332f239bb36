import { RRuleTemporal } from "rrule-temporal";
import { describe, expect, test } from "vitest";
import { MAX_INSTANT } from "../../../src/core/timing/instant.js";
import { occurrencesAfter, timingOf } from "../../../src/core/timing/occurrences.js";
import { range, seeded } from "./seeded.js";
import { ms, next, refusal, short, timing } from "./timings.js";

const newYork = (rrule) => ({ rrule, timezone: "America/New_York" });

describe("without DTSTART", () => {
  test("the anchor gives the phase, and COUNT counts what comes after it", () => {
    const input = { rrule: "FREQ=WEEKLY;INTERVAL=2;COUNT=2" };
    expect(next(input, "2026-01-01T10:20:30.400Z", 5)).toEqual([
      "2026-01-15T10:20:30Z",
      "2026-01-29T10:20:30Z",
    ]);
    expect(timingOf(input).rule.anchored).toBe(true);
    const backwards = timing(input, "2026-01-01T10:20Z", { backwards: true });
    expect(short(backwards.nextAfter(ms("2025-12-10")))).toBe("2025-12-18T10:20Z");
  });

  test("BYHOUR means on the hour", () => {
    expect(next(newYork("FREQ=DAILY;BYHOUR=9"), "2026-01-01T10:20:30Z")).toEqual([
      "2026-01-01T14:00Z",
    ]);
  });

  test("startAt is the start", () => {
    const input = { ...newYork("FREQ=MONTHLY;COUNT=2"), startAt: "2026-01-31 09:00" };
    expect(next(input, "2025-01-01", 5)).toEqual(["2026-01-31T14:00Z", "2026-03-31T13:00Z"]);
    expect(timingOf(input).rule.anchored).toBe(false);
  });
});

describe("when the clocks change", () => {
  test("a daily time fires once, as a cron does", () => {
    const daily = (hour) => newYork(`FREQ=DAILY;BYHOUR=${hour};BYMINUTE=30`);
    expect(next(daily(2), "2021-03-14", 2)).toEqual(["2021-03-14T07:00Z", "2021-03-15T06:30Z"]);
    expect(next(daily(1), "2021-11-07", 2)).toEqual(["2021-11-07T05:30Z", "2021-11-08T06:30Z"]);
  });

  test.each(["FREQ=HOURLY", "FREQ=HOURLY;COUNT=3", "FREQ=HOURLY;BYDAY=SU"])(
    "%s follows elapsed time",
    (rule) => {
      expect(next(newYork(rule), "2021-11-07T04:00Z", 3)).toEqual(
        ["05", "06", "07"].map((hour) => `2021-11-07T${hour}:00Z`),
      );
    },
  );
});

test("a DTSTART without a zone, and an UNTIL that is a date, are in the schedule's zone", () => {
  const input = newYork("DTSTART:20260101T230000 RRULE:FREQ=DAILY;UNTIL=20260102");
  expect(next(input, "2025-01-01", 5)).toEqual(["2026-01-02T04:00Z", "2026-01-03T04:00Z"]);
});

test("RDATE adds and EXDATE removes, in lines as a calendar file folds them", () => {
  const lines = [
    "DTSTART:20260101T090000Z",
    "rrule:freq=daily;\r\n count=4",
    "RDATE:20260201T120000Z,20260101T090000Z",
    "EXDATE;TZID=Europe/Paris:20260102T100000",
    "EXDATE;VALUE=DATE:20260103",
  ];
  expect(next({ rrule: `${lines.join("\r\n")}\r\n` }, "2025-01-01", 9)).toEqual([
    "2026-01-01T09:00Z",
    "2026-01-04T09:00Z",
    "2026-02-01T12:00Z",
  ]);
});

test("the end of a billion seconds is found without visiting them", () => {
  const found = timing({ rrule: "DTSTART:20000101T000000Z\nRRULE:FREQ=SECONDLY;COUNT=1000000000" });
  expect(found.lastAtOrBefore(MAX_INSTANT)).toBe(ms("2000-01-01") + 999_999_999_000);
});

test.each([
  ["FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=31", "can never fire"],
  ["FREQ=MONTHLY;BYDAY=6MO", "can never fire"],
  ["FREQ=DAILY;BYHOUR=9;BYSETPOS=2", "can never fire"],
  ["DTSTART:20260101T000000Z RRULE:FREQ=SECONDLY;INTERVAL=2;BYSECOND=1", "can never fire"],
  ["DTSTART:20260101T000000Z RRULE:FREQ=DAILY;INTERVAL=7;BYDAY=MO", "can never fire"],
  ["DTSTART:20260101T000000Z RRULE:FREQ=DAILY;UNTIL=20250101", "can never fire"],
  ["FREQ=DAYLY", 'did you mean "DAILY"?'],
  ["FREQ=WEEKLY;BYDAYS=MO", 'did you mean "BYDAY"?'],
  ["FREQ=WEEKLY;BYDAY=MON", 'did you mean "MO"?'],
  ["BYDAY=MO", "FREQ is missing"],
  ["FREQ=DAILY;INTERVAL=0", "is not a value of INTERVAL"],
  ["FREQ=DAILY;COUNT=2;UNTIL=20300101", "COUNT cannot be used with UNTIL"],
  ["FREQ=WEEKLY;BYDAY=1MO", "a numbered BYDAY cannot be used with FREQ=WEEKLY"],
  ["FREQ=DAILY BYHOUR=9", 'put ";" between the parts'],
  ["DTSTART;TZID=Europe/Pariss:20260101T090000\nRRULE:FREQ=DAILY", '"Europe/Paris"'],
])("%j is refused: %s", (rrule, message) => {
  expect(refusal(() => timingOf({ rrule }))).toMatch(/^rrule: /);
  expect(refusal(() => timingOf({ rrule }))).toContain(message);
});

test("random rules agree with rrule-temporal", () => {
  const { below, pick, some } = seeded(5545);
  const days = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"];
  const maybe = (name, values, most = 3) =>
    below(3) === 0 ? `;${name}=${some(values, most)}` : "";
  const byFrequency = {
    YEARLY: () =>
      pick([
        `;BYYEARDAY=${some([1, 60, 200, -1, -100], 3)}`,
        `;BYDAY=${some(["20MO", "-1FR", "TU"], 1)}`,
        `;BYWEEKNO=${some([2, 20, 51, -3], 2)};BYDAY=${some(days, 2)}`,
        `;BYMONTH=${some(range(1, 12), 3)}`,
      ]),
    MONTHLY: () =>
      pick([
        `;BYMONTHDAY=${some([1, 15, 29, 31, -1, -7], 3)}`,
        `;BYDAY=${some(["1MO", "-1FR", "5SU", "-2WE"], 2)}`,
        `;BYDAY=${some(days, 4)};BYSETPOS=${some([1, 2, -1, -3], 2)}`,
        "",
      ]),
    WEEKLY: () => `${maybe("BYDAY", days)};WKST=${pick(days)}`,
    DAILY: () => `${maybe("BYDAY", days)}${maybe("BYMONTH", range(1, 12))}`,
    HOURLY: () => maybe("BYDAY", days),
    MINUTELY: () => "",
  };
  for (let round = 0; round < 300; round++) {
    const frequency = pick(Object.keys(byFrequency));
    const start = new Date(ms("2026-01-01") + below(3e7) * 1000)
      .toISOString()
      .replace(/[-:]|\.000/g, "");
    const clock = `${maybe("BYHOUR", range(0, 23))}${maybe("BYMINUTE", range(0, 59))}${maybe("BYSECOND", range(0, 59))}`;
    const interval = pick(frequency === "MINUTELY" ? [1, 7, 11] : [1, 1, 5, 11]);
    const rrule = `DTSTART:${start}\nRRULE:FREQ=${frequency};INTERVAL=${interval};COUNT=8${byFrequency[frequency]()}${clock}`;
    const wanted = new RRuleTemporal({ rruleString: rrule, maxIterations: 1e6 }).all();
    expect(occurrencesAfter({ rrule }, 0, 9).map(short), rrule).toEqual(
      wanted.map((at) => short(at.epochMilliseconds)),
    );
  }
});
