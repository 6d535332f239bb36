import { expect, test } from "vitest";
import { parseTiming } from "../../../src/core/timing/timing.js";
import { range, seeded } from "./seeded.js";
import { ms } from "./timings.js";

const STEP = 15 * 60_000;
const DAY = 86_400_000;

/** Days on which the clocks change: by an hour, half an hour, two hours, a whole day, at midnight. */
const CHANGES = {
  "America/New_York": ["2026-03-08", "2026-11-01", "1969-10-26"],
  "Europe/London": ["2026-03-29", "2026-10-25"],
  "Europe/Dublin": ["2040-03-25", "2040-10-28"],
  "Australia/Lord_Howe": ["2026-04-05", "2026-10-04"],
  "Pacific/Chatham": ["2026-04-05", "2026-09-27"],
  "Antarctica/Troll": ["2026-03-29", "2026-10-25"],
  "America/Santiago": ["2025-04-06", "2025-09-07"],
  "America/Havana": ["2025-03-09", "2025-11-02"],
  "America/St_Johns": ["2025-03-09", "2025-11-02"],
  "America/Sao_Paulo": ["2018-02-18", "2018-11-04"],
  "Africa/Cairo": ["2024-04-26", "2024-10-31"],
  "Africa/Casablanca": ["2025-02-23", "2025-04-06"],
  "Asia/Tehran": ["2021-03-22", "2021-09-21"],
  "Asia/Kathmandu": ["1986-01-01"],
  "Pacific/Apia": ["2011-12-30"],
  "Pacific/Kwajalein": ["1969-09-30", "1993-08-21"],
};

/** Each quarter of an hour for twelve days, with what the zone's clocks show according to Intl. */
function ticksAround(date, timeZone) {
  const clock = new Intl.DateTimeFormat("sv-SE", {
    timeZone,
    dateStyle: "short",
    timeStyle: "short",
  });
  return range(-6 * 96, 6 * 96).map((step) => {
    const instant = ms(date) + step * STEP;
    return { instant, wall: ms(`${clock.format(instant).replace(" ", "T")}Z`) };
  });
}

function randomCron({ below, pick, some }, date) {
  const near = range(-3, 3).map((days) => new Date(ms(date) + days * DAY));
  const weekdays = range(0, 6).flatMap((day) => [
    day,
    day,
    day,
    `${day}L`,
    `${day}#${1 + below(5)}`,
  ]);
  return {
    minutes: some([0, 15, 30, 45], 4),
    hours: below(3) === 0 ? null : some([0, 0, 1, 1, 2, 2, 3, 4, 12, 22, 23, 23], 4),
    dates: below(2) === 0 ? null : some([...near.map((day) => day.getUTCDate()), "L"], 4),
    months:
      below(4) > 0
        ? null
        : some(
            near.map((day) => day.getUTCMonth() + 1),
            2,
          ),
    weekdays: below(2) === 0 ? null : some(weekdays, 5),
    days: pick(["both", "either"]),
  };
}

function matches(cron, wall) {
  const at = new Date(wall);
  const has = (list, ...values) => list === null || values.some((value) => list.includes(value));
  if (!has(cron.minutes, at.getUTCMinutes()) || !has(cron.hours, at.getUTCHours())) return false;
  const [date, day, month] = [at.getUTCDate(), at.getUTCDay(), at.getUTCMonth()];
  const lastIn = (days) => new Date(wall + days * DAY).getUTCMonth() !== month;
  const byDate = has(cron.dates, date, lastIn(1) && "L");
  const byWeekday = has(
    cron.weekdays,
    day,
    `${day}#${Math.ceil(date / 7)}`,
    lastIn(7) && `${day}L`,
  );
  const either = cron.days === "either" && cron.dates && cron.weekdays;
  return has(cron.months, month + 1) && (either ? byDate || byWeekday : byDate && byWeekday);
}

/** Watches the clock tick by tick. */
function bruteForce(cron, ticks) {
  let reached = ticks[0].wall - STEP;
  const fires = ({ wall }) => {
    if (cron.hours === null) return matches(cron, wall);
    let due = false;
    for (; reached < wall; reached += STEP) due ||= matches(cron, reached + STEP);
    return due;
  };
  return ticks.filter(fires).map(({ instant }) => instant);
}

test.each(Object.entries(CHANGES))("a cron agrees with brute force in %s", (timezone, dates) => {
  const random = seeded(timezone.length * 7919 + ms(dates[0]) / DAY);
  let compared = 0;
  for (const date of dates) {
    const ticks = ticksAround(date, timezone);
    const [first, last] = [ticks[0], ticks.at(-1)];
    expect(last.wall - last.instant).not.toBe(first.wall - first.instant);
    for (let round = 0; round < 60; round++) {
      const cron = randomCron(random, date);
      const fields = [cron.minutes, cron.hours, cron.dates, cron.months, cron.weekdays];
      const line = fields.map((list) => list?.join(",") ?? "*").join(" ");
      const wanted = bruteForce(cron, ticks);
      if (wanted.length === 0) continue;
      const timing = parseTiming({ cron: line, days: cron.days, timezone }).from(0);
      const wrong = [];
      for (const { instant } of ticks.slice(1)) {
        const at = instant - random.pick([0, 1, random.below(STEP)]);
        const index = wanted.findLastIndex((occurrence) => occurrence <= at);
        const [before, after] = [timing.lastAtOrBefore(at), timing.nextAfter(at)];
        const beforeIsRight = index < 0 ? before < first.instant : before === wanted[index];
        const afterIsRight =
          index === wanted.length - 1 ? after > last.instant : after === wanted[index + 1];
        if (!beforeIsRight || !afterIsRight)
          wrong.push([at, before, after].map((t) => new Date(t)));
        compared++;
      }
      expect(wrong.slice(0, 3), `${line} (${cron.days})`).toEqual([]);
    }
  }
  expect(compared).toBeGreaterThan(30_000);
});
