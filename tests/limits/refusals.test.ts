import { beforeAll, describe, expect, test } from "vitest";
import { LIMITS } from "../../src/core/model/limits.js";
import { connect, defineTask } from "../../src/index.js";
import { createTestApp } from "../../src/interfaces/testing/index.js";
import { cleanUp, databases, sql } from "../support/index.js";
import { commandRefusal, DOORS, refusalOf, requestRefusal } from "./doors.js";

const text = (length) => "x".repeat(length);
const times = (length, item) => Array.from({ length }, (_, n) => item(n));
const nested = (depth) => (depth === 1 ? {} : { a: nested(depth - 1) });
const day = (n) => new Date(n * 2 * 86_400_000).toISOString().slice(0, 10);

/** What is limited, its field, and a value that is `over` past the limit. */
const SCHEDULE_LIMITS = [
  ["a name", "name", (over) => text(LIMITS.nameLength + over)],
  ["a task's name", "task", (over) => text(LIMITS.nameLength + over)],
  ["a description", "description", (over) => text(LIMITS.descriptionLength + over)],
  ["a label's value", "labels", (over) => ({ a: text(LIMITS.textLength + over) })],
  [
    "labels",
    "labels",
    (over) => Object.fromEntries(times(LIMITS.labels + over, (n) => [`l${n}`, "v"])),
  ],
  ["excepted dates", "except", (over) => times(5_000 + over, day)],
  ["an interval", "every", (over) => `${1_000 - over}us`],
  [
    "an input's size",
    "input",
    (over) => ({ a: text(LIMITS.jsonBytes - '{"a":""}'.length + over) }),
  ],
  ["an input's nesting", "input", (over) => nested(LIMITS.jsonDepth + over)],
  ["args' nesting", "args", (over) => [nested(LIMITS.jsonDepth - 1 + over)]],
  ["headers' nesting", "headers", (over) => nested(LIMITS.jsonDepth + over)],
];

/** A refusal says where the fault is, and does not echo megabytes. */
function expectRefusal(message, field) {
  expect(message).toContain(field);
  expect(message.length).toBeLessThan(500);
}

describe.each(databases)("$name", ({ create }) => {
  const app = {};
  const count = async (table) =>
    Number((await sql(app.database, `SELECT count(*) AS n FROM tidebeat_${table}`))[0].n);

  beforeAll(async () => {
    app.database = await create();
    app.beat = await connect({ database: app.database });
    cleanUp(() => app.beat.close());
    app.key = (await app.beat.keys.create({ role: "admin" })).key;
  });

  describe.each(Object.keys(DOORS))("by %s", (door) => {
    test.each(SCHEDULE_LIMITS)(
      "%s may reach its limit, and not pass it",
      async (_, field, value) => {
        const schedule = (over) => ({ name: "s", task: "t", every: "1h", [field]: value(over) });
        await sql(app.database, "DELETE FROM tidebeat_schedules");
        expectRefusal(await DOORS[door](app, schedule(1)), field);
        expect(await count("schedules")).toBe(0);
        expect(await DOORS[door](app, schedule(0))).toBeUndefined();
        expect(await count("schedules")).toBe(1);
      },
    );
  });

  test("a run, a page, a file or a backfill past its limit is refused at every door", async () => {
    const { beat, database } = app;
    await beat.schedules.create({ name: "often", task: "t", cron: "* * * * * *" });
    const command = (args, files) => commandRefusal([...args, "--db", database], files);
    const key = text(LIMITS.keyLength + 1);
    const input = { a: text(LIMITS.jsonBytes) };
    const limit = LIMITS.pageSize + 1;
    const file = `# ${text(LIMITS.fileBytes)}`;
    const range = { from: "2026-01-01T00:00Z", to: "2026-01-03T00:00Z" };
    const attempts = [
      ["key", () => refusalOf(beat.enqueue("t", {}, { key }))],
      ["key", () => command(["enqueue", "t", "--key", key])],
      ["key", () => requestRefusal(app, "/runs", { task: "t", key })],
      ["input", () => refusalOf(beat.enqueue("t", input))],
      ["input", () => command(["enqueue", "t", "--input", "@big"], { big: JSON.stringify(input) })],
      ["input", () => requestRefusal(app, "/runs", { task: "t", input })],
      ["limit", () => refusalOf(beat.runs.list({ limit }))],
      ["limit", () => requestRefusal(app, `/runs?limit=${limit}`)],
      ["file", () => refusalOf(beat.schedules.apply(file))],
      ["file", () => command(["apply", "big"], { big: file })],
      ["body", () => requestRefusal(app, "/runs", { task: text(LIMITS.bodyBytes) })],
      ["100,000", () => refusalOf(beat.schedules.backfill("often", range))],
      [
        "100,000",
        () => command(["schedule", "backfill", "often", "--from", range.from, "--to", range.to]),
      ],
      ["100,000", () => requestRefusal(app, "/schedules/often/backfill", range)],
      ["count", () => command(["next", "--every", "1s", "--count", "10001"])],
      ["count", () => requestRefusal(app, "/occurrences", { every: "1s", count: 10_001 })],
    ];
    for (const [field, attempt] of attempts) expectRefusal(await attempt(), field);
    expect(await count("runs")).toBe(0);
  });

  test("a result, an error or a log past its limit is cut short, and still recorded", async () => {
    const verbose = defineTask("verbose", {
      attempts: 2,
      run(_, { attempt, log }) {
        for (let line = 0; line < 2 * LIMITS.logLines; line++)
          log.info(text(3 * LIMITS.logLineLength));
        if (attempt === 1) throw new Error(text(2 * LIMITS.errorLength));
        return text(LIMITS.jsonBytes);
      },
    });
    const t = await createTestApp({ tasks: [verbose] }, { database: await create() });
    cleanUp(() => t.close());
    const { id } = await t.enqueue(verbose, {});
    await t.advance("1h");
    const { state, result } = await t.runs.get(id);
    expect([state, result.forced_json]).toEqual(["succeeded", true]);
    expect(result.value).toHaveLength(LIMITS.errorLength);
    const [{ error, logs }] = await t.runs.attempts(id);
    expect(error.message).toHaveLength(LIMITS.errorLength);
    expect(logs).toHaveLength(LIMITS.logLines);
    expect(logs[0].message).toHaveLength(LIMITS.logLineLength);
  });
});

test("a task may not have more attempts than the limit", () => {
  const define = (attempts) => () => defineTask("t", { attempts, run() {} });
  expect(define(LIMITS.attempts)).not.toThrow();
  expect(define(LIMITS.attempts + 1)).toThrow(/attempts: 10001/);
});
