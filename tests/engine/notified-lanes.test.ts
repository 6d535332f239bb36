// An idle node claims an announced run with no scan, and must still keep every rule of claiming.
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { laneHash } from "../../src/core/store/queries/lanes.js";
import { Claimer } from "../../src/engine/claiming/claimer.js";
import { CLAIMED_COLUMNS } from "../../src/engine/worker/claimed-run.js";
import { App } from "../../src/interfaces/app/app.js";
import { clientFor } from "../../src/interfaces/app/operations.js";
import { allFinished, noop, open, startWorker } from "../operations/runs/apps.js";
import { cleanUp, missing, postgres, sql, until } from "../support/index.js";

const BUSY_CONNECTIONS = `SELECT 1 FROM pg_stat_activity WHERE datname = current_database()
  AND backend_type = 'client backend' AND state <> 'idle' AND pid <> pg_backend_pid()`;
const LANE = { tenant: "acme", task: "work", queue: "default" };

/** Runs the action, and gives its result with the number of statements that it sent. */
async function counted(action) {
  const query = vi.spyOn(pg.Client.prototype, "query");
  try {
    return { result: await action(), statements: query.mock.calls.length };
  } finally {
    query.mockRestore();
  }
}

/** It holds one run of the lane, and hears only what the test tells it. */
async function idleClaimer() {
  const database = await postgres.create();
  const app = await App.open({ database, maxInterval: "1h" });
  cleanUp(() => app.close());
  const beat = clientFor(app.database, app.scope);
  const running = app.createNode(["worker"], { lease: 3_600_000 });
  await running.join();
  await beat.tenants.sync([{ id: "acme" }]);
  const claimer = new Claimer(running.node, {
    target: null,
    columns: CLAIMED_COLUMNS,
    serves: () => true,
  });
  const claim = async () => (await claimer.claim(10)).runs.map(({ id }) => id);
  const unheard = async (options = {}, task = "work") =>
    (await beat.enqueue(task, {}, { tenant: "acme", ...options })).id;
  const arrive = async (options = {}, task = "work") => {
    const id = await unheard(options, task);
    claimer.hear(laneHash({ ...LANE, task }));
    return id;
  };
  const first = await unheard();
  expect(await claim()).toEqual([first]);
  return { database, beat, claimer, claim, unheard, arrive };
}

describe.skipIf(missing("postgres"))("a node that has taken all there was", () => {
  test("takes each announced run of a known lane in one round trip", async () => {
    const { database, claim, arrive } = await idleClaimer();
    const claimOf = async (id) => {
      // The enqueue's own notification must not be counted.
      await until(async () => (await sql(database, BUSY_CONNECTIONS)).length === 0);
      const { result, statements } = await counted(claim);
      expect(result).toEqual([id]);
      return statements;
    };
    for (const _ of [1, 2, 3]) expect(await claimOf(await arrive())).toBe(1);
    expect(await claimOf(await arrive({}, "another"))).toBeGreaterThan(1);
  });

  test.each([
    ["the task is paused", ({ beat }) => beat.tasks.pause("work")],
    ["the queue is paused", ({ beat }) => beat.queues.pause("default")],
    ["the tenant is paused", ({ beat }) => beat.tenants.pause("acme")],
    ["the task has a limit", ({ beat }) => beat.tasks.limit("work", { concurrency: 1 })],
    [
      "the tenant has a quota",
      ({ beat }) => beat.tenants.update("acme", { quotas: { concurrency: 1 } }),
    ],
    [
      "its lease has lapsed",
      ({ database }) => sql(database, "UPDATE tidebeat_nodes SET lease_until = '2000-01-01'"),
    ],
  ])("takes none when it has not heard that %s", async (_, change) => {
    const scene = await idleClaimer();
    await change(scene);
    await scene.arrive();
    expect(await scene.claim()).toEqual([]);
  });

  test("takes none that has expired", async () => {
    const { database, beat, claim, arrive } = await idleClaimer();
    const id = await arrive({ expiresIn: "1h" });
    await sql(database, `UPDATE tidebeat_active_runs SET expires_at = now() WHERE id = ${id}`);
    expect(await claim()).toEqual([]);
    expect(await beat.runs.get(id)).toMatchObject({ state: "expired" });
  });

  test("finds a run that sorts before the last one it took", async () => {
    const { claim, arrive } = await idleClaimer();
    expect([await arrive({ priority: 5 })]).toEqual(await claim());
  });

  test("scans after hearing of two runs, or of anything else, so that priority holds", async () => {
    const { claimer, claim, unheard, arrive } = await idleClaimer();
    const urgent = await arrive({ priority: 5 }, "another");
    const usual = await arrive();
    expect([await claim(), await claim()].flat()).toEqual([urgent, usual]);
    const next = await unheard({ priority: 5 }, "another");
    claimer.hear(undefined);
    await arrive();
    expect((await claim())[0]).toBe(next);
  });

  test("scans after maxInterval, however many runs were announced meanwhile", async () => {
    const { claim, unheard, arrive } = await idleClaimer();
    const now = performance.now.bind(performance);
    let skipped = 0;
    const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + skipped);
    cleanUp(() => clock.mockRestore());
    const lost = await unheard({}, "another");
    skipped = 40 * 60_000;
    expect([await arrive()]).toEqual(await claim());
    skipped = 61 * 60_000;
    await arrive();
    expect(await claim()).toContain(lost);
  });
});

describe.skipIf(missing("postgres")).each([
  ["its own connections", (url) => url],
  [
    "the application's pool",
    (connectionString) => {
      const pool = new pg.Pool({ connectionString });
      cleanUp(() => pool.end());
      return pool;
    },
  ],
])("a client on %s", (_, connectTo) => {
  test("announces a run once it can be seen, by a hash that gives no name away", async () => {
    const url = await postgres.create();
    const client = await open(connectTo(url));
    const listener = new pg.Client(url);
    await listener.connect();
    cleanUp(() => listener.end());
    await listener.query("LISTEN tidebeat");
    const heard = [];
    listener.on("notification", async ({ payload }) => {
      const { rows } = await listener.query("SELECT task FROM tidebeat_active_runs");
      heard.push([payload, rows]);
    });
    await client.enqueue("payroll", {});
    const hash = laneHash({ tenant: "public", task: "payroll", queue: "default" });
    expect(await until(() => heard.find(([payload]) => payload.endsWith(hash)))).toEqual([
      expect.stringMatching(/^runs [0-9a-f]{12} [0-9a-f]{16}$/),
      [{ task: "payroll" }],
    ]);
  });

  test("wakes a worker for every run, whether they come alone or many at once", async () => {
    const url = await postgres.create();
    await startWorker(url, { tasks: [noop], maxInterval: "1d" });
    const client = await open(connectTo(url));
    for (const together of [1, 1, 2, 1, 3, 20, 1, 2, 2, 1]) {
      await Promise.all(Array.from({ length: together }, () => client.enqueue(noop, {})));
      await allFinished(client);
    }
    expect((await client.runs.list({ state: "succeeded" })).items).toHaveLength(34);
  });
});
