// Imports of what the current packages wrote.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { withRedis } from "../../support/celery-worker.js";
import { cleanUp, missing, services } from "../../support/index.js";
import { recorded, restore } from "./recorded-sites.js";
import { read } from "./sources.js";

const now = Date.parse("2026-12-25T15:40:00Z");

describe.skipIf(missing("reference", "postgres"))("recorded data", () => {
  test("django-celery-beat 2.9 reads alike from its tables and from dumpdata", async () => {
    const tables = await read(await restore("django-celery-beat-2.9-main.sql"), { now });
    const dump = await read(recorded("django-celery-beat-2.9-dumpdata.json"), { now });
    expect(Object.keys(dump.schedules).sort()).toEqual(Object.keys(tables.schedules).sort());
    for (const { schedules, refused } of [tables, dump]) {
      expect(refused).toEqual({ "db-sunday7": expect.stringContaining("beat cannot read") });
      expect(schedules["db-7s"].input).toContain('"big": 4611686018427387905');
      expect(schedules["db-la"].next[0]).toBe("2026-12-26T10:30:00.000Z");
    }
  });

  test("every row of sqlalchemy-celery-beat 0.8 is read", async () => {
    const source = await read(await restore("sqlalchemy-celery-beat-0.8.4.sql"), { now });
    expect(source).toMatchObject({ layout: "sqlalchemy-celery-beat" });
    expect(source.refused).toEqual({});
    expect(Object.keys(source.schedules)).toHaveLength(8);
    expect(source.schedules.int).toMatchObject({ args: '["a",1]', queue: "q", runCount: 5 });
  });

  test.skipIf(missing("redis"))(
    "RedBeat 2.4's keys, with an rrule in Adelaide's summer",
    async () => {
      const prefix = `test-${randomUUID()}:`;
      const text = readFileSync(recorded("redbeat-2.4.2-main.json"), "utf8");
      const keys = Object.entries(JSON.parse(text.replaceAll('"redbeat:', `"${prefix}`)));
      cleanUp(() => withRedis((redis) => redis.del(keys.map(([key]) => key))));
      await withRedis(async (redis) => {
        for (const [key, { type, value }] of keys) {
          if (type === "hash") await redis.hset(key, value);
          if (type === "zset") await redis.zadd(key, ...value.flatMap((pair) => pair.toReversed()));
        }
      });
      const { schedules, refused } = await read(`${services.redis}?prefix=${prefix}`, { now });
      expect(refused).toEqual({ "dyn-dt-arg": expect.stringContaining("own encoding") });
      // RedBeat's own score for it is a second before this.
      expect(schedules["dyn-rrule-adelaide"].next[0]).toBe("2026-12-25T22:30:00.000Z");
    },
  );
});
