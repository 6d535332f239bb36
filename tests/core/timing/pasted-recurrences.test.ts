import { RRuleTemporal } from "rrule-temporal";
import { expect, test } from "vitest";
import { timingOf } from "../../../src/core/timing/occurrences.js";
import { seeded } from "./seeded.js";
import { ms, next, refusal, short, timing } from "./timings.js";

const NEW_YEAR = "2027-01-01T00:00Z";
const dates = (rrule, count) => next({ rrule }, NEW_YEAR, count).map((at) => at.slice(5, 10));

test.each([
  "DTSTART;TZID=W. Europe Standard Time:20270701T090000\r\nRRULE:FREQ=DAILY",
  'DTSTART;TZID="W. Europe Standard Time":20270701T090000\r\nDTEND;TZID="W. Europe Standard Time":20270701T093000\r\nRRULE:FREQ=DAILY',
  "DTSTART:20270701T070000Z\nFREQ=DAILY",
  "DTSTART:20270701T070000Z\\nRRULE:FREQ=DAILY",
  "DTSTART:20270701T070000Z;RRULE:FREQ=DAILY",
  "FREQ=DAILY;DTSTART=20270701T070000Z",
  "FREQ=DAILY;DTSTART=20270701T090000;TZID=Europe/Berlin",
  "DTSTART:20270701T070000Z\nRRULE:FREQ=WEEKLY;BYWEEKDAY=TH,FR",
])("%j", (rrule) => {
  expect(next({ rrule }, NEW_YEAR, 2)).toEqual(["2027-07-01T07:00Z", "2027-07-02T07:00Z"]);
});

test.each([
  "DTSTART:20270305T090000Z\nRRULE:FREQ=DAILY\nEXRULE:FREQ=WEEKLY;BYDAY=SU",
  "RRULE:FREQ=DAILY;BYHOUR=9\nEXRULE:FREQ=WEEKLY;BYDAY=SU",
  "RRULE:FREQ=DAILY\nEXRULE:FREQ=WEEKLY;BYDAY=SU",
])("%j has no Sundays", (rrule) => {
  expect(next({ rrule }, "2027-03-05T09:00Z", 2)).toEqual([
    "2027-03-06T09:00Z",
    "2027-03-08T09:00Z",
  ]);
  const instants = timing({ rrule }, "2027-03-05T09:00Z");
  expect(short(instants.lastAtOrBefore(ms("2027-03-07T12:00Z")))).toBe("2027-03-06T09:00Z");
});

test("several rules fire together, once where they meet", () => {
  const rrule = "DTSTART:20270301T090000Z\nRRULE:FREQ=WEEKLY\nRRULE:FREQ=MONTHLY;BYMONTHDAY=1,10";
  expect(dates(rrule, 4)).toEqual(["03-01", "03-08", "03-10", "03-15"]);
});

test.each([
  ["OMIT", ["01-31", "03-31", "05-31", "07-31"]],
  ["BACKWARD", ["01-31", "02-28", "03-31", "04-30"]],
  ["FORWARD", ["01-31", "03-01", "03-31", "05-01"]],
])("SKIP=%s", (skip, wanted) => {
  const rrule = `DTSTART:20270131T090000Z\nRRULE:RSCALE=GREGORIAN;FREQ=MONTHLY;COUNT=4;SKIP=${skip}`;
  expect(dates(rrule, 9)).toEqual(wanted);
  expect(timingOf({ rrule }).rule.warnings).toEqual([]);
});

test("SKIP agrees with another evaluator, searching either way", () => {
  const { below, pick } = seeded(7529);
  for (let round = 0; round < 20; round++) {
    const [start, frequency] = pick([
      ["0129", "MONTHLY"],
      ["0130", "MONTHLY"],
      ["0131", "MONTHLY"],
      ["0229", "YEARLY"],
    ]);
    const parts = `FREQ=${frequency};INTERVAL=${1 + below(3)};SKIP=${pick(["BACKWARD", "FORWARD"])}`;
    const rrule = `DTSTART:2028${start}T090000Z\nRRULE:RSCALE=GREGORIAN;${parts};COUNT=8`;
    const theirs = new RRuleTemporal({ rruleString: rrule })
      .all()
      .map((at) => at.epochMilliseconds);
    expect(next({ rrule }, NEW_YEAR, 20), rrule).toEqual(theirs.map(short));
    const earlier = theirs.slice(1).map((at) => timing({ rrule }).lastAtOrBefore(at - 1));
    expect(earlier, rrule).toEqual(theirs.slice(0, -1));
  }
});

test.each([
  ["DTSTART:20270131T090000Z\nRRULE:FREQ=MONTHLY", "SKIP=BACKWARD"],
  [
    "DTSTART:20270131T090000Z\nRRULE:FREQ=HOURLY\nEXRULE:FREQ=WEEKLY;BYDAY=SU",
    "only occurrences at the start's time",
  ],
])("%j gets a warning", (rrule, mend) => {
  expect(timingOf({ rrule }).rule.warnings).toEqual([expect.stringContaining(mend)]);
});

test.each([
  ["RSCALE=HEBREW;FREQ=YEARLY", /only be GREGORIAN/],
  ["FREQ=MONTHLY;SKIP=BACK", /not a value of SKIP/],
  ["DTSTART;TZID=Customized Time Zone:20270701T090000\nRRULE:FREQ=DAILY", /a label of Outlook/],
  ["DTSTART:20270301T090000Z\nRRULE:FREQ=DAILY;COUNT=9\nEXRULE:FREQ=DAILY", /can never fire/],
])("%j is refused", (rrule, message) => {
  expect(refusal(() => timingOf({ rrule }))).toMatch(message);
});
