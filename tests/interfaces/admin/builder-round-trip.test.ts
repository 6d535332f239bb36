import fc from "fast-check";
import { expect, test } from "vitest";
import { occurrences } from "../../../src/index.js";
import {
  BUILDER_DEFAULTS,
  BUILDER_FIELDS,
  WEEKDAY_KEYS,
} from "../../../src/interfaces/admin/schedules/builder/fields.js";
import { builtTiming } from "../../../src/interfaces/admin/schedules/builder/patch.js";
import { builderValuesOf } from "../../../src/interfaces/admin/schedules/builder/read.js";

const SEEDED = { seed: 20, numRuns: 400 };

const write = (values) => builtTiming({ values: { ...BUILDER_DEFAULTS, ...values }, errors: {} });

function firings(timing) {
  const calendar = timing.workday && { calendar: {} };
  const bounds = { timezone: "UTC", startAt: "2027-03-25T12:34:56Z" };
  return occurrences(
    { ...timing, ...calendar, ...bounds },
    { after: new Date("2027-04-01"), count: 30 },
  );
}

/** Some choices never meet, as every 90 hours and a short window. A save refuses those. */
function canFire(timing) {
  try {
    return firings(timing).length > 0;
  } catch (error) {
    if (error.message.includes("can never fire")) return false;
    throw error;
  }
}

test("whatever the builder writes, it opens again with the same occurrences", () => {
  const selects = BUILDER_FIELDS.filter(({ kind }) => kind === "select").map(
    ({ name, options }) => [name, fc.constantFrom(...options.map(([value]) => value))],
  );
  const controls = fc.record({
    ...Object.fromEntries(selects),
    repeatCount: fc.constantFrom("", "2", "3", "5", "11", "12", "20", "45", "60", "90"),
    weekdays: fc.subarray(WEEKDAY_KEYS).map((keys) => keys.join("\n")),
    atTime: fc.constantFrom("00:00", "09:05", "23:59"),
    atMinute: fc.constantFrom("", "0", "40"),
    fromTime: fc.constantFrom("", "08:10", "22:00"),
    untilTime: fc.constantFrom("", "06:00", "17:00"),
  });
  const property = fc.property(controls, (values) => {
    const timing = write(values);
    fc.pre(timing !== undefined && canFire(timing));
    const opened = builderValuesOf(timing);
    expect(opened, JSON.stringify(timing)).toBeDefined();
    expect(firings(write(opened))).toEqual(firings(timing));
  });
  fc.assert(property, SEEDED);
});

test("a cron opens in the builder only if that would write the same occurrences", () => {
  const line = fc.tuple(
    fc.constantFrom("0", "15", "*", "*/10", "*/7", "5,35", "0,10"),
    fc.constantFrom("9", "9", "*", "*/2", "*/5", "9-17", "22-3", "6,12,20"),
    fc.constantFrom("*", "*", "*", "1", "29", "L", "L-2", "15W", "1,15"),
    fc.constantFrom("*", "*", "*", "3", "*/3", "1,2"),
    fc.constantFrom("*", "*", "*", "1-5", "sun", "mon#2", "5L", "mon#1,fri"),
  );
  let opens = 0;
  const property = fc.property(line, (fields) => {
    const timing = { cron: fields.join(" "), days: "both" };
    const opened = builderValuesOf(timing);
    if (!opened) return;
    opens++;
    expect(firings(write(opened))).toEqual(firings(timing));
  });
  fc.assert(property, { ...SEEDED, numRuns: 3_000 });
  expect(opens).toBeGreaterThan(100);
});
