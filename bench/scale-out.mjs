// The same backlog, drained by two nodes and by eight.
import assert from "node:assert/strict";
import { median, timed, until } from "./harness/clock.mjs";
import { startNode } from "./harness/nodes.mjs";
import { readOptions } from "./harness/options.mjs";
import { withPlace } from "./harness/places.mjs";
import { table } from "./harness/report.mjs";
import { enqueueNumbered } from "./harness/tally.mjs";
import { open, TASK } from "./systems/tidebeat.mjs";

const { kinds, runs, rounds } = readOptions({ runs: 150_000, rounds: 3 });

// A new process spends its first tens of thousands of runs compiling, so each node is given the
// same number beforehand. With no-ops the machine is the limit, and with waiting the slots are.
const HANDLERS = [
  { name: "no-op", handlerMs: 0, warmUp: 40_000, runs },
  { name: "100 ms wait", handlerMs: 100, warmUp: 500, runs: 10_000 },
];

async function drainRate(place, count, { handlerMs, warmUp, runs }) {
  const system = await open(place);
  const nodes = await Promise.all(
    Array.from({ length: count }, () => startNode(place, {}, handlerMs)),
  );
  const drain = async (backlog) => {
    await system.beat.tasks.pause(TASK);
    await enqueueNumbered(system, backlog);
    await place.settle();
    return timed(async () => {
      await system.beat.tasks.resume(TASK);
      await until(system.drained, "the runs", { every: 25 });
    });
  };
  await drain(count * warmUp);
  const took = await drain(runs);
  const handled = await Promise.all(nodes.map((node) => node.stop()));
  const all = count * warmUp + runs;
  assert.deepEqual([handled.reduce((a, b) => a + b), await system.countDone()], [all, all]);
  await system.close();
  return (runs / took) * 1000;
}

const rows = [["runs a second", "2 nodes", "8 nodes", "×"]];
for (const kind of kinds) {
  for (const handlers of HANDLERS) {
    const [two, eight] = [[], []];
    for (let round = 0; round < rounds; round++) {
      two.push(await withPlace(kind, (place) => drainRate(place, 2, handlers)));
      eight.push(await withPlace(kind, (place) => drainRate(place, 8, handlers)));
    }
    const [few, many] = [median(two), median(eight)];
    rows.push([`${kind}, ${handlers.name}`, few, many, many / few]);
  }
}
console.log(table(rows));
