// Heavy or broken work of the tenant "neighbour". Unlike a fault, it excuses no lateness of others.
// Each goes on for at least `duration`, and leaves nothing behind.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { until } from "../support/index.js";
import { CRASH_CODE, LEASE_MS } from "./cluster.js";
import { insist } from "./workload.js";

const LONG = { timeout: 60_000, interval: 200 };

const runsOf = (beat, task, filter) =>
  insist(async () => (await beat.runs.list({ task, limit: 1, ...filter })).items);

async function clear(beat, task) {
  await insist(() => beat.runs.cancelMany({ task }));
  await until(async () => (await runsOf(beat, task, { finished: false })).length === 0, LONG);
  await insist(() => beat.runs.removeMany({ task }));
}

/** Runs with large inputs, of which some expire unserved and the others give large results. */
async function largePayloads({ beat, neighbour, duration }) {
  // Otherwise they would go to the fleet, where a node's death leaves a send in doubt for long.
  await insist(() => beat.tasks.pause("neighbour.unserved"));
  const input = { text: randomBytes(375_000).toString("base64") };
  const end = Date.now() + duration;
  do {
    for (let count = 0; count < 6; count++) {
      await insist(() => neighbour.enqueue("neighbour.echo", input));
      await insist(() => neighbour.enqueue("neighbour.unserved", input, { expiresIn: "300ms" }));
    }
    for (const task of ["neighbour.echo", "neighbour.unserved"]) {
      await until(
        async () => (await runsOf(neighbour, task, { finished: false })).length === 0,
        LONG,
      );
      await clear(neighbour, task);
    }
  } while (Date.now() < end);
}

/** More runs wait than all nodes have slots, for the whole time. */
async function slowTenant({ neighbour, duration }) {
  await insist(() => neighbour.enqueueMany(Array(400).fill({ task: "neighbour.slow" })));
  await sleep(duration);
  await clear(neighbour, "neighbour.slow");
}

/** It holds a schedule that falls due, a key that others wait for, and a run whose handler ends. */
async function openTransaction({ cluster, beat, neighbour, duration }) {
  const task = "neighbour.held";
  await insist(() => neighbour.schedules.upsert({ name: "held", task, every: "1s" }));
  const run = await until(
    async () => (await runsOf(neighbour, task, { state: "running" }))[0],
    LONG,
  );
  const client = new pg.Client(cluster.database);
  client.on("error", () => {});
  const key = `held-${run.id}`;
  let rival;
  try {
    await client.connect();
    await client.query("BEGIN");
    const inside = beat.within(client).tenant("neighbour");
    await inside.schedules.update("held", { description: key });
    await inside.runs.cancelMany({ task });
    await inside.enqueue(task, {}, { key });
    rival = neighbour.enqueue(task, {}, { key }).catch(() => {});
    await sleep(duration);
  } catch {
    // Another fault has taken the database away, so this one is dealt again.
    return false;
  } finally {
    await client.end();
    await rival;
    await insist(() => neighbour.schedules.removeMany({ name: "held" }));
    await clear(neighbour, task);
  }
}

/**
 * The crashing run reaches the next node a lease later. If the machine needs longer than that to
 * start a process, nodes die faster than they come back, so the time beyond a lease is excused.
 */
async function startAgain(cluster, node) {
  await node.end("SIGKILL");
  const from = Date.now() + LEASE_MS;
  await node.start();
  const to = Date.now();
  if (to > from) cluster.slowStartSpans.push({ from, to });
}

/** The handler ends its node, which is started again, until the run has used up its crashes. */
async function crashingHandler({ cluster, neighbour }) {
  const task = "neighbour.crash";
  const key = randomBytes(8).toString("hex");
  await insist(() => neighbour.enqueue(task, {}, { key }));
  let over = false;
  const failed = until(async () => (await runsOf(neighbour, task, { state: "failed" }))[0], {
    ...LONG,
    what: "the crashing run to fail",
  }).finally(() => {
    over = true;
  });
  // Each node has a supervisor of its own, so that none waits for another's start.
  const supervise = async (node) => {
    const crashed = () => node.process.child.exitCode === CRASH_CODE;
    while (!over || crashed()) await (crashed() ? startAgain(cluster, node) : sleep(25));
  };
  await Promise.all([failed, ...cluster.nodes.map(supervise)]);
  await clear(neighbour, task);
}

const anywhere = {
  "large inputs and results": { on: "payloads", inject: largePayloads },
  "a slow tenant": { on: "slots", inject: slowTenant },
  // It restarts whichever node it ends, so no fault may be restarting that one too.
  "a crashing handler": { on: "every node", inject: crashingHandler },
};

/** SQLite has one writer, so an open transaction there is the fault "database locked". */
export const NEIGHBOURS = {
  sqlite: anywhere,
  postgres: { ...anywhere, "an open transaction": { on: "rows", inject: openTransaction } },
};
