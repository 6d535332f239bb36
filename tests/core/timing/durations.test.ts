import { expect, test } from "vitest";
import {
  durationMs,
  formatDuration,
  formatRelative,
  parseDuration,
} from "../../../src/core/timing/duration.js";
import { refusal } from "./timings.js";

test.each([
  [30e6, ["30s", "30 seconds", " 30 SEC ", "+30s", "PT30S", "00:00:30", ".5m"]],
  [5400e6, ["1h30m", "1H30M", "1.5h", "1 hour and 30 minutes", "PT1H30M", "PT1,5H", "01:30:00"]],
  [93_600e6, ["1d 2h", "P1DT2H", "1 day 02:00:00", "1 day, 2:00:00", "26:00:00"]],
  [1_209_600e6, ["2w", "2 weeks", "P2W"]],
  [500_000, ["500000us", "500000µs", "500ms", "0.5s", "00:00:00.5"]],
  [1_000_001, ["1.000001s"]],
  [0, ["0", "0s", 0]],
])("%d microseconds may be written %j", (micros, spellings) => {
  for (const text of spellings) expect(parseDuration(text, "every"), text).toBe(micros);
});

test.each([
  [30, 'every: 30 has no unit; write "30s"'],
  ["30", "has no unit"],
  ["1 month", "vary in length"],
  ["P1M", "vary in length"],
  ["1y", "vary in length"],
  ["1M", "minutes or months"],
  ["5 minuts", 'did you mean "minutes"?'],
  ["-5m", "is negative"],
  ["-1 day 02:00:00", "unclear sign"],
  ["0.1us", "shorter than a microsecond"],
  ["999999 days", "too long"],
  ...["", "P", "1h30", "01:30", "1,5h", "1e3s", "1h -5m", null, {}].map((bad) => [bad, "every: "]),
])("%j is refused: %s", (value, message) => {
  expect(refusal(() => parseDuration(value, "every"))).toContain(message);
});

test("a sign is kept where one is allowed", () => {
  const read = (text) => parseDuration(text, "shift", { signed: true });
  expect(["-1h30m", "-PT90M", "-01:30:00"].map(read)).toEqual([-5400e6, -5400e6, -5400e6]);
});

test("milliseconds are rounded up", () => {
  expect(["1us", "1ms", "1001us"].map((text) => durationMs(text, "jitter"))).toEqual([1, 1, 2]);
});

test("lengths are shown in one rounded unit", () => {
  expect(
    [0, 250, 999.9, 1500, 59_800, 300_000, 5_400_000, 259_200_000, 1e11].map(formatDuration),
  ).toEqual(["0 ms", "250 ms", "1 s", "1.5 s", "1 min", "5 min", "1.5 h", "3 days", "3 years"]);
  expect([300_000, -10_800_000, 400].map((at) => formatRelative(at, 0))).toEqual([
    "in 5 min",
    "3 h ago",
    "now",
  ]);
});
