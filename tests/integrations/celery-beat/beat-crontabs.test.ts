import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { cronLine } from "../../../src/core/timing/cron/cron-line.js";
import { parseTiming } from "../../../src/core/timing/timing.js";
import {
  carryCrontab,
  celeryValues,
} from "../../../src/integrations/celery-beat/import/celery-crontab.js";
import { missing, services } from "../../support/index.js";

const ANY = { minute: "0", hour: "0", dayOfMonth: "*", monthOfYear: "*", dayOfWeek: "*" };

test("a crontab that everyone reads alike is kept as written", () => {
  const fields = { ...ANY, minute: "0, 30", hour: "22-2/2", dayOfWeek: "Mon-friday" };
  expect(carryCrontab(fields)).toEqual({ cron: fields, differences: [] });
});

test("a field that beat misreads keeps beat's meaning, and says so", () => {
  expect(carryCrontab({ ...ANY, dayOfWeek: "mon - fri" })).toEqual({
    cron: { ...ANY, dayOfWeek: "1" },
    differences: ['Beat reads the day_of_week "mon - fri" as 1; that is kept.'],
  });
});

test.each([
  ["minute", "[1, 2]", 'write it as "1,2"'],
  ["minute", "{0, 30}", 'write it as "0,30"'],
  ["dayOfWeek", "7", "never fires this row"],
  ["minute", "5/15", "never fires this row"],
])("a %s of %s, which beat skips, does not start to fire here", (field, text, message) => {
  expect(() => carryCrontab({ ...ANY, [field]: text })).toThrow(message);
});

describe.skipIf(missing("reference"))("against what Celery was recorded to do", () => {
  const rows = () =>
    readFileSync(join(services.reference, "crontab-fields.jsonl"), "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      .map((row) => ({ ...row, field: row.field.replace(/_(.)/g, (_, c) => c.toUpperCase()) }));

  test("each field has Celery's values, or is refused as Celery refuses it", () => {
    const read = rows().map(({ field, text }) => [text, celeryValues(field, text)]);
    expect(read).toEqual(rows().map(({ text, values }) => [text, values]));
  });

  test("what is stored fires on Celery's values", () => {
    const firstOccurrences = (fields) => {
      const timing = parseTiming({ cron: cronLine(fields), days: "both", timezone: "UTC" }).from(0);
      let at = 0;
      return Array.from({ length: 70 }, () => (at = timing.nextAfter(at)));
    };
    for (const { field, text, values } of rows().filter((row) => row.values)) {
      const { cron } = carryCrontab({ ...ANY, [field]: text });
      expect(firstOccurrences(cron), text).toEqual(firstOccurrences({ ...ANY, [field]: values }));
    }
  });
});
