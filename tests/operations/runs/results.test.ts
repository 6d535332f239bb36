import { describe, expect, test } from "vitest";
import { defineTask, jsonTextOf, rawJson, stringifyJson } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { onTestClock, open } from "./apps.js";

const cycle = { status: "loop" };
cycle.self = cycle;
const hostile = new Proxy(
  {},
  { get: (_, key) => (key === "then" ? undefined : fail()), has: fail, ownKeys: fail },
);
const forced = (text) => ({ value: expect.stringContaining(text), forced_json: true });

function fail() {
  throw new Error("do not touch");
}

describe.each(databases)("outcomes on $name", ({ create, kind }) => {
  test("whatever a handler returns is stored, and SQL's JSON operators can query it all", async () => {
    const cases = [
      [
        { status: "ok", at: new Date(0), gone: undefined },
        { status: "ok", at: "1970-01-01T00:00:00.000Z" },
      ],
      [undefined, null],
      ["text", "text"],
      [0, 0],
      [{ "a\0": "b\0 \ud800 😀 \\u0000" }, { "a\ufffd": "b\ufffd \ufffd 😀 \\u0000" }],
      [rawJson('{"a": "\\uDC00"}'), { a: "\ufffd" }],
      [rawJson('{"a": 1e999999}'), forced("1e999999")],
      [rawJson('["1e999999", 1.5e300]'), ["1e999999", 1.5e300]],
      [12n, forced("12")],
      [cycle, forced("loop")],
      [new Map([["k", "\0"]]), forced("Map(1)")],
      [{ ratio: Number.NaN }, forced("NaN")],
      [{ toJSON: fail }, forced("toJSON")],
      [hostile, forced("")],
      ["x".repeat(5_000_000), forced("xxx…")],
      [JSON.parse(`${"[".repeat(2_000)}${"]".repeat(2_000)}`), forced("[ [")],
    ];
    const database = await create();
    const task = defineTask("give", { run: (n) => cases[n][0] });
    const t = await onTestClock(database, { tasks: [task] });
    await t.enqueueMany(cases.map((_, input) => ({ task, input })));
    await t.settle();
    const runs = (await t.runs.list({ state: "succeeded" })).items.reverse();
    expect(runs.map(({ result }) => result)).toEqual(cases.map(([, stored]) => stored));
    for (const column of kind === "postgres" ? ["result", "result::jsonb"] : ["result"]) {
      const query = `SELECT ${column} ->> 'status' AS status FROM tidebeat_runs`;
      const rows = await sql(database, query);
      expect(rows.filter(({ status }) => status !== null)).toEqual([{ status: "ok" }]);
    }
  });

  test("whatever a handler throws or logs is stored, within bounds", async () => {
    const loop = new Error("loop");
    loop.cause = loop;
    const several = new AggregateError([
      new Error("refused on ::1"),
      new Error("refused on 127.0.0.1"),
    ]);
    const cases = [
      ["text\0", "text\ufffd"],
      [null, "null"],
      [{ status: 503 }, "{ status: 503 }"],
      [loop, "loop"],
      [several, "refused on ::1; refused on 127.0.0.1"],
      [hostile, "the thrown value could not be read"],
      [new Error("x".repeat(1e6)), `${"x".repeat(15_999)}…`],
    ];
    const task = defineTask("throw", {
      run(n, { log, progress }) {
        for (let line = 1; line <= 1_000; line++) log(`line ${line}\0`);
        log.error("y".repeat(1e4), hostile);
        progress("z".repeat(1e4));
        throw cases[n][0];
      },
    });
    const t = await onTestClock(await create(), { tasks: [task] });
    await t.enqueueMany(cases.map((_, input) => ({ task, input })));
    await t.settle();
    const runs = (await t.runs.list({ state: "failed" })).items.reverse();
    expect(runs.map(({ error }) => error.message)).toEqual(cases.map(([, message]) => message));
    const [{ logs, progress }] = await t.runs.attempts(runs[0].id);
    expect(logs).toHaveLength(200);
    expect([0, 100, 198].map((line) => logs[line].message)).toEqual([
      ...["line 1\ufffd", "… 802 lines left out", "line 1000\ufffd"],
    ]);
    expect([logs[199].message.length, progress.length]).toEqual([2_000, 2_000]);
  });

  test("a task can keep its result out of the database", async () => {
    const task = defineTask("secret", { storeResult: false, run: () => "token" });
    const t = await onTestClock(await create(), { tasks: [task] });
    expect(await t.runs.wait(await t.enqueue(task))).toMatchObject({
      state: "succeeded",
      result: null,
    });
  });

  test("masked input is seen by its handler alone, also through an edited retry", async () => {
    const database = await create();
    const [seen, shown] = [[], []];
    const mask = ["card.number", "users.*.token"];
    const task = defineTask("pay", { mask, run: (input) => void seen.push(input) });
    const t = await onTestClock(database, {
      tasks: [task],
      on: { "run.succeeded": (run) => shown.push(run) },
    });
    const input = { card: { number: "4242", brand: "visa" }, users: [{ token: "s3cret" }] };
    const first = await t.enqueue(task, input);
    await t.settle();
    const unconfigured = await open(database);
    const run = await unconfigured.runs.get(first.id);
    expect(run.input).toEqual({
      card: { number: "[masked]", brand: "visa" },
      users: [{ token: "[masked]" }],
    });
    await t.runs.wait(await t.runs.retry(run.id, { input: { ...run.input, note: "again" } }));
    expect(seen).toEqual([input, { ...input, note: "again" }]);
    shown.push(first, jsonTextOf(run, "input"), await unconfigured.runs.list());
    expect(stringifyJson(shown)).not.toMatch(/"4242|s3cret/);
    const stray = { users: [{ token: "[masked]" }, { token: "[masked]" }] };
    await expect(t.runs.retry(run.id, { input: stray })).rejects.toThrow(
      /users\.1\.token.*real value/,
    );
  });
});
