import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readEach } from "../../../src/integrations/celery-beat/import/beat-entry.js";
import { readDumpdata } from "../../../src/integrations/celery-beat/import/readers/dumpdata.js";
import { readMongoexport } from "../../../src/integrations/celery-beat/import/readers/mongoexport.js";
import { readRedbeatEntry } from "../../../src/integrations/celery-beat/import/readers/redbeat-entry.js";
import { databases } from "../../support/index.js";
import { common, crontab, damaged, djangoRows, hourly, when } from "./damaged-rows.js";
import { describeSource, dumpOf, fileOf, read } from "./sources.js";
import { tidebeatOn } from "./tidebeat.js";

const good = { name: "Отчёт", interval: hourly };

test.each([
  [{ interval: hourly, args: "['a']" }, "double quotes"],
  [{ interval: hourly, kwargs: "[1]" }, 'kwargs: "[1]" is not a JSON object'],
  [{ interval: hourly, headers: '{"_schema_name": 7}' }, "_schema_name is 7"],
  [{ interval: hourly, last_run_at: "yesterday" }, "last_run_at:"],
  [{ interval: hourly, last_run_at: "2026-01-01T00:00:00Z" }, "is in the future"],
  [{ interval: hourly, priority: 256 }, "priority:"],
  [{ interval: hourly, task: "" }, "task:"],
  [{ interval: { every: 0, period: "seconds" } }, "less than 1 ms"],
  [{ interval: { every: 1, period: "months" } }, 'period: "months"'],
  [{ crontab: { day_of_month: "31", month_of_year: "2" } }, "cron:"],
  [{ crontab: { timezone: "Mars/Olympus" } }, "not a time zone"],
  [{ solar: { event: "sunrise", latitude: "95", longitude: "0" } }, "latitude:"],
  [{}, "no interval, crontab, solar or clocked"],
])("a row with %j is refused with its cause, and stops no other", async (fields, cause) => {
  const { schedules, refused } = await read(fileOf(dumpOf([{ name: "bad", ...fields }, good])));
  expect(refused.bad).toContain(cause);
  expect(Object.keys(schedules)).toEqual([good.name]);
});

describe("a dump", () => {
  const dump = dumpOf([good]);
  const lines = JSON.parse(dump).map((record) => JSON.stringify(record));
  const awkward = JSON.stringify({ model: "shop.note", fields: { text: '}],"é😀\\'.repeat(99) } });
  const long = `[${`${awkward},\n`.repeat(3_000)}${lines.join()}]`;

  test.each([
    ["of some megabytes", long],
    ["of some megabytes, in UTF-16", Buffer.from(long, "utf16le")],
    ["with a byte order mark", `\ufeff${dump}`],
    ["in UTF-16, as PowerShell writes it", Buffer.from(`\ufeff${dump}`, "utf16le")],
    ["compressed with gzip", gzipSync(dump)],
    ["as JSON Lines", `${lines.join("\r\n")}\r\n\r\n`],
    ["of a whole project", `[{"model": "auth.user", "pk": 1, "fields": {}}, ${lines.join()}]`],
  ])("is read %s", async (_, content) => {
    expect((await read(fileOf(content))).schedules[good.name].every).toBe("1h");
  });

  test.each([
    ["cut short", dump.slice(0, -20), "is not valid JSON"],
    ["long, and cut after a record", long.slice(0, -1), "is not valid JSON"],
    ["empty", "", "is empty"],
    ["in Windows-1252", Buffer.from(dumpOf([{ ...good, name: "été" }]), "latin1"), "not UTF-8"],
    ["SQL", "CREATE TABLE a (b int);", "load it into a database"],
    ["after a banner", `Using settings.dev\n${dump}`, "printed before the dump"],
    ["of another app", '[{"model": "auth.user", "fields": {}}]', "has no periodic tasks"],
  ])("that is %s is refused, with the mend", async (_, content, message) => {
    await expect(read(fileOf(content))).rejects.toThrow(message);
  });
});

describe("whatever a row holds, it is carried over or refused, and its neighbour is unharmed", () => {
  const holds = (samples, sourceOf) =>
    fc.assert(
      fc.property(fc.oneof(...samples.map(damaged)), (row) => {
        const { schedules, refused } = describeSource(sourceOf(row));
        expect(Object.keys(schedules).length + Object.keys(refused).length).toBe(2);
        expect(schedules[good.name].every).toBe("1h");
      }),
      { seed: 8, numRuns: 1500 },
    );

  test("django-celery-beat", () => {
    holds(djangoRows, (row) => readDumpdata(JSON.parse(dumpOf([row, good]))));
  });

  test("celerybeat-mongo", () => {
    const rest = { args: [1], kwargs: { a: 1 }, last_run_at: { $date: when }, max_run_count: 3 };
    holds(
      [{ interval: hourly }, { crontab }].map((timing) => ({ ...common, ...rest, ...timing })),
      (row) => readMongoexport([row, { ...good, task: "t" }]),
    );
  });

  test("RedBeat", () => {
    const interval = { __type__: "interval", every: 3600 };
    const rrule = {
      __type__: "rrule",
      freq: 3,
      dtstart: 1e9,
      dtstart_tz: 60,
      until: 2e9,
      byhour: [1],
      byweekday: [1],
    };
    const meta = { last_run_at: { year: 2025, month: 6, day: 1, timezone: "UTC" } };
    const options = { expires: 5, priority: 1, headers: { a: 1 } };
    holds(
      [interval, rrule].map((schedule) => ({ ...common, schedule, options, args: [1], meta })),
      (row) =>
        readEach(
          "RedBeat",
          [row, { name: good.name, task: "t", schedule: interval }],
          () => "row",
          (entry) => readRedbeatEntry(JSON.stringify(entry), JSON.stringify(entry.meta)),
        ),
    );
  });
});

test.each(databases)(
  "damaged rows are saved or refused one by one, and fire, on $name",
  async ({ create }) => {
    const tidebeat = await tidebeatOn(await create());
    // The second import finds each name again, with another row behind it.
    for (const seed of [8, 9]) {
      const rows = fc
        .sample(fc.oneof(...djangoRows.map(damaged)), { seed, numRuns: 1000 })
        .map((row, index) => (row.name === common.name ? { ...row, name: `row ${index}` } : row));
      const { schedules, refused } = await tidebeat.import(fileOf(dumpOf([...rows, good])));
      expect(schedules.length + refused.length).toBe(1001);
      expect(Math.min(schedules.length, refused.length)).toBeGreaterThan(100);
      expect(schedules.filter(({ status }) => status === "invalid")).toEqual([]);
      await tidebeat.fire();
    }
    tidebeat.setClock("11:00:00");
    await tidebeat.fire();
    expect(await tidebeat.fired(good.name)).toEqual(["11:00:00"]);
  },
);
