import { describe, expect, onTestFinished, test, vi } from "vitest";
import { cronLine, needsDays } from "../../../src/core/timing/cron/cron-line.js";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { ms, next, refusal, short, timing } from "./timings.js";

const newYork = (cron) => ({ cron, timezone: "America/New_York" });

describe("when the clocks change", () => {
  test("an afternoon time keeps to the wall clock on the day itself", () => {
    expect(next(newYork("4 16 * * *"), "2025-03-09T05:00Z")).toEqual(["2025-03-09T20:04Z"]);
    const sundays = { cron: "0 8 * * 0", timezone: "America/Chicago" };
    expect(next(sundays, "2026-03-08T05:45Z")).toEqual(["2026-03-08T13:00Z"]);
  });

  test("every minute is once per real minute", () => {
    const input = { cron: "* * * * *", timezone: "America/Los_Angeles" };
    const start = ms("2025-11-02T07:00Z");
    expect(next(input, "2025-11-02T07:00Z", 240)).toEqual(
      Array.from({ length: 240 }, (_, at) => short(start + (at + 1) * 60_000)),
    );
  });

  test("a time in the gap fires once, at its end", () => {
    for (const cron of ["30 2 * * *", "*/10 2 * * *"]) {
      const [first, second] = next(newYork(cron), "2021-03-14T00:00Z", 2);
      expect([first, second.slice(0, 13)]).toEqual(["2021-03-14T07:00Z", "2021-03-15T06"]);
    }
  });

  test("a repeated time fires once, in the first pass", () => {
    const input = newYork("30 1 * * *");
    expect(next(input, "2021-11-07T00:00Z", 2)).toEqual(["2021-11-07T05:30Z", "2021-11-08T06:30Z"]);
    expect(next(input, "2021-11-07T06:10Z")).toEqual(["2021-11-08T06:30Z"]);
    expect(short(timing(input).lastAtOrBefore(ms("2021-11-07T06:10Z")))).toBe("2021-11-07T05:30Z");
  });

  test("the host's zone is never read", () => {
    vi.stubEnv("TZ", "Australia/Sydney");
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(new Date("2025-10-05T02:00Z").getHours()).toBe(13);
    expect(next({ cron: "0 * * * *" }, "2025-10-05T02:00Z")).toEqual(["2025-10-05T03:00Z"]);
    expect(next({ at: "2025-10-05 02:30" }, "2025-01-01T00:00Z")).toEqual(["2025-10-05T02:30Z"]);
  });
});

describe("the grammar", () => {
  test.each([
    ["0 2 * * monday", "2026-01-05T02:00Z", "2026-01-12T02:00Z"],
    ["*/20 * * * * *", "2026-01-01T00:00:20Z", "2026-01-01T00:00:40Z"],
    ["0 0 29 2 *", "2028-02-29T00:00Z", "2032-02-29T00:00Z"],
    ["0 0 L * *", "2026-01-31T00:00Z", "2026-02-28T00:00Z"],
    ["0 0 15,L 2 ?", "2026-02-15T00:00Z", "2026-02-28T00:00Z"],
    ["0 0 * * 5L", "2026-01-30T00:00Z", "2026-02-27T00:00Z"],
    ["0 0 * * mon#2", "2026-01-12T00:00Z", "2026-02-09T00:00Z"],
    ["0 0 * feb mon#5", "2044-02-29T00:00Z", "2072-02-29T00:00Z"],
    ["0 0 * * 6-7", "2026-01-03T00:00Z", "2026-01-04T00:00Z"],
    [" 0\t9  * * * \n", "2026-01-01T09:00Z", "2026-01-02T09:00Z"],
    ["@hourly", "2026-01-01T01:00Z", "2026-01-01T02:00Z"],
    ["@Daily", "2026-01-02T00:00Z", "2026-01-03T00:00Z"],
    ["@weekly", "2026-01-04T00:00Z", "2026-01-11T00:00Z"],
    ["@monthly", "2026-02-01T00:00Z", "2026-03-01T00:00Z"],
    ["@yearly", "2027-01-01T00:00Z", "2028-01-01T00:00Z"],
  ])("%j fires at %s and %s", (cron, ...wanted) => {
    expect(next({ cron }, "2026-01-01T00:00Z", 2)).toEqual(wanted);
  });

  test.each([
    ["61 * * * *", 'cron: "61" is not a minute (0-59), in "61 * * * *"'],
    ["0 0 31 2 *", "can never fire"],
    ["0 0 * * mnday", 'did you mean "monday"?'],
    ["0 0 * febuary *", 'did you mean "february"?'],
    ["@dayly", 'did you mean "@daily"?'],
    ["* * * *", "has 4 fields; give five"],
    ["", "has no fields"],
    ["*/0 * * * *", "step of 1 or more"],
    ["0 0 * * mon#6", "from 1 to 5"],
    [5, "5 is not a cron"],
  ])("%j is refused: %s", (cron, message) => {
    expect(refusal(() => timingOf({ cron }))).toContain(message);
  });
});

describe("the two day fields", () => {
  const cron = "0 22 1-7 * sat";

  test("need `days` where both are restricted", () => {
    expect(refusal(() => timingOf({ cron }))).toMatch(/^days: .*"both".*Celery.*"either".*Unix/);
    expect([cron, "0 0 L * 5L", "0 0 1 * *", "0 0 1-31 * mon", "@weekly"].map(needsDays)).toEqual([
      true,
      true,
      false,
      false,
      false,
    ]);
    expect(refusal(() => timingOf({ cron, days: "ether" }))).toContain('did you mean "either"?');
  });

  test("give the first Saturday with `both`, as do Celery's fields", () => {
    const wanted = ["2026-01-03T22:00Z", "2026-02-07T22:00Z"];
    const fields = { minute: 0, hour: 22, dayOfMonth: "1-7", dayOfWeek: "sat" };
    expect(next({ cron, days: "both" }, "2026-01-01T00:00Z", 2)).toEqual(wanted);
    expect(next({ cron: fields }, "2026-01-01T00:00Z", 2)).toEqual(wanted);
  });

  test("add up with `either`, unless one is a star", () => {
    const after = "2026-01-06T23:00Z";
    expect(next({ cron, days: "either" }, after, 2)).toEqual([
      "2026-01-07T22:00Z",
      "2026-01-10T22:00Z",
    ]);
    expect(next({ cron: "0 22 * * sat", days: "either" }, after)).toEqual(["2026-01-10T22:00Z"]);
  });
});

describe("a cron given as fields", () => {
  test("becomes one line", () => {
    expect(cronLine({ minute: [0, "30"], dayOfWeek: "mon - fri" })).toBe("0,30 * * * mon-fri");
  });

  test.each([
    [{ day_of_week: 1 }, 'did you mean "dayOfWeek"?'],
    [{ month: 1 }, 'did you mean "monthOfYear"?'],
    [{ hour: 24 }, '"24" is not an hour (0-23), in hour'],
    [{ minute: "0 0" }, "is not a minute"],
    [{ minute: [] }, "a list of one or more"],
    [{ minute: true }, "minute must be text"],
  ])("%j is refused", (fields, message) => {
    expect(refusal(() => cronLine(fields))).toContain(message);
  });
});
