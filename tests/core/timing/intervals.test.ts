import { expect, test } from "vitest";
import { MAX_INSTANT, MIN_INSTANT } from "../../../src/core/timing/instant.js";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { seeded } from "./seeded.js";
import { ms, next, refusal, short, timing } from "./timings.js";

test("the first occurrence is one period after the anchor", () => {
  const hourly = timing({ every: "1h" }, "2026-01-01T16:44Z");
  expect(short(hourly.nextAfter(MIN_INSTANT))).toBe("2026-01-01T17:44Z");
  expect(hourly.lastAtOrBefore(ms("2026-01-01T17:43Z"))).toBeNull();
  expect(timingOf({ every: "1h" }).rule.anchored).toBe(true);
});

test("with startAt, the first occurrence is at startAt, whatever the anchor", () => {
  const input = { every: "1h", startAt: "2026-01-01T16:44Z" };
  expect(next(input, "2026-01-01T09:10Z", 2)).toEqual(["2026-01-01T16:44Z", "2026-01-01T17:44Z"]);
  expect(next(input, "2026-06-01T09:10Z")).toEqual(["2026-06-01T09:44Z"]);
  expect(timingOf(input).rule.anchored).toBe(false);
});

test("backwards, the grid reaches the anchor and before it, but not before startAt", () => {
  const grid = timing({ every: "1h" }, "2026-01-01T16:44Z", { backwards: true });
  expect(short(grid.lastAtOrBefore(ms("2026-01-01T17:00Z")))).toBe("2026-01-01T16:44Z");
  expect(short(grid.nextAfter(ms("2020-01-01T00:00Z")))).toBe("2020-01-01T00:44Z");
  const started = timing({ every: "1h", startAt: "2026-01-01" }, "2026-02-01", { backwards: true });
  expect(short(started.nextAfter(0))).toBe("2026-01-01T00:00Z");
});

test("a day is 24 hours, also when the clocks change", () => {
  const input = { every: "1 day", timezone: "America/New_York" };
  expect(next(input, "2026-03-07T14:00Z")).toEqual(["2026-03-08T14:00Z"]);
});

test.each([
  ["90s", "UTC", "2026-01-01T16:45:30Z"],
  ["1h", "UTC", "2026-01-01T17:00Z"],
  ["1h", "Asia/Kolkata", "2026-01-01T17:30Z"],
  ["2 days", "America/New_York", "2026-01-03T05:00Z"],
  ["5s", "UTC", "2026-01-01T16:44:25Z"],
  ["500ms", "UTC", "2026-01-01T16:44:20.623Z"],
])("aligned, every %s in %s is first due at %s", (every, timezone, wanted) => {
  expect(next({ every, timezone, aligned: true }, "2026-01-01T16:44:20.123Z")).toEqual([wanted]);
});

test("aligned rounds startAt down too, but nothing fires before it", () => {
  const input = { every: "1h", aligned: true, startAt: "2026-01-01T16:44Z" };
  expect(next(input, "2026-01-01T00:00Z")).toEqual(["2026-01-01T17:00Z"]);
});

test("aligned in the second pass of a repeated hour stays in that pass", () => {
  const input = { every: "2h", aligned: true, timezone: "America/New_York" };
  expect(next(input, "2026-11-01T06:30Z")).toEqual(["2026-11-01T08:00Z"]);
});

test("microsecond periods never drift, as far as the year 9999", () => {
  const { below, pick } = seeded(1);
  const anchor = ms("2026-01-01T00:00Z");
  for (let round = 0; round < 3000; round++) {
    const period = 1000 + below(pick([5, 1000, 1e6, 1e11]));
    const at = anchor + Math.ceil(period / 1000) + below(pick([1e3, 3e11, 2e14]));
    const index = (BigInt(at - anchor) * 1000n) / BigInt(period);
    const exact = (count) => anchor + Number((count * BigInt(period) + 999n) / 1000n);
    const grid = timing({ every: `${period}us` });
    expect([grid.lastAtOrBefore(at), grid.nextAfter(at)]).toEqual([
      exact(index),
      exact(index + 1n),
    ]);
  }
  expect(timing({ every: "1ms" }).nextAfter(MAX_INSTANT - 1)).toBe(MAX_INSTANT);
});

test.each(["999us", "0"])("every %s is too short", (every) => {
  expect(refusal(() => timingOf({ every }))).toContain('the least is "1ms"');
});
