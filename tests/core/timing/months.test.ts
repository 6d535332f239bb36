import { expect, test } from "vitest";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { seeded } from "./seeded.js";
import { ms, next, refusal, short, timing } from "./timings.js";

test("monthly from 31 January takes each short month's last day, and does not drift", () => {
  const input = { every: "1 month", startAt: "2027-01-31 09:00", timezone: "Europe/Berlin" };
  expect(next(input, "2027-01-01T00:00Z", 5)).toEqual([
    "2027-01-31T08:00Z",
    "2027-02-28T08:00Z",
    "2027-03-31T07:00Z",
    "2027-04-30T07:00Z",
    "2027-05-31T07:00Z",
  ]);
  expect(timingOf(input).rule.summary).toBe(
    "Every month on the 31st or the month's last day at 09:00 (Europe/Berlin)",
  );
});

test("yearly from 29 February comes back to it", () => {
  expect(next({ every: "2 years", startAt: "2028-02-29" }, "2028-03-01T00:00Z", 2)).toEqual([
    "2030-02-28T00:00Z",
    "2032-02-29T00:00Z",
  ]);
});

test("without startAt, months count from the moment when the timing was set", () => {
  expect(next({ every: "P3M" }, "2027-11-30T10:15Z", 2)).toEqual([
    "2028-02-29T10:15Z",
    "2028-05-30T10:15Z",
  ]);
  expect(next({ every: "1mo", aligned: true }, "2027-11-30T10:15Z")).toEqual(["2027-12-30T00:00Z"]);
});

test("a monthly 02:30 fires once on the nights when the clocks change", () => {
  const from = (startAt) => ({ every: "1 month", startAt, timezone: "Europe/Berlin" });
  expect(next(from("2027-02-28 02:30"), "2027-03-01T00:00Z", 2)).toEqual([
    "2027-03-28T01:00Z",
    "2027-04-28T00:30Z",
  ]);
  expect(next(from("2027-08-31 02:30"), "2027-10-01T00:00Z", 2)).toEqual([
    "2027-10-31T00:30Z",
    "2027-11-30T01:30Z",
  ]);
});

test("searches from any instant agree with counting months on the wall", () => {
  const { below, pick } = seeded(18);
  for (let round = 0; round < 100; round++) {
    const [months, day, first] = [1 + below(14), pick([1, 15, 28, 29, 30, 31]), pick([0, 6, 11])];
    const [timezone, offset] = pick([
      ["Pacific/Kiritimati", 14],
      ["Pacific/Honolulu", -10],
    ]);
    const hour = pick([0, 23]);
    const nth = (index) => {
      const month = first + index * months;
      const length = new Date(Date.UTC(2027, month + 1, 0)).getUTCDate();
      return Date.UTC(2027, month, Math.min(day, length), hour - offset);
    };
    const instants = timing({ every: `${months} months`, startAt: new Date(nth(0)), timezone });
    const index = 1 + below(60);
    const found = [-1, 0].flatMap((by) => [
      instants.lastAtOrBefore(nth(index) + by),
      instants.nextAfter(nth(index) + by),
    ]);
    expect(found.map(short)).toEqual([index - 1, index, index, index + 1].map(nth).map(short));
    expect(instants.lastAtOrBefore(ms("2026-12-01T00:00Z"))).toBeNull();
  }
});

test.each([
  [{ every: "1 month 2 days" }, /mixes months with shorter units/],
  [{ every: "1.5 months" }, /whole months/],
  [{ every: "1M" }, /minutes or months/],
  [{ solar: "sunset", latitude: 1, longitude: 1, shift: "1 month" }, /^shift: .*vary in length/],
])("%j is refused", (input, message) => {
  expect(refusal(() => timingOf(input))).toMatch(message);
});
