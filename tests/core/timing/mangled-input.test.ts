import { expect, test } from "vitest";
import { TidebeatError } from "../../../src/core/errors/tidebeat-error.js";
import { MAX_INSTANT, MIN_INSTANT } from "../../../src/core/timing/instant.js";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { parseTiming } from "../../../src/core/timing/timing.js";
import { seeded } from "./seeded.js";
import { ms } from "./timings.js";

const NOW = ms("2026-03-08T06:59:59Z");
const SCRAPS = [
  ..."0123456789012345 ,-/*#L?:;=.+TZ\n\u0000\u001bé😀",
  ..."00 31 -1 99999999999999999999 1e9 NaN .. __proto__ constructor".split(" "),
  "9".repeat(400),
  " ".repeat(30_000),
  "1,".repeat(15_000),
];

const FIELDS = {
  cron: [
    { days: "both" },
    "*/5 9-17 1,15,L jan-jun mon#2,5L",
    "0 30 2 29 2 *",
    "50-10/7 * * * fri-mon",
    "@daily",
  ],
  every: [{ aligned: true }, "1h30m", "2 days", "P1DT2H3M4.5S", "1 day 01:30:00", "1500us"],
  at: [
    {},
    "2026-03-08T02:30:00.123456+05:30",
    "1 March 2026 9:00 am",
    "25/12/2026",
    "9999-12-31",
    "0001-01-01",
  ],
  except: [{ every: "1ms" }, "2026-03-08", "0001-01-01..9999-12-31", "8 Mar 2026 to 9 Mar 2026"],
  timezone: [{ cron: "30 2 * * *" }, "Europe/Paris", "Etc/GMT+5", "UTC"],
  rrule: [
    {},
    "FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=31",
    "FREQ=SECONDLY;INTERVAL=86399;BYHOUR=3;BYMINUTE=7;BYDAY=MO",
    "FREQ=YEARLY;BYWEEKNO=53;BYDAY=SU;BYSETPOS=-1;COUNT=20",
    "DTSTART:00010101T000000Z\nRRULE:FREQ=MINUTELY;INTERVAL=7;COUNT=999999",
    "DTSTART;TZID=Asia/Tokyo:20260131T090000\nRRULE:FREQ=MONTHLY;UNTIL=20300101\nEXDATE:20260331\nRDATE:20260401",
  ],
};

/** Whether it was accepted. Either way, nothing may go wrong. */
function answers(parse, label) {
  let rule = null;
  try {
    rule = parse();
  } catch (error) {
    expect(error, label).toBeInstanceOf(TidebeatError);
    expect(error.message, label).toMatch(/^\w+: \P{Cc}{10,700}$/u);
    return false;
  }
  expect(rule.summary, label).not.toMatch(/^$|undefined|NaN|null/);
  const timing = rule.from(NOW);
  for (const at of [MIN_INSTANT, NOW, MAX_INSTANT]) {
    const [next, last] = [timing.nextAfter(at), timing.lastAtOrBefore(at)];
    if (next !== null) {
      expect(Number.isInteger(next) && next > at && next <= MAX_INSTANT, label).toBe(true);
      expect([timing.lastAtOrBefore(next), timing.lastAtOrBefore(next - 1)], label).toEqual([
        next,
        last,
      ]);
    }
    if (last !== null) expect([last <= at, timing.nextAfter(last)], label).toEqual([true, next]);
  }
  return true;
}

test.each(Object.keys(FIELDS))("a mangled %s gets a sound timing or a clear refusal", (field) => {
  const { below, pick } = seeded(field.length);
  const [rest, ...samples] = FIELDS[field];
  const outcomes = new Set();
  for (let round = 0; round < 1500; round++) {
    let text = pick(samples);
    for (let edits = 1 + below(2); edits > 0; edits--) {
      const at = below(text.length + 1);
      text = text.slice(0, at) + (below(5) > 0 ? pick(SCRAPS) : "") + text.slice(at + below(3));
    }
    const input = { timezone: "America/New_York", ...rest, [field]: text };
    outcomes.add(answers(() => timingOf(input).rule, JSON.stringify(text.slice(0, 200))));
  }
  expect(outcomes).toEqual(new Set([true, false]));
});

test("so does a value of any type in any field", () => {
  const odd = [
    true,
    0,
    -1,
    1.5,
    Number.NaN,
    Infinity,
    5n,
    "",
    "x",
    [],
    [null],
    [[]],
    {},
    Object.create(null),
    Symbol("odd"),
    () => 1,
    new Date(0),
    Buffer.from("1h"),
  ];
  const specs = [
    { every: "1h", aligned: true, startAt: 0, endAt: 1e12, except: [], timezone: "UTC" },
    { cron: "@daily", days: "both" },
    { solar: "sunset", latitude: 1, longitude: 1, shift: "1m" },
    { at: "2026-01-01" },
    { rrule: "FREQ=DAILY" },
  ];
  for (const spec of specs) {
    for (const field of Object.keys(spec)) {
      for (const [index, value] of odd.entries()) {
        answers(
          () => parseTiming({ timezone: "UTC", ...spec, [field]: value }),
          `${field} ${index}`,
        );
      }
    }
  }
});
