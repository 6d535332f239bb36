import pg from "pg";
import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { cleanUp, databases, missing, postgres, sql } from "../../support/index.js";
import { onTestClock } from "./apps.js";

async function app(database, options, config = {}) {
  const order = [];
  const run = ({ account, n }) => void order.push(`${account}${n}`);
  const tasks = ["sync", "report"].map((name) => defineTask(name, { ...options, run }));
  return { t: await onTestClock(database, { tasks, ...config }), order };
}

const runsOf = (account, count) =>
  Array.from({ length: count }, (_, n) => ({ task: "sync", input: { account, n } }));

describe.each(databases)("$name", ({ create }) => {
  test("a value's run does not overtake one of another task that has just found no room", async () => {
    const database = await create();
    const { t, order } = await app(database, {});
    await t.queues.limit("default", { concurrency: { limit: 1, by: "account" } });
    const [first] = await t.enqueueMany(runsOf("a", 2));
    // As if another node had the first run, and then ended it.
    const held = "UPDATE tidebeat_active_runs SET state = 'sent', node = 'other' WHERE id = $1";
    await sql(database, held, [first.id]);
    await t.settle();
    expect(order).toEqual([]);
    await sql(database, "DELETE FROM tidebeat_active_runs WHERE id = $1", [first.id]);
    await t.enqueue("report", { account: "a", n: 2 });
    await t.advance("1s");
    expect(order).toEqual(["a1", "a2"]);
  });
});

describe.skipIf(missing("postgres"))("on PostgreSQL", () => {
  test.each([
    { concurrency: { limit: 1, by: "account" } },
    { concurrency: { limit: 3, by: "account" } },
    { rateLimit: { limit: 100, per: "1s", by: "account" } },
  ])("a locked run holds up its value's later runs, and no others, under %j", async (limit) => {
    const database = await postgres.create();
    const { t, order } = await app(database, limit);
    const [first] = await t.enqueueMany([...runsOf("a", 40), ...runsOf("b", 1)]);
    const client = new pg.Client(database);
    await client.connect();
    cleanUp(() => client.end());
    // What a node does to a parent that has got a child. A join or a replacement locks it too.
    await client.query("BEGIN");
    await client.query("UPDATE tidebeat_active_runs SET awaited = true WHERE id = $1", [first.id]);
    await t.advance("1s");
    expect(order).toEqual(["b0"]);
    await client.query("COMMIT");
    await t.advance("5s");
    expect(order.slice(1)).toEqual(runsOf("a", 40).map(({ input }) => `a${input.n}`));
  });
});
