// Calendars and windows against a walk that looks at every day, and shares no code with them.
import { expect, test } from "vitest";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { range, seeded } from "./seeded.js";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const NAMES = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];
// Among them: changes at midnight, a change of half an hour, and the far ends of the date line.
const ZONES = [
  ...["UTC", "America/New_York", "Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"],
  ...["Africa/Cairo", "Asia/Kathmandu", "Pacific/Kiritimati", "Pacific/Pago_Pago"],
];
const FIRST = Date.UTC(2027, 0, 1) / DAY;
const DAYS = range(FIRST, FIRST + 364);
const dateOf = (day) => new Date(day * DAY).toISOString().slice(0, 10);
const clockText = (time) => new Date(time).toISOString().slice(11, 16);

function clockOf(timeZone) {
  const format = new Intl.DateTimeFormat("sv", {
    timeZone,
    dateStyle: "short",
    timeStyle: "medium",
  });
  const read = (at) => Date.parse(`${format.format(at).replace(" ", "T")}Z`) - at;
  const daily = new Map(range(FIRST - 5, FIRST + 370).map((day) => [day, read(day * DAY)]));
  const offsetAt = (at) => {
    const day = Math.floor(at / DAY);
    return daily.get(day) === daily.get(day + 1) ? daily.get(day) : read(at);
  };
  const wallAt = (at) => at + offsetAt(at);
  /** The first instant at which the clock has reached the wall time. */
  function instantOf(wall) {
    let at = wall - Math.max(offsetAt(wall - DAY), offsetAt(wall + DAY));
    while (wallAt(at) < wall) at += 5 * MINUTE;
    return at;
  }
  return { wallAt, instantOf };
}
const clocks = new Map(ZONES.map((zone) => [zone, clockOf(zone)]));

function randomCase({ below, pick, some }) {
  const timezone = pick(ZONES);
  const { wallAt, instantOf } = clocks.get(timezone);
  const weekend = pick([[0, 6], [0, 6], [5, 6], [0], [], some(range(0, 6), 5)]);
  const closures = some(DAYS, 30).map((day) => [day, day + pick([0, 0, 0, 1, 9])]);
  const workdays = some(DAYS, 10);
  const isOpen = (day) =>
    workdays.includes(day) ||
    !(weekend.includes((day + 4) % 7) || closures.some(([from, to]) => day >= from && day <= to));
  const calendar = {
    weekend: weekend.map((day) => NAMES[day]),
    holidays: closures.map((ends) => ends.map(dateOf).join("..")),
    workdays: workdays.map(dateOf),
  };
  const rule = pick([
    { calendar },
    { calendar, onClosedDay: "next" },
    { calendar, onClosedDay: "previous" },
    { calendar, workday: some([1, 2, 4, 10, -1, -2], 2) },
    {},
  ]);
  const window =
    !rule.calendar || below(3) === 0 ? [0, 0].map(() => below(48) * 30 * MINUTE) : null;

  // Each occurrence of the plain timing, with the wall time at which it was meant.
  let [timing, plain] = [{}, []];
  if (below(4) === 0) {
    const period = pick([5, 7, 19, 50]) * HOUR + pick([0, 30]) * MINUTE;
    timing = { every: `${period / MINUTE}m`, startAt: new Date(FIRST * DAY) };
    for (let at = FIRST * DAY; at < (FIRST + 364) * DAY; at += period) plain.push([at, wallAt(at)]);
  } else {
    const [minute, hours] = [pick([0, 30]), some([0, 1, 2, 2, 3, 9, 17, 23], 3)];
    const [dates, weekdays] = pick([[], [], [some(range(1, 31), 4)], [null, some(range(0, 6), 3)]]);
    timing = { cron: `${minute} ${hours} ${dates ?? "*"} * ${weekdays ?? "*"}` };
    plain = DAYS.filter((day) => dates?.includes(new Date(day * DAY).getUTCDate()) ?? true)
      .filter((day) => weekdays?.includes((day + 4) % 7) ?? true)
      .flatMap((day) => hours.map((hour) => day * DAY + hour * HOUR + minute * MINUTE))
      .map((wall) => [instantOf(wall), wall]);
  }

  function place([at, wall]) {
    const day = Math.floor(wall / DAY);
    if (rule.workday) {
      const { 0: month } = dateOf(day).match(/^.{7}/);
      const first = Date.parse(month) / DAY;
      const open = range(first, first + 30).filter(
        (one) => dateOf(one).startsWith(month) && isOpen(one),
      );
      return rule.workday.some((n) => open.at(n > 0 ? n - 1 : n) === day) ? [at] : [];
    }
    if (!rule.calendar || isOpen(day)) return [at];
    if (!rule.onClosedDay) return [];
    let target = day;
    while (!isOpen(target)) target += rule.onClosedDay === "next" ? 1 : -1;
    return target < FIRST || target > FIRST + 364 ? [] : [instantOf(wall + (target - day) * DAY)];
  }
  function isWithin(at) {
    const [time, [from, to]] = [wallAt(at) % DAY, window];
    return from <= to ? time >= from && time <= to : time >= from || time <= to;
  }
  const walked = [...new Set(plain.flatMap(place))].filter((at) => !window || isWithin(at));
  const between = window?.map(clockText).join("-");
  return { input: { ...timing, ...rule, between, timezone }, walked: walked.sort((a, b) => a - b) };
}

test("with any calendar, window and zone, both searches agree with a day-by-day walk", () => {
  const random = seeded(18);
  // Near its ends, the walk lacks what is moved in from other years.
  const [from, to] = [(FIRST + 45) * DAY, (FIRST + 320) * DAY];
  const inside = (at) => at !== null && at > from && at <= to;
  let compared = 0;
  for (const _ of range(1, 250)) {
    const { input, walked } = randomCase(random);
    const expected = walked.filter(inside);
    const timing = timingOf(input).rule.from(FIRST * DAY);
    const [forwards, backwards] = [[], []];
    for (let at = timing.nextAfter(from); inside(at); at = timing.nextAfter(at)) forwards.push(at);
    for (let at = timing.lastAtOrBefore(to); inside(at); at = timing.lastAtOrBefore(at - 1)) {
      backwards.unshift(at);
    }
    const label = JSON.stringify(input);
    expect(forwards, label).toEqual(expected);
    expect(backwards, label).toEqual(expected);
    for (const _ of range(1, 10)) {
      const at = from + random.below(to - from);
      const found = [timing.nextAfter(at), timing.lastAtOrBefore(at)];
      expect(
        found.map((one) => (inside(one) ? one : undefined)),
        `${label} at ${at}`,
      ).toEqual([expected.find((one) => one > at), expected.findLast((one) => one <= at)]);
    }
    compared += expected.length;
  }
  expect(compared).toBeGreaterThan(20_000);
});
