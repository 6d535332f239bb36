import { expect, test } from "vitest";
import { timingOf } from "../../../src/core/timing/occurrences.js";

const summary = (input) => timingOf(input).rule.summary;

test.each([
  ["30 7 * * mon", "At 07:30 on Monday"],
  ["0 2 * * monday", "At 02:00 on Monday"],
  ["@daily", "At 00:00 every day"],
  ["@yearly", "At 00:00 on the 1st of January"],
  ["* * * * *", "Every minute"],
  ["*/5 * * * *", "Every 5 minutes"],
  ["*/25 * * * *", "At minutes 0, 25 and 50 of every hour"],
  ["*/10 * * * * *", "Every 10 seconds"],
  ["*/5 0 9 * * *", "Every 5 seconds for a minute from 09:00"],
  ["30 * * * * *", "Every minute, at second 30"],
  ["15 30 9 * * *", "At 09:30:15 every day"],
  ["@hourly", "Every hour"],
  ["15 */2 * * *", "Every 2 hours at minute 15"],
  ["0 9,17 * * 1-5", "At 09:00 and 17:00 on Monday to Friday"],
  ["0 9-17 * * *", "Every hour from 09:00 to 17:00"],
  ["*/15 22-2 * * fri-mon", "Every 15 minutes from 22:00 to 02:45 on Friday to Monday"],
  ["5,10 9-17 * * *", "At minutes 5 and 10 of every hour from 09:05 to 17:10"],
  ["0 8 * nov-feb sat,sun", "At 08:00 on Saturday and Sunday in November to February"],
  ["0 0 15,L * *", "At 00:00 on the 15th and last day of the month"],
  ["0 0 * * 5L", "At 00:00 on the last Friday of the month"],
  ["0 0 * 3 mon#2", "At 00:00 on the second Monday of March"],
])("the cron %j is %j", (cron, words) => {
  expect(summary({ cron })).toBe(words);
});

const firstWeek = "At 22:00 on the 1st to 7th of the month";
const paris = { timezone: "Europe/Paris" };

test.each([
  [{ cron: "0 22 1-7 * sat", days: "both" }, `${firstWeek}, if it is a Saturday`],
  [{ cron: "0 22 1-7 * sat", days: "either" }, `${firstWeek}, and also on Saturday`],
  [{ cron: "30 7 * * mon", ...paris }, "At 07:30 on Monday (Europe/Paris)"],
  [{ cron: "*/5 * * * *", ...paris }, "Every 5 minutes"],
  [{ every: "60m", ...paris }, "Every hour"],
  [{ every: "90m" }, "Every 1 hour 30 minutes"],
  [{ every: "10d", aligned: true, ...paris }, "Every 10 days, aligned to midnight (Europe/Paris)"],
  [{ at: "2026-03-01T08:00Z", ...paris }, "Once, at 2026-03-01 09:00 (Europe/Paris)"],
  [{ at: "2026-03-01T08:00:05Z" }, "Once, at 2026-03-01 08:00:05 UTC"],
  [{ solar: "dawn_civil", latitude: -33.9, longitude: 151.2 }, "At civil dawn at 33.9°S, 151.2°E"],
  [
    { solar: "sunset", latitude: 51.5, longitude: -0.1, shift: "-30m" },
    "30 minutes before sunset at 51.5°N, 0.1°W",
  ],
  [{ rrule: "FREQ=MINUTELY;INTERVAL=5", ...paris }, "Every 5 minutes"],
  [
    { rrule: "FREQ=MONTHLY;BYDAY=-1FR;BYHOUR=17;COUNT=3" },
    "Every month on the last Friday at 17:00, 3 times",
  ],
  [
    { rrule: "DTSTART:20260105T090000 RRULE:FREQ=WEEKLY;INTERVAL=2;UNTIL=20261231", ...paris },
    "Every 2 weeks on Monday at 09:00, until 2026-12-31 (Europe/Paris)",
  ],
  [
    { rrule: "FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1" },
    "Every month on Monday to Friday, only the last of these each month",
  ],
])("%j is %j", (input, words) => {
  expect(summary(input)).toBe(words);
});
