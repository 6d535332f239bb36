// No-op runs beside 10,000 tenants that each have a run which may not start.
import { defineTask } from "tidebeat";
import { withPlace } from "../harness/places.mjs";
import { figure } from "../harness/report.mjs";
import { counter, drainRate, inTurns, many, showKept, withApp } from "./rates.mjs";

const BLOCKS = {
  "a paused queue": (beat) => beat.queues.pause("mail"),
  "a limited queue": (beat) => beat.queues.limit("mail", { rateLimit: { limit: 10, per: "1h" } }),
  "paused tenants": (beat, ids) => beat.tenants.sync(ids.map((id) => ({ id, paused: true }))),
};

function measure(kind, scaled, block) {
  const calls = counter();
  const tasks = [
    defineTask("live", { run: calls.run }),
    defineTask("mail", { queue: "mail", run() {} }),
  ];
  // The live tenant's lane is the last to be found.
  const live = many(scaled(30_000), () => ({ task: "live", tenant: "z" }));
  return withPlace(kind, (place) =>
    withApp(place, { tasks, drain: "30s" }, async (beat) => {
      const ids = many(block ? scaled(10_000) : 0, (n) => `t${n}`);
      await beat.tenants.sync(ids.map((id) => ({ id })));
      await beat.enqueueMany(ids.map((tenant) => ({ task: "mail", tenant })));
      await block?.(beat, ids);
      await beat.tenants.create({ id: "z" });
      return drainRate(place, beat, live, calls);
    }),
  );
}

export default async function blockedLanes(kind, { scaled, rounds }) {
  // The first drain of a process is slow.
  await measure(kind, (full) => scaled(full / 3));
  const [usual, ...rates] = await inTurns(
    rounds,
    [undefined, ...Object.values(BLOCKS)].map((block) => () => measure(kind, scaled, block)),
  );
  for (const [index, name] of Object.keys(BLOCKS).entries())
    showKept(kind, `beside ${figure(scaled(10_000))} lanes of ${name}`, rates[index], usual, 80);
}
