import { describe, expect, test } from "vitest";
import { normalizeExcept } from "../../../src/core/timing/except.js";
import { MAX_INSTANT, MIN_INSTANT } from "../../../src/core/timing/instant.js";
import { occurrencesAfter, timingOf } from "../../../src/core/timing/occurrences.js";
import { parseTiming, shortestGap } from "../../../src/core/timing/timing.js";
import { ms, next, refusal, short, timing } from "./timings.js";

describe("startAt and endAt", () => {
  test("a cron waits for its first slot after startAt", () => {
    const input = { cron: "0 15 * * *", startAt: "2026-01-01T13:58Z" };
    expect(next(input, "2026-01-01T14:00Z")).toEqual(["2026-01-01T15:00Z"]);
    expect(timing(input).lastAtOrBefore(ms("2026-01-01T14:00Z"))).toBeNull();
  });

  test("startAt is included and endAt is not, both read in the zone", () => {
    const input = {
      cron: "@daily",
      timezone: "Asia/Tokyo",
      startAt: "2026-01-02",
      endAt: "2026-01-04",
    };
    expect(next(input, "2020-01-01", 5)).toEqual(["2026-01-01T15:00Z", "2026-01-02T15:00Z"]);
    expect(short(timing(input).lastAtOrBefore(MAX_INSTANT))).toBe("2026-01-02T15:00Z");
  });

  test("a past `at` or endAt is valid, and has nothing to come", () => {
    expect(next({ at: "2001-01-01" }, "2026-01-01")).toEqual([]);
    expect(short(timing({ at: "2001-01-01" }).lastAtOrBefore(MAX_INSTANT))).toBe(
      "2001-01-01T00:00Z",
    );
    expect(next({ every: "1h", endAt: "2001-01-01" }, "2026-01-01")).toEqual([]);
  });

  test.each([
    { cron: "0 9 * * *" },
    { cron: "0 * * * *" },
    { every: "1h" },
    { rrule: "FREQ=DAILY" },
    { solar: "sunset", latitude: 40, longitude: -74 },
  ])("%j keeps to the years 1 to 9999", (input) => {
    const found = timing({ ...input, timezone: "America/New_York" }, "2026-01-01", {
      backwards: true,
    });
    expect(short(found.nextAfter(MIN_INSTANT))).toMatch(/^0001-01-01/);
    expect(short(found.lastAtOrBefore(Infinity))).toMatch(/^9999-12-31/);
    expect(found.nextAfter(found.lastAtOrBefore(MAX_INSTANT))).toBeNull();
    expect(found.lastAtOrBefore(MIN_INSTANT - 1)).toBeNull();
  });
});

describe("except", () => {
  test("drops whole dates of the schedule's zone", () => {
    const except = ["2026-12-26", "2026-12-24..2026-12-25", "2026-12-25"];
    const input = { cron: "30 0 * * *", timezone: "Asia/Tokyo", except };
    expect(next(input, "2026-12-22", 2)).toEqual(["2026-12-22T15:30Z", "2026-12-26T15:30Z"]);
  });

  test("a year of milliseconds is crossed in one step, either way", () => {
    const found = timing({
      every: "1ms",
      timezone: "Europe/Paris",
      except: "2027-01-01..2027-12-31",
    });
    expect(short(found.nextAfter(ms("2026-12-31T22:59:59.999Z")))).toBe("2027-12-31T23:00Z");
    expect(short(found.lastAtOrBefore(ms("2027-12-31T22:59Z")))).toBe("2026-12-31T22:59:59.999Z");
  });

  test("a date of 25 hours is dropped whole", () => {
    const input = { cron: "@hourly", timezone: "America/New_York", except: "2026-11-01" };
    expect(next(input, "2026-11-01T02:30Z", 2)).toEqual(["2026-11-01T03:00Z", "2026-11-02T05:00Z"]);
  });

  test("has one spelling once stored", () => {
    expect(normalizeExcept("25 Dec 2026")).toEqual(["2026-12-25"]);
    expect(normalizeExcept(null)).toEqual([]);
    expect(
      normalizeExcept([
        { from: "2026/12/24", to: new Date("2026-12-26") },
        "2026-12-24 .. 2026-12-26",
        "2026-12-24/2026-12-26",
        "Dec 24, 2026 to Dec 26, 2026",
        "2027-01-01..2027-01-01",
      ]),
    ).toEqual(["2026-12-24..2026-12-26", "2027-01-01"]);
  });

  test.each([
    ["2026-12-26..2026-12-24", "ends before it starts"],
    ["2026-02-30", "February 2026 has days 1 to 28"],
    ["2026-12-25 09:00", "is not a whole date"],
    [new Date("2026-12-24T23:00Z"), "is not a whole date"],
    ["01/02/2026", "can be read two ways"],
    [{ from: "2026-12-24" }, "give { from, to }"],
    [20261225, "is not a date"],
  ])("%j is refused", (value, message) => {
    expect(refusal(() => normalizeExcept([value]))).toContain(message);
  });
});

describe("a timing is refused", () => {
  const window = { startAt: "2026-01-01 10:00", endAt: "2026-01-02 09:00" };

  test.each([
    [{}, /^timing: none is given/],
    [{ every: "1h", cron: "@daily" }, /^cron: .*every and cron are set/],
    [{ cron: "@daily", aligned: true }, /^aligned: goes only with every/],
    [{ every: "1h", days: "both" }, /^days: goes only with cron/],
    [{ every: "1h", latitude: 0 }, /^latitude: goes only with solar/],
    [{ every: "1h", aligned: "yes" }, /^aligned: "yes" is not true or false/],
    [{ every: "1h", startAt: "2026-01-01", endAt: "2026-01-01" }, /^endAt: .* later than startAt/],
    [{ cron: "0 9 * * *", ...window }, /^endAt: .*never fire.*2026-01-02T09:00/],
    [{ at: "2026-01-01 09:00", ...window }, /^at: .*never fire.*startAt/],
    [{ at: "2026-01-02 09:00", ...window }, /^at: .*never fire.*endAt/],
    [{ at: "2026-12-25 09:00", except: "2026-12-25" }, /^at: .*never fire.*except/],
    [{ every: "1h", ...window, except: "2026-01-01..2026-01-02" }, /^except: .*never fire/],
    [{ cron: { hour: 9 }, days: "either" }, /^days: .*means "both"/],
    [{ every: "1h", timezone: "Europe/Pariss" }, /^timezone: .*"Europe\/Paris"/],
  ])("%j", (input, message) => {
    expect(refusal(() => timingOf(input))).toMatch(message);
  });

  test("but not for fields that are null, or aligned: false", () => {
    const spec = { cron: "@daily", every: null, shift: null, aligned: false, timezone: "UTC" };
    expect(parseTiming(spec).kind).toBe("cron");
  });
});

describe("a list of occurrences", () => {
  test("is capped by maxRuns, and ignores a schedule's other fields", () => {
    expect(next({ name: "a", task: "b", every: "1h", maxRuns: 2 }, "2026-01-01", 5)).toHaveLength(
      2,
    );
  });

  test.each([0, 1.5, 10_001, Number.NaN, "5"])("cannot be %j long", (count) => {
    expect(refusal(() => occurrencesAfter({ every: "1h" }, 0, count))).toContain(
      "from 1 to 10,000",
    );
  });
});

test.each([
  [{ every: "90s" }, 90_000],
  [{ cron: "0,1 9 * * *" }, 60_000],
  [{ cron: "0,59 0,23 1,31 1,12 *" }, 60_000],
  [{ cron: "0 0 1,29 2,3 *" }, 86_400_000],
  [{ cron: "59 1,2 * * *", timezone: "America/New_York" }, 60_000],
  [{ at: "2030-01-01" }, Infinity],
])("the shortest gap of %j is %d ms", (input, gap) => {
  expect(shortestGap(timing(input), ms("2026-01-01"))).toBe(gap);
});
