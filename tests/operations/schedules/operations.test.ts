import { describe, expect, test } from "vitest";
import { z } from "zod";
import { defineTask, jsonTextOf, rawJson } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { history, namesOf, nextOf, open, refusal, runsOf, short } from "./apps.js";

const hourly = { name: "hourly", task: "work", cron: "0 * * * *" };

describe.each(databases)("$name", ({ create }) => {
  test("a new schedule has its defaults, its words and its next run", async () => {
    const app = await open(await create(), { defaults: { timezone: "Europe/Berlin" } });
    const created = await app.schedules.create({
      name: "mon",
      task: "work",
      cron: "0 2 * * monday",
    });
    expect(created).toMatchObject({
      ...{ tenant: "public", input: {}, args: [], timezone: "Europe/Berlin", enabled: true },
      ...{ catchUp: "latest", overlap: "allow", status: "active", runCount: 0, version: 1 },
      summary: expect.stringContaining("Monday"),
      nextRunAt: new Date("2027-03-01T01:00Z"),
    });
    expect(await app.schedules.get("mon")).toEqual(created);
    expect(await app.schedules.get("absent")).toBeNull();
    const unnamed = await app.schedules.create({ task: "work", every: "1h" });
    expect(unnamed.name).toMatch(/^work-\w{12}$/);
  });

  test("each timing fires", async () => {
    const app = await open(await create());
    await app.schedules.createMany([
      { name: "every", task: "work", every: "10h" },
      { name: "cron", task: "work", cron: { minute: 5, hour: [3, 4] } },
      { name: "at", task: "work", at: "2027-03-01 09:00", timezone: "Asia/Tokyo", startAt: null },
      { name: "rrule", task: "work", rrule: "FREQ=DAILY;BYHOUR=6;BYMINUTE=0;BYSECOND=0" },
      { name: "solar", task: "work", solar: "solar_noon", latitude: 51.5, longitude: 0 },
    ]);
    await app.advance("1 day");
    expect(await history(app, "every")).toEqual(["03-01 10:00", "03-01 20:00"]);
    expect(await history(app, "cron")).toEqual(["03-01 03:05", "03-01 04:05"]);
    expect(await history(app, "at")).toEqual(["03-01 00:00"]);
    expect(await history(app, "rrule")).toEqual(["03-01 06:00"]);
    expect(await history(app, "solar")).toEqual([expect.stringMatching(/^03-01 12:12/)]);
  });

  test("bad input is refused by its field, and nothing is written", async () => {
    const typed = defineTask("typed", { input: z.object({ id: z.number() }), run() {} });
    const app = await open(await create(), { tasks: [typed] });
    const cases = [
      [{ cron: "61 * * * *" }, "cron", /"61" is not a minute/],
      [{ cron: "0 0 31 2 *" }, "cron", /never/],
      [{ cron: "0 0 1 * mon" }, "days", /both/],
      [{ every: "1h" }, "cron", /one timing/],
      [{ cron: undefined }, "timing", /none is given/],
      [{ cron: null, every: 30 }, "every", /unit/],
      [{ timezone: "Europe/Berlim" }, "timezone", /Europe\/Berlin/],
      [{ overlaps: "skip" }, "overlaps", /"overlap"/],
      [{ catchUp: "lastest" }, "catchUp", /"latest"/],
      [{ name: "x".repeat(201) }, "name", /200/],
      [{ name: "a\nb" }, "name", /control character/],
      [{ task: undefined }, "task", /required/],
      [{ priority: 256 }, "priority", /255/],
      [{ maxRuns: 0 }, "maxRuns", /least is 1/],
      [{ args: { a: 1 } }, "args", /not a list/],
      [{ input: rawJson("{'a': 1}") }, "input", /double quotes/],
      [{ input: { n: 1n } }, "input", /input\.n/],
      [{ task: typed, input: { id: "1" } }, "input", /input\.id/],
      [{ labels: { team: 1 } }, "labels.team", /not text/],
      [{ startAt: "2027-04-01", endAt: "2027-03-01" }, "endAt", /later than startAt/],
      [{ jitter: "soon" }, "jitter", /"soon"/],
      [{ tenant: "nobody" }, "tenant", /no tenant "nobody"/],
    ];
    for (const [fields, field, message] of cases) {
      const error = await refusal(app.schedules.create({ ...hourly, ...fields }));
      expect(error).toMatchObject({ name: "TidebeatError", field });
      expect(error.message).toMatch(message);
    }
    for (const value of [null, undefined, "hourly", [hourly]]) {
      expect(await refusal(app.schedules.create(value))).toMatchObject({ code: "invalid" });
    }
    expect(await namesOf(app)).toEqual([]);
    await app.schedules.create({ ...hourly, cron: "0 0 29 2 *" });
    expect(await nextOf(app, "hourly")).toBe("02-29 00:00");
    expect(await refusal(app.schedules.create(hourly))).toMatchObject({ code: "already_exists" });
  });

  test("text and JSON come back as they were written", async () => {
    const app = await open(await create());
    const name = `Robert'); -- "\\ {a,b} % ü 🌊 $1 ?`;
    const input = '{"id": 1533947986218845197, "rate": 1.0, "nul": "\\u0000"}';
    const fields = { description: `${name}\n`, labels: { [name]: name } };
    await app.schedules.createMany([{ ...hourly, ...fields, name, input: rawJson(input) }, hourly]);
    await app.schedules.update(name, { every: "1m" });
    await app.advance("1m");
    expect(await app.schedules.get(name)).toMatchObject({ name, ...fields });
    expect(await namesOf(app, { labels: fields.labels, name: "*% ü*" })).toEqual([name]);
    expect(jsonTextOf((await runsOf(app, name))[0], "input")).toBe(input);
  });

  test("createMany is all or nothing, and names the bad item", async () => {
    const app = await open(await create());
    const many = Array.from({ length: 6000 }, (_, n) => ({
      ...hourly,
      name: `s${n}`,
      input: { n },
    }));
    for (const [last, code] of [
      [{ ...hourly, cron: "0 25 * * *" }, "invalid"],
      [{ ...hourly, name: "s7" }, "already_exists"],
    ]) {
      const error = await refusal(app.schedules.createMany([...many, last]));
      expect(error).toMatchObject({ code, index: 6000 });
      expect(error.message).toContain(`item 6000 ("${last.name}")`);
    }
    expect(await namesOf(app)).toEqual([]);
    const created = await app.schedules.createMany(many);
    expect(created.map(({ input }) => input)).toEqual(many.map(({ input }) => input));
    expect(await app.schedules.get("s5999")).toEqual(created[5999]);
    expect(await app.schedules.createMany([])).toEqual([]);
  });

  test("upsert replaces the whole schedule, keeps a pause, and writes nothing when unchanged", async () => {
    const app = await open(await create());
    const full = {
      ...hourly,
      queue: "slow",
      startAt: "2027-03-01 05:00",
      labels: { b: "2", a: "1" },
    };
    const first = await app.schedules.upsert(full);
    await app.advance("10m");
    expect(await app.schedules.upsert(full)).toEqual(first);
    await app.schedules.pause("hourly");
    expect(await app.schedules.upsert(hourly)).toMatchObject({
      ...{ id: first.id, queue: null, labels: {}, status: "paused", version: 3 },
    });
    expect(await app.schedules.upsert({ ...hourly, enabled: true })).toMatchObject({
      status: "active",
    });
    expect(await refusal(app.schedules.upsert(hourly, { version: 0 }))).toMatchObject({
      code: "conflict",
    });
  });

  test("getOrCreate leaves what is there", async () => {
    const app = await open(await create());
    const first = await app.schedules.getOrCreate(hourly);
    expect(await app.schedules.getOrCreate({ ...hourly, cron: "5 * * * *" })).toEqual(first);
  });

  test("a new timing clears the old and plans from now; any other edit leaves the next run", async () => {
    const app = await open(await create());
    await app.schedules.create({ name: "s", task: "work", every: "1h", aligned: true });
    await app.advance("20m");
    await app.schedules.update("s", { input: { a: 1 }, every: "1h", priority: 9 });
    expect(await nextOf(app, "s")).toBe("03-01 01:00");
    const cron = await app.schedules.update("s", { cron: "0 0 1 * mon", days: "either" });
    expect(cron).toMatchObject({ every: null, aligned: false, input: { a: 1 } });
    const every = await app.schedules.update("s", { every: "2h", priority: null });
    expect(every).toMatchObject({ cron: null, days: null, priority: null });
    expect(short(every.nextRunAt)).toBe("03-01 02:20");
    expect(await app.schedules.get("s")).toEqual(every);
    expect(await refusal(app.schedules.update("s", { every: null }))).toMatchObject({
      field: "timing",
    });
  });

  test("a rename keeps the schedule, and cannot take another's name", async () => {
    const app = await open(await create());
    const [{ id }] = await app.schedules.createMany([hourly, { ...hourly, name: "other" }]);
    await app.schedules.create({ ...hourly, name: "source", tenants: "all" });
    for (const name of ["other", "source"]) {
      const error = await refusal(app.schedules.update("hourly", { name }));
      expect(error).toMatchObject({ code: "already_exists", field: "name" });
    }
    expect(await app.schedules.update("hourly", { name: "renamed" })).toMatchObject({ id });
    const missing = await refusal(app.schedules.pause("renamd"));
    expect(missing).toMatchObject({
      code: "not_found",
      message: expect.stringContaining('"renamed"'),
    });
  });

  test("a trigger has a scheduled run's routing and expiry, works while paused, and is not counted", async () => {
    const app = await open(await create(), { routes: [{ task: "work", queue: "routed" }] });
    await app.schedules.create({
      ...hourly,
      priority: 7,
      expiresIn: "5m",
      headers: { a: "b" },
      args: [1],
    });
    await app.advance("1h");
    await app.schedules.pause("hourly");
    await app.schedules.trigger("hourly");
    await app.settle();
    const [scheduled, triggered] = await runsOf(app, "hourly");
    expect(scheduled).toMatchObject({
      queue: "routed",
      priority: 7,
      expiresAt: new Date("2027-03-01T01:05Z"),
    });
    const { queue, priority, headers, args, expiresAt, state } = scheduled;
    expect(triggered).toMatchObject({
      queue,
      priority,
      headers,
      args,
      expiresAt,
      state,
      origin: "trigger",
    });
    expect(await app.schedules.get("hourly")).toMatchObject({ runCount: 1, version: 2 });
  });

  test("maxRuns ends a schedule, and a reset starts it over without repeating an occurrence", async () => {
    const app = await open(await create());
    await app.schedules.create({ ...hourly, maxRuns: 2 });
    await app.advance("2h");
    expect(await app.schedules.get("hourly")).toMatchObject({
      status: "ended",
      nextRunAt: null,
      runCount: 2,
    });
    expect(await app.schedules.reset("hourly")).toMatchObject({
      status: "active",
      runCount: 0,
      lastRunAt: null,
    });
    await app.advance("5h");
    expect(await history(app, "hourly")).toEqual(
      ["01", "02", "03", "04"].map((hour) => `03-01 ${hour}:00`),
    );
    expect(await app.schedules.update("hourly", { maxRuns: 3 })).toMatchObject({
      status: "active",
    });
  });

  test("a removed schedule stops, and its runs stay", async () => {
    const app = await open(await create());
    await app.schedules.create(hourly);
    await app.advance("1h");
    expect(await app.schedules.remove("hourly")).toMatchObject({ name: "hourly", runCount: 1 });
    await app.advance("2h");
    expect(await history(app, "hourly")).toEqual(["03-01 01:00"]);
    expect(await refusal(app.schedules.remove("hourly"))).toMatchObject({ code: "not_found" });
  });

  test("a list is filtered, and paged in the order of names", async () => {
    const app = await open(await create());
    await app.schedules.createMany([
      { name: "b_1", task: "mail.send", every: "1h", labels: { team: "ops", tier: "1" } },
      { name: "bx1", task: "work", cron: "0 9 * * *", enabled: false, queue: "slow" },
      { name: "A", task: "work", every: "1h", labels: { team: "ops" } },
    ]);
    for (const [filter, names] of [
      [{ task: "work" }, ["A", "bx1"]],
      [{ name: "b_*" }, ["b_1"]],
      [{ search: "MAIL" }, ["b_1"]],
      [{ labels: { team: "ops", tier: "1" } }, ["b_1"]],
      [{ status: "paused" }, ["bx1"]],
      [{ status: ["active", "ended"], every: "1h" }, ["A", "b_1"]],
      [{ cron: "0 9 * * *", queue: "slow" }, ["bx1"]],
    ]) {
      expect(await namesOf(app, filter)).toEqual(names);
    }
    const first = await app.schedules.list({ limit: 2 });
    const second = await app.schedules.list({ limit: 2, cursor: first.cursor });
    expect([...first.items, ...second.items].map(({ name }) => name)).toEqual([
      "A",
      "b_1",
      "bx1",
      "tidebeat.cleanup",
    ]);
    expect(second.cursor).toBeNull();
    for (const filter of [
      { cursor: "nonsense" },
      { limit: 1001 },
      { status: "on" },
      { state: "x" },
    ]) {
      const error = await refusal(app.schedules.list(filter));
      expect(error).toMatchObject({ code: "invalid", field: Object.keys(filter)[0] });
    }
  });
});
