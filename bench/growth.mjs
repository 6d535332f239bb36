// What a node's costs do as the tables grow. Each stage adds to the same database.
import { setTimeout as sleep } from "node:timers/promises";
import { median, percentile, timed, until } from "./harness/clock.mjs";
import { cloneRows, cloneSchedules } from "./harness/clone.mjs";
import { cronsDueAt, inHalfADay } from "./harness/crons.mjs";
import { startNode } from "./harness/nodes.mjs";
import { readOptions } from "./harness/options.mjs";
import { withPlace } from "./harness/places.mjs";
import { table } from "./harness/report.mjs";
import { enqueueNumbered } from "./harness/tally.mjs";
import { open, probe, TASK } from "./systems/tidebeat.mjs";
import { timeEdits } from "./works/edit.mjs";

const { kinds, schedules, history, future } = readOptions({
  schedules: 1_000_000,
  history: 5_000_000,
  future: 1_000_000,
});
const [IDLE_SECONDS, PROBED_SECONDS, DRAINED] = [10, 10, 10_000];

async function addRuns(place, { beat }) {
  const [{ id: done }] = await place.query("SELECT min(id) AS id FROM tidebeat_finished_runs");
  // Negative ids put the history before every real run.
  const changes = { id: `i - ${history}` };
  const where = `t.id = ${done}`;
  await cloneRows(place, "tidebeat_finished_runs", { from: 0, to: history, where, changes });
  const { id } = await beat.enqueue(TASK, { n: 0 }, { delay: "30 days" });
  const later = { from: 1, to: future, where: `t.id = ${id}`, changes: { id: null } };
  await cloneRows(place, "tidebeat_active_runs", later);
}

async function timeStartUp(place) {
  const node = await startNode(place);
  await node.stop();
  return node.startUp;
}

async function timeDrain(system, node) {
  await system.beat.tasks.pause(TASK);
  await enqueueNumbered(system, DRAINED);
  const { runs } = await node.ask({});
  return timed(async () => {
    await system.beat.tasks.resume(TASK);
    await until(async () => (await node.ask({})).runs >= runs + DRAINED, "the runs");
  });
}

async function sampleIdleCpu(node) {
  const before = await node.ask({});
  await sleep(IDLE_SECONDS * 1000);
  return ((await node.ask({})).cpu - before.cpu) / IDLE_SECONDS;
}

async function thrice(measure) {
  return median([await measure(), await measure(), await measure()]);
}

async function measure(place, system, stage) {
  const { beat } = system;
  await place.settle();
  const startUp = await thrice(() => timeStartUp(place));
  const node = await startNode(place);
  const edit = await timeEdits(beat, node, 100 + stage * 100);
  await beat.schedules.createMany(Array.from({ length: 100 }, (_, n) => probe(n)));
  await sleep(2_000);
  await node.ask({});
  await sleep(PROBED_SECONDS * 1000);
  const { lateness } = await node.ask({});
  await beat.schedules.removeMany({ task: probe(0).task });
  await sleep(1_000);
  const idleCpu = await thrice(() => sampleIdleCpu(node));
  const { rss } = await node.ask({});
  const drain = await thrice(() => timeDrain(system, node));
  await node.stop();
  return {
    "lateness, median (ms)": median(lateness),
    "lateness, p99 (ms)": percentile(lateness, 0.99),
    "an edit, until in force (ms)": edit,
    "claim and finish (µs a run)": (drain * 1000) / DRAINED,
    "start-up (ms)": startUp,
    "idle CPU (ms a second)": idleCpu,
    "memory (MB)": rss,
  };
}

for (const kind of kinds) {
  await withPlace(kind, async (place) => {
    const system = await open(place);
    const sizes = [schedules / 100, schedules / 10, schedules];
    const stages = [
      () => system.createSchedules(cronsDueAt(inHalfADay(), sizes[0])),
      () => cloneSchedules(place, sizes[0], sizes[1]),
      () => cloneSchedules(place, sizes[1], sizes[2]),
      () => addRuns(place, system),
    ];
    const results = [];
    for (const [stage, grow] of stages.entries()) {
      await grow();
      results.push(await measure(place, system, stage));
    }
    await system.close();
    const rows = Object.keys(results[0]).map((name) => {
      const values = results.map((result) => result[name]);
      return [name, ...values, Math.max(...values) / values[0]];
    });
    console.log(table([[`${kind}, schedules:`, ...sizes, "and runs", "worst ×"], ...rows]));
  });
}
