// None of these packages is in Debian or conda-forge, so each layout is written from its source.
import { randomUUID } from "node:crypto";
import { Redis } from "ioredis";
import { describe, expect, test } from "vitest";
import { cleanUp, missing, postgres, services } from "../../support/index.js";
import { withClient } from "../../support/postgres-databases.js";
import { fileOf, read, sqliteOf } from "./sources.js";

const DJCELERY = `
  CREATE TABLE djcelery_intervalschedule (id integer, every integer, period text);
  CREATE TABLE djcelery_crontabschedule (id integer, minute text, hour text, day_of_week text);
  CREATE TABLE djcelery_periodictask (id integer, name text, task text, interval_id integer,
    crontab_id integer, args text, kwargs text, queue text, enabled bool, last_run_at datetime,
    total_run_count integer, date_changed datetime);
  INSERT INTO djcelery_intervalschedule VALUES (1, 90, 'minutes');
  INSERT INTO djcelery_crontabschedule VALUES (1, '30', '7', 'mon');
  INSERT INTO djcelery_periodictask VALUES
    (1, 'poll', 'a.poll', 1, NULL, '[1.0]', '{}', 'io', 1, '2025-06-11 10:00:00', 7, NULL),
    (2, 'weekly', 'a.weekly', NULL, 1, '', '', NULL, 0, NULL, 0, '2025-06-11 09:00:00'),
    (3, 'orphan', 'a.orphan', 9, NULL, '', '', NULL, 1, NULL, 0, NULL);`;

describe("djcelery", () => {
  test("its crontabs take the app's zone, and a row without its timing stops no other", async () => {
    const { layout, schedules, refused } = await read(sqliteOf(DJCELERY), {
      timezone: "Europe/Berlin",
    });
    expect(layout).toBe("djcelery");
    expect(schedules.poll).toMatchObject({ every: "90m", args: "[1.0]", queue: "io", runCount: 7 });
    expect(schedules.poll.next[0]).toBe("2025-06-11T11:30:00.000Z");
    expect(schedules.weekly).toMatchObject({ cron: "30 7 * * mon", enabled: false });
    expect(schedules.weekly.next[0]).toBe("2025-06-16T05:30:00.000Z");
    expect(refused).toEqual({ orphan: "interval: the source has no interval with the id 9" });
  });

  test("times stored on a local clock are read in the zone given for them", async () => {
    const { schedules } = await read(sqliteOf(DJCELERY), { storedTimezone: "Europe/Berlin" });
    expect(schedules.poll.lastRunAt).toBe(Date.parse("2025-06-11T08:00:00Z"));
  });

  test("its tables are read where their successor's are still empty", async () => {
    const both = sqliteOf(`${DJCELERY} CREATE TABLE django_celery_beat_periodictask (id integer)`);
    expect((await read(both)).layout).toBe("djcelery");
  });
});

test("celery-sqlalchemy-scheduler: intervals, crontabs with a zone, solar events", async () => {
  const { layout, schedules } = await read(
    sqliteOf(`
    CREATE TABLE celery_interval_schedule (id integer, every integer, period text);
    CREATE TABLE celery_crontab_schedule (id integer, minute text, hour text, day_of_week text,
      day_of_month text, month_of_year text, timezone text);
    CREATE TABLE celery_solar_schedule (id integer, event text, latitude float, longitude float);
    CREATE TABLE celery_periodic_task (id integer, name text, task text, interval_id integer,
      crontab_id integer, solar_id integer, priority integer, one_off boolean, enabled boolean,
      total_run_count integer);
    INSERT INTO celery_interval_schedule VALUES (1, 0.5, 'seconds');
    INSERT INTO celery_crontab_schedule VALUES (1, '0', '9', 'fri', '13', '*', 'Asia/Shanghai');
    INSERT INTO celery_solar_schedule VALUES (1, 'sunset', 31.2, 121.5);
    INSERT INTO celery_periodic_task VALUES (1, 'fast', 't', 1, NULL, NULL, 5, NULL, 1, 0),
      (2, 'friday', 't', NULL, 1, NULL, NULL, 1, 1, 0), (3, 'dusk', 't', NULL, NULL, 1, NULL, 0, 1, 0);`),
  );
  expect(layout).toBe("celery-sqlalchemy-scheduler");
  expect(schedules).toMatchObject({
    fast: { every: "500ms", priority: 5, maxRuns: null },
    friday: { cron: "0 9 13 * fri", days: "both", timezone: "Asia/Shanghai", maxRuns: 1 },
    dusk: { solar: "sunset", latitude: 31.2, longitude: 121.5 },
  });
});

describe.skipIf(missing("postgres"))("sqlalchemy-celery-beat", () => {
  async function inSchema(schema) {
    const url = await postgres.create();
    await withClient(url, (client) =>
      client.query(`
      CREATE SCHEMA "${schema}"; SET search_path = "${schema}";
      CREATE TYPE period AS ENUM ('DAYS', 'HOURS');
      CREATE TABLE celery_intervalschedule (id int, every int, period period);
      CREATE TABLE celery_clockedschedule (id int, clocked_time timestamptz);
      CREATE TABLE celery_periodictask (id int, name text, task text, headers text, enabled bool,
        one_off bool, expire_seconds int, discriminator text, schedule_id int);
      INSERT INTO celery_intervalschedule VALUES (1, 2, 'HOURS');
      INSERT INTO celery_clockedschedule VALUES (1, '2025-07-01 12:00+02');
      INSERT INTO celery_periodictask VALUES
        (1, 'poll', 't', '{"_schema_name": "acme"}', true, false, 90, 'intervalschedule', 1),
        (2, 'once', 't', NULL, true, true, NULL, 'clockedschedule', 1);`),
    );
    return url;
  }

  test("is found in its default schema, and joined by discriminator", async () => {
    expect((await read(await inSchema("celery_schema"))).schedules).toMatchObject({
      poll: { every: "2h", tenant: "acme", expiresIn: "90s" },
      once: { next: ["2025-07-01T10:00:00.000Z"] },
    });
  });

  test("in another schema, the error says how to name it", async () => {
    const url = await inSchema("Jobs");
    await expect(read(url)).rejects.toThrow(/Jobs.*\?schema=NAME/);
    expect(Object.keys((await read(`${url}?schema=Jobs`)).schedules)).toEqual(["poll", "once"]);
  });
});

describe.skipIf(missing("redis"))("RedBeat", () => {
  async function redbeat(entries) {
    const prefix = `test-${randomUUID()}:`;
    const redis = new Redis(services.redis);
    const keys = Object.keys(entries).map((name) => prefix + name);
    cleanUp(() => redis.del(`${prefix}:schedule`, ...keys).finally(() => redis.disconnect()));
    for (const [name, { meta, ...rest }] of Object.entries(entries)) {
      await redis.zadd(`${prefix}:schedule`, -1, prefix + name);
      if (!rest.schedule) continue;
      const definition = JSON.stringify({ name, task: "t", args: null, enabled: true, ...rest });
      await redis.hset(prefix + name, {
        definition: definition.replace('"BIG"', "9007199254740993, 1.0"),
        meta: JSON.stringify(meta ?? { last_run_at: null }),
      });
    }
    return read(`${services.redis}?prefix=${prefix}`, { timezone: "Asia/Tokyo" });
  }
  const noon = { __type__: "datetime", year: 2025, month: 6, day: 11, hour: 12, minute: 0 };
  const hourly = { __type__: "interval", every: 3600, relative: false };

  test("keeps an interval's phase, its arguments' digits and its options", async () => {
    const { schedules } = await redbeat({
      named: {
        schedule: hourly,
        args: ["BIG"],
        options: { queue: "io", expires: 30, countdown: 5, headers: { _schema_name: "acme" } },
        meta: {
          last_run_at: { ...noon, second: 5, microsecond: 2500, timezone: "Europe/Berlin" },
          total_run_count: 4,
        },
      },
      offset: { schedule: hourly, meta: { last_run_at: { ...noon, timezone: 19800 } } },
    });
    expect(schedules.named).toMatchObject({
      args: "[9007199254740993, 1.0]",
      queue: "io",
      expiresIn: "30s",
      tenant: "acme",
      runCount: 4,
      differences: ['Its option "countdown" is left out.'],
    });
    expect(schedules.named.next[0]).toBe("2025-06-11T11:00:05.003Z");
    expect(schedules.offset.next[0]).toBe("2025-06-11T07:30:00.000Z");
  });

  test("an interval that never ran is due at once, as RedBeat has it", async () => {
    const { schedules } = await redbeat({ fresh: { schedule: hourly } });
    expect(schedules.fresh.next[0]).toBe("2025-06-11T10:20:30.000Z");
  });

  test("crontab fields may be numbers or lists; a listed key that is gone is reported", async () => {
    const { schedules, refused } = await redbeat({
      cron: { schedule: { __type__: "crontab", minute: 0, hour: [8, 20], day_of_week: "*" } },
      gone: {},
    });
    expect(schedules.cron).toMatchObject({ cron: "0 8,20 * * *", timezone: "Asia/Tokyo" });
    expect(refused).toEqual({ gone: "definition: the key is listed, but has none" });
  });

  test("an rrule keeps the offset that it was saved with", async () => {
    const rule = {
      __type__: "rrule",
      freq: 2,
      interval: 2,
      count: null,
      byweekday: [{ __type__: "weekday", wkday: 0 }, 4],
      dtstart: Date.parse("2025-06-16T00:30:00+02:00") / 1000,
      dtstart_tz: 120,
    };
    const { schedules, refused } = await redbeat({
      rule: { schedule: rule },
      easter: { schedule: { ...rule, byeaster: 0 } },
    });
    expect(schedules.rule.next).toEqual([
      "2025-06-15T22:30:00.000Z",
      "2025-06-19T22:30:00.000Z",
      "2025-06-29T22:30:00.000Z",
    ]);
    expect(refused.easter).toContain("byeaster");
  });

  test("an rrule that names wall times, at an offset that no zone keeps, follows the zone", async () => {
    const dtstart = Date.parse("2025-01-06T09:00:00+10:30") / 1000;
    const schedule = { __type__: "rrule", freq: 3, byhour: 9, dtstart, dtstart_tz: 630 };
    const { schedules } = await redbeat({ rule: { schedule, enabled: 1 } });
    expect(schedules.rule).toMatchObject({
      enabled: true,
      timezone: "Australia/Adelaide",
      differences: [expect.stringContaining("RedBeat ignores their changes")],
    });
  });

  test("the wrong prefix is an error that names the setting", async () => {
    await expect(redbeat({})).rejects.toThrow("redbeat_key_prefix");
  });
});

describe("a mongoexport of celerybeat-mongo", () => {
  const poll = (every, id, date) => `{"_id": {"$oid": "665f1c"}, "name": "poll", "task": "t",
    "interval": {"_cls": "Interval", "every": ${every}, "period": "minutes"}, "args": [${id}],
    "enabled": true, "max_run_count": 9, "total_run_count": 3, "last_run_at": {"$date": ${date}}}`;
  const relaxed = poll("5", "9007199254740993", '"2025-06-11T10:19:00Z"');
  const canonical = poll(
    '{"$numberInt": "5"}',
    '{"$numberLong": "9007199254740993"}',
    '{"$numberLong": "1749637140000"}',
  );
  const nightly = `{"name": "nightly", "task": "t", "crontab": {"minute": "0", "hour": "3"}, "enabled": true, "max_run_count": 0}`;

  test.each([
    ["a document on each line", `${relaxed.replaceAll("\n", "")}\n${nightly}\n`],
    ["--pretty", `${relaxed}\r\n${nightly}`],
    ["--jsonArray", `[${relaxed}, ${nightly}]`],
    ["--jsonFormat=canonical", `${canonical}\n${nightly}`],
  ])("%s", async (_, text) => {
    const { schedules } = await read(fileOf(text));
    expect(schedules).toMatchObject({
      poll: { every: "5m", args: "[9007199254740993]", maxRuns: 9, runCount: 3 },
      nightly: { cron: "0 3 * * *", maxRuns: null },
    });
    expect(schedules.poll.next[0]).toBe("2025-06-11T10:24:00.000Z");
  });

  test("an argument that JSON cannot hold refuses its document alone", async () => {
    const withId = poll("5", '{"$oid": "665f1c"}', "0");
    const { schedules, refused } = await read(fileOf(`${withId}\n${nightly}`));
    expect(Object.keys(schedules)).toEqual(["nightly"]);
    expect(refused.poll).toContain('"$oid"');
  });
});
