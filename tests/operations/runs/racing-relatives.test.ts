// Slow: races callers against workers, on the real clock.
import Sqlite from "better-sqlite3";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { openDatabase } from "../../../src/core/store/open.js";
import { unclaim } from "../../../src/core/store/queries/finish.js";
import { defineTask } from "../../../src/index.js";
import { cleanUp, databases, missing, postgres, sql, sqlite, until } from "../../support/index.js";
import { allFinished, gate, inState, noop, onTestClock, open, startWorker } from "./apps.js";
import { pipeline, pipelineTasks } from "./pipeline.js";

const times = (count, action) => Promise.all(Array.from({ length: count }, (_, n) => action(n)));

async function begin(database) {
  const client = new pg.Client(database);
  await client.connect();
  cleanUp(() => client.end());
  await client.query("BEGIN");
  return client;
}

describe.each(databases)("$name", ({ create }) => {
  test("dependants that are enqueued while their parents end each run once, with every result", async () => {
    const database = await create();
    const { tasks, summaries } = pipelineTasks();
    const nodes = [await startWorker(database, { tasks }), await startWorker(database, { tasks })];
    await times(4, async (caller) => {
      const beat = nodes[caller % 2];
      for (let round = 0; round < 10; round++) {
        const parts = await beat.enqueueMany(
          [0, 1, 2].map((n) => ({ task: "part", input: { n } })),
        );
        await times(2, () => beat.enqueue("summary", {}, { after: parts }));
      }
    });
    await allFinished(nodes[0]);
    expect(summaries).toEqual(Array(80).fill([0, 1, 2]));
  });

  test.each(["keep", "join", "replace"])(
    "of many callers with one new key and %s, one makes a run",
    async (ifExists) => {
      const beat = await open(await create());
      const runs = await times(20, (n) => beat.enqueue("sync", { n }, { key: "k", ifExists }));
      expect(new Set(runs.map(({ id }) => id)).size).toBe(1);
      expect(runs.filter(({ created }) => created)).toHaveLength(1);
    },
  );

  test("while a worker takes them, every join and replacement is followed by a start", async () => {
    const database = await create();
    let [calls, mostUnstarted] = [0, 0];
    const callsSeenBy = new Map();
    const sync = defineTask("sync", { run: (_input, { id }) => void callsSeenBy.set(id, calls) });
    const beat = await startWorker(database, { tasks: [sync] });
    const answers = [];
    await times(6, async (caller) => {
      const options = { key: "k", ifExists: caller % 2 ? "join" : "replace" };
      for (let round = 0; round < 15; round++) {
        const call = ++calls;
        const run = await (caller < 4
          ? beat.enqueue(sync, {}, options)
          : beat.enqueueMany([{ task: sync, ...options }]).then(([first]) => first));
        answers.push({ call, id: run.id });
        const { items } = await beat.runs.list({ state: "pending" });
        mostUnstarted = Math.max(
          mostUnstarted,
          items.filter(({ attempt }) => attempt === 0).length,
        );
      }
    });
    await allFinished(beat);
    expect(answers.filter(({ call, id }) => !(callsSeenBy.get(id) >= call))).toEqual([]);
    expect(mostUnstarted).toBeLessThanOrEqual(1);
  });
});

test("on SQLite, a graph is committed or rolled back with a synchronous transaction", async () => {
  const file = await sqlite.create();
  const { t, summaries } = await pipeline(file);
  const handle = new Sqlite(file);
  cleanUp(() => handle.close());
  for (const [n, end] of ["ROLLBACK", "COMMIT"].entries()) {
    handle.exec("BEGIN");
    t.within(handle).enqueueMany([
      { ref: "a", task: "part", input: { n } },
      { task: "summary", after: ["a"], key: "k", ifExists: "replace" },
    ]);
    handle.exec(end);
  }
  await t.settle();
  expect(summaries).toEqual([[1]]);
});

describe.skipIf(missing("postgres"))("on PostgreSQL", () => {
  test("a parent runs, ends and is kept while the transaction that names it is open", async () => {
    const database = await postgres.create();
    const { t, summaries, get } = await pipeline(database, { retention: "1h" });
    const [part, other] = await t.enqueueMany([1, 2].map((n) => ({ task: "part", input: { n } })));
    const client = await begin(database);
    await t.within(client).enqueue("summary", {}, { after: [part] });
    await t.advance("2h");
    await t.runs.prune();
    expect([(await get(part)).state, await get(other)]).toEqual(["succeeded", null]);
    await client.query("COMMIT");
    await t.settle();
    expect(summaries).toEqual([[1]]);
  });

  test("a parent's end is recorded while its child is locked, and counted afterwards", async () => {
    const database = await postgres.create();
    const { t, summaries, get } = await pipeline(database);
    const [part, summary] = await t.enqueueMany([
      { ref: "a", task: "part", input: { n: 1 } },
      { task: "summary", after: ["a"] },
    ]);
    const client = await begin(database);
    await t.within(client).runs.cancel(summary.id);
    await t.advance("1s");
    expect([(await get(part)).state, summaries]).toEqual(["succeeded", []]);
    await client.query("ROLLBACK");
    await t.advance("1s");
    expect(summaries).toEqual([[1]]);
  });

  test("a dependant is not forgotten if its parent's end commits after it, unseen", async () => {
    const database = await postgres.create();
    const { t, get } = await pipeline(database);
    const part = await t.enqueue("unserved");
    const client = await begin(database);
    await t.within(client).runs.cancel(part.id);
    const summary = await t.enqueue("summary", {}, { after: [part], ifFailed: "run" });
    await t.advance("1s");
    expect((await get(summary)).state).toBe("scheduled");
    await client.query("COMMIT");
    await t.advance("1s");
    expect((await get(summary)).state).toBe("succeeded");
  });

  test("a run that gets a child while its handler is running releases it", async () => {
    const database = await postgres.create();
    const finish = gate();
    const slow = defineTask("slow", { run: () => finish.opened });
    const beat = await startWorker(database, { tasks: [slow, noop] });
    const parent = await inState(beat, await beat.enqueue(slow), "running");
    const child = await beat.enqueue(noop, {}, { after: [parent] });
    const due = "SELECT 1 FROM tidebeat_links WHERE check_at IS NOT NULL";
    await until(async () => (await sql(database, due)).length === 0);
    finish.open();
    expect((await beat.runs.wait(child)).state).toBe("succeeded");
  });

  test("a run that is joined in a transaction starts only after the commit", async () => {
    const database = await postgres.create();
    const { t, order } = await pipeline(database);
    const options = { key: "k", ifExists: "join" };
    await t.enqueue("part", { n: "joined" }, options);
    const client = await begin(database);
    expect((await t.within(client).enqueue("part", {}, options)).created).toBe(false);
    await t.enqueue("part", { n: "other" });
    await t.settle();
    expect(order).toEqual(["other"]);
    await client.query("COMMIT");
    await t.settle();
    expect(order).toEqual(["other", "joined"]);
  });

  /** A run with the key "k", which a node has claimed and is about to give back. */
  async function claimedRun() {
    const database = await postgres.create();
    const t = await onTestClock(database);
    const join = (client) => client.enqueue("unserved", {}, { key: "k", ifExists: "join" });
    const { id } = await join(t);
    const [{ id: node }] = await sql(database, "SELECT id FROM tidebeat_nodes");
    const claim = "UPDATE tidebeat_active_runs SET state = 'running', attempt = 1, node = $1";
    await sql(database, claim, [node]);
    const store = await openDatabase(database, { timeout: 20_000 });
    cleanUp(() => store.close());
    const giveBack = (executor) => executor.write(() => unclaim(node, [id]));
    const unstarted = async () =>
      (await t.runs.list()).items.filter(({ attempt }) => attempt === 0).map((run) => run.id);
    return { database, t, store, join, giveBack, unstarted };
  }

  test("a claim that is given back while its key moves leaves one run yet to start", async () => {
    const { database, t, store, join, giveBack, unstarted } = await claimedRun();
    const client = await begin(database);
    const newer = await join(t.within(client));
    await giveBack(store);
    await client.query("COMMIT");
    expect(await unstarted()).toEqual([newer.id]);
  });

  test("a join that meets a claim being given back joins that run", async () => {
    const { database, t, store, join, giveBack, unstarted } = await claimedRun();
    const client = await begin(database);
    await giveBack(store.within(client));
    const joined = join(t);
    const waiting = `SELECT 1 FROM pg_stat_activity
      WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    await until(async () => (await sql(database, waiting)).length > 0);
    await client.query("COMMIT");
    const { id, created } = await joined;
    expect([created, await unstarted()]).toEqual([false, [id]]);
  });

  test("a keyed or delayed enqueue takes one round trip, or two where it needs its tenant", async () => {
    const pool = new pg.Pool({ connectionString: await postgres.create() });
    cleanUp(() => pool.end());
    let trips = 0;
    pool.on("connect", (client) => {
      const send = client.query.bind(client);
      client.query = (request, ...rest) => {
        // Other nodes are told afterwards, and the caller does not wait for that.
        if (!/notify|default_transaction_isolation/i.test(request.text ?? request)) trips++;
        return send(request, ...rest);
      };
    });
    const beat = await open(pool);
    await beat.tenants.create({ id: "acme", timezone: "Asia/Tokyo" });
    await beat.runs.list();
    const tripsOf = async (client, options) => {
      trips = 0;
      const run = await client.enqueue("sync", {}, options);
      const counted = trips;
      expect({ ...run }).toEqual({ ...(await beat.runs.get(run.id)), created: run.created });
      return counted;
    };
    const keyed = ["keep", "keep", "join", "replace"].map((ifExists) => ({ key: "k", ifExists }));
    for (const options of [{ delay: "1h" }, { at: new Date("2100-01-01") }, ...keyed]) {
      expect(await tripsOf(beat, options)).toBe(1);
      expect(await tripsOf(beat.tenant("acme"), options)).toBe(2);
    }
    const reminder = { tenant: "acme", key: "k", ifExists: "replace", at: "2100-01-01 09:00" };
    expect(await tripsOf(beat, reminder)).toBe(2);
    const [moved] = (await beat.runs.list({ tenant: "acme", key: "k" })).items;
    expect(moved.dueAt).toEqual(new Date("2100-01-01T00:00Z"));
  });
});
