import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseCronField } from "../../../src/core/timing/cron/cron-field.js";
import { cronLine, parseCronLine } from "../../../src/core/timing/cron/cron-line.js";
import { occurrencesAfter } from "../../../src/core/timing/occurrences.js";
import { missing, services } from "../../support/services.js";
import { range } from "./seeded.js";
import { ms, refusal, timing } from "./timings.js";

function rowsOf(file, count) {
  const lines = readFileSync(join(services.reference, file), "utf8").trim().split("\n");
  expect(lines).toHaveLength(count);
  return lines.map((line) => JSON.parse(line));
}

const camel = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());

/** What the writer meant, where Celery refuses or misreads it. We refuse whatever is not listed. */
const INTENDED = {
  minute: {
    " *": range(0, 59),
    "* ": range(0, 59),
    " */2": range(0, 29).map((half) => half * 2),
    "20, 22-59": [20, ...range(22, 59)],
    "[23]": [23],
    "[1, 2]": [1, 2],
    "5/15": [5, 20, 35, 50],
  },
  hour: {
    " *": range(0, 23),
    "*/ 2": range(0, 11).map((half) => half * 2),
    " 10-14": range(10, 14),
    "[11, 12]": [11, 12],
    "{5, 7}": [5, 7],
    "(9, 18)": [9, 18],
  },
  dayOfMonth: {
    L: [],
    "4W": [],
    "*/ 2": range(0, 15).map((half) => half * 2 + 1),
    "3/15": [3, 18],
    "14 - 20": range(14, 20),
  },
  monthOfYear: {
    "* ": range(1, 12),
    "2-3/ 2": [2],
    " 5-9": range(5, 9),
    "[3, 5]": [3, 5],
    "[5]": [5],
    "(4, 5)": [4, 5],
    "jan, feb": [1, 2],
  },
  dayOfWeek: {
    "?": range(0, 6),
    "2#2": [],
    "mon#2": [],
    " */2": [0, 2, 4, 6],
    "3/15": [3],
    "2-5/ 2": [2, 4],
    "3 - 4": [3, 4],
    "2, 5-6": [2, 5, 6],
    "{2, 5}": [2, 5],
    7: [0],
    "1-7": range(0, 6),
    "mon, tue": [1, 2],
    " mon": [1],
    "mon/2": [1, 3, 5],
    "mon - fri": range(1, 5),
  },
};

describe.skipIf(missing("reference"))("against data recorded from Celery", () => {
  test("each field has Celery's values, or the writer's meaning, or is refused", () => {
    for (const row of rowsOf("crontab-fields.jsonl", 300)) {
      const name = camel(row.field);
      const wanted = { same: row.values, free: INTENDED[name][row.text] }[row.expect];
      const read = () => parseCronLine(cronLine({ [name]: row.text }))[name].values;
      if (wanted) expect(read(), JSON.stringify(row)).toEqual(wanted);
      else expect(refusal(read), JSON.stringify(row)).toContain(`in ${name}`);
    }
    expect(parseCronField("dayOfWeek", "mon#2").nthWeekdays).toEqual([{ weekday: 1, nth: 2 }]);
    expect(parseCronField("dayOfMonth", "L").movableDays).toEqual([{ day: -1, toWeekday: false }]);
  });

  test.for([
    ["crontab-next.jsonl", 600],
    ["crontab-dst.jsonl", 400],
  ])("every instant of %s is found, forwards and backwards", ([file, count]) => {
    for (const { timezone, after, next, ...row } of rowsOf(file, count)) {
      const { minute, hour, day_of_month, month_of_year, day_of_week } = row;
      const days = { dayOfMonth: day_of_month, monthOfYear: month_of_year, dayOfWeek: day_of_week };
      const input = { cron: { minute, hour, ...days }, timezone };
      const [wanted, label] = [next.map(ms), JSON.stringify([input, after])];
      expect(occurrencesAfter(input, ms(after), next.length).map(Number), label).toEqual(wanted);
      const found = timing(input);
      expect(
        wanted.slice(1).map((at) => found.lastAtOrBefore(at - 1)),
        label,
      ).toEqual(wanted.slice(0, -1));
    }
  });

  test("solar events are within 2 s, and 15 s beyond 60° of latitude", () => {
    for (const row of rowsOf("solar.jsonl", 306)) {
      const { event, latitude, longitude } = row;
      const [found] = occurrencesAfter({ solar: event, latitude, longitude }, ms(row.after), 1);
      expect(Math.abs(+found - ms(row.next)), JSON.stringify(row)).toBeLessThanOrEqual(
        Math.abs(latitude) < 60 ? 2000 : 15_000,
      );
    }
  });
});
