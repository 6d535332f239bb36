// How punctual another tenant's 1 s schedule stays beside each heavy or locking input. Each node has
// a heap of 256 MB, and the heavy calls are made on the node itself, as its REST API would.
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "tidebeat";
import { child } from "../harness/children.mjs";
import { withPlace } from "../harness/places.mjs";
import { table } from "../harness/report.mjs";
import { INPUTS } from "./heavy-work/index.mjs";

const MOST_LATE_MS = 1_000;

/** Starts the node again whenever it ends, as a supervisor would. */
async function supervised(given) {
  const start = () => child("neighbours/heavy-work/node.mjs", given, ["--max-old-space-size=256"]);
  const state = { node: start(), deaths: 0, stopping: false };
  await state.node.next();
  const ended = (async () => {
    for (await state.node.ended; !state.stopping; await state.node.ended) {
      state.deaths++;
      state.node = start();
    }
  })();
  return {
    ask: (message) => state.node.ask(message),
    async stop() {
      state.stopping = true;
      process.kill(state.node.pid, "SIGKILL");
      await ended;
      return state.deaths;
    },
  };
}

async function measure(place, name, { scale, seconds }) {
  const { nodes: count = 1, prepare, fromOutside } = INPUTS[name];
  const { address } = place;
  const beat = await connect({ database: address, logLevel: "error" });
  for (const id of ["neighbour", "bystander"]) await beat.tenants.create({ id });
  const given = { beat, neighbour: beat.tenant("neighbour"), address, seconds };
  await prepare?.({ ...given, scaled: (full) => Math.ceil(full * scale) });
  await place.settle();
  const nodes = [];
  for (let started = 0; started < count; started++)
    nodes.push(await supervised({ address, name, seconds, scale }));
  const { createdAt } = await beat.schedules.create({
    tenant: "bystander",
    name: "tick",
    task: "tick",
    cron: "* * * * * *",
  });
  await Promise.all(nodes.map((node) => node.ask("start")));
  const work = fromOutside ? fromOutside(given) : nodes[0].ask("work");
  const [failure] = await Promise.all([work.then((error) => error, String), sleep(seconds * 1000)]);
  const end = Date.now();
  await sleep(MOST_LATE_MS + 100);
  const stoppedAt = Date.now();
  // A node that has just died has no figures.
  const cpu = await nodes[0].ask("cpu").catch(() => null);
  let deaths = 0;
  for (const node of nodes) deaths += await node.stop();
  const { items } = await beat.runs.list({ tenant: "bystander", limit: 1_000 });
  await beat.close();
  const ticks = items.filter(
    ({ scheduledFor, state }) => scheduledFor <= end && state !== "skipped",
  );
  const due = Math.floor(end / 1000) - Math.floor(createdAt / 1000);
  // One that has not begun is at least as late as the time for which it has waited.
  const late = Math.max(
    0,
    ...ticks.map(({ result, scheduledFor }) => (result ?? stoppedAt) - scheduledFor),
  );
  const met = ticks.length === due && late <= MOST_LATE_MS && !failure;
  if (failure) console.log(`  ${name}: ${failure}`);
  const inCpu = [cpu?.late, cpu?.stall].map((ms) => ms?.toFixed(0) ?? "-");
  return [name, due, due - ticks.length, late, ...inCpu, deaths, met ? "met" : "MISSED"];
}

/** A `scale` of 1 gives each input its full size. `only` is a list of names. */
export default async function heavyWork(kind, { scale = 1, seconds = 10, only } = {}) {
  const rows = [
    [
      "Beside",
      "due",
      "missed",
      "latest, ms",
      "in CPU ms",
      "stall, CPU ms",
      "node deaths",
      "target",
    ],
  ];
  for (const [name, { on = kind }] of Object.entries(INPUTS)) {
    if (on !== kind || (only && !only.includes(name))) continue;
    rows.push(await withPlace(kind, (place) => measure(place, name, { scale, seconds })));
  }
  console.log(`Another tenant's 1 s schedule on ${kind}, at scale ${scale}\n${table(rows)}`);
}
