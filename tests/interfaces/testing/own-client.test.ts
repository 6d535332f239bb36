import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { z } from "zod";
import { connect, defineTask } from "../../../src/index.js";
import { createTestApp } from "../../../src/interfaces/testing/index.js";
import { cleanUp, databases, sqlite } from "../../support/index.js";

async function connected(database) {
  const beat = await connect({ database });
  cleanUp(() => beat.close());
  return beat;
}

async function runInTest(run, options = {}) {
  const t = await createTestApp({ tasks: [defineTask("handler", { run })] }, options);
  cleanUp(() => t.close());
  await t.tenants.upsert({ id: "acme" });
  return { t, run: await t.runs.wait(await t.enqueue("handler")) };
}

const tasksIn = async (client) =>
  (await client.runs.list({ origin: "enqueue" })).items.map(({ task }) => task).sort();

test.each(databases)(
  "a handler's calls on a client of $name act on the test",
  async ({ create }) => {
    const beat = await connected(await create());
    const [{ enqueue }, acme] = [beat, beat.tenant("acme").as("billing")];
    const { t, run } = await runInTest(async () => {
      await enqueue("plain");
      await new Promise((resolve) => setTimeout(() => resolve(acme.enqueue("in a timer"))));
      await beat.schedules.create({ name: "made", task: "plain", every: "1h" });
    });
    expect(run.error).toBeNull();
    expect(await tasksIn(t)).toEqual(["handler", "in a timer", "plain"]);
    expect(await tasksIn(t.tenant("acme"))).toEqual(["in a timer"]);
    expect(await t.schedules.get("made")).toMatchObject({ every: "1h" });
    expect(await beat.schedules.get("made")).toBeNull();
    await enqueue("outside");
    expect(await tasksIn(beat)).toEqual(["outside"]);
  },
);

test("a client that a handler connects opens nothing, and serves each test in turn", async () => {
  const database = await sqlite.create();
  let beat;
  const handler = async () => {
    beat ??= await connect({ database });
    await beat.enqueue("next");
  };
  for (const { t } of await Promise.all([await runInTest(handler), runInTest(handler)])) {
    expect(await tasksIn(t)).toEqual(["handler", "next"]);
  }
  expect(existsSync(database)).toBe(false);
});

test.each([
  ["within(transaction)", (beat, tx) => beat.within(tx).enqueue("next")],
  ["start()", (beat) => beat.start()],
  ["runDue()", (beat) => beat.runDue()],
  ["handler()", (beat) => beat.handler()(new Request("http://localhost/"))],
])("%s is refused in a handler", async (call, act) => {
  const beat = await connected(await sqlite.create());
  const { run } = await runInTest(() => act(beat, () => expect.unreachable()));
  expect(run.error.message).toContain(`${call} would reach the configured database`);
});

test("a handler's transaction works where the test shares its database", async () => {
  const database = await sqlite.create();
  const beat = await connected(database);
  const { default: Sqlite } = await import("better-sqlite3");
  const handle = new Sqlite(database);
  cleanUp(() => handle.close());
  const handler = async () => {
    handle.exec("BEGIN IMMEDIATE");
    const enqueued = beat.within(handle).enqueue("next");
    handle.exec("COMMIT");
    await enqueued;
  };
  const { t } = await runInTest(handler, { database });
  expect(await tasksIn(t)).toEqual(["handler", "next"]);
});

test("inputs and results are at run time what their types say", async () => {
  const input = z.object({ at: z.coerce.date(), cc: z.string().optional() });
  const echo = defineTask("echo", {
    input,
    run: (given) => ({ ...given, year: given.at.getUTCFullYear() }),
  });
  const dated = defineTask("dated", { input: z.object({ at: z.date() }), run() {} });
  const t = await createTestApp({ tasks: [echo, dated] });
  cleanUp(() => t.close());
  const at = new Date("2027-03-01T00:00Z");
  const run = await t.runs.wait(await t.enqueue(echo, { at, cc: undefined }));
  expect(run.input).toStrictEqual({ at: at.toISOString() });
  expect(run.result).toStrictEqual({ at: at.toISOString(), year: 2027 });
  await expect(t.enqueue(dated, { at })).rejects.toThrow(/input\.at: .*z\.coerce\.date\(\)/);
});
