// No-op runs of 10,000 accounts, each limited to one at a time, against the same runs with no limit.
import { defineTask } from "tidebeat";
import { until } from "../harness/clock.mjs";
import { withPlace } from "../harness/places.mjs";
import { figure } from "../harness/report.mjs";
import { counter, drainRate, inTurns, many, showKept, withApp } from "./rates.mjs";

const RUNS_EACH = 3;
const ONE_EACH = { concurrency: { limit: 1, by: "account" } };

function measure(kind, accounts, options, held = 0) {
  const calls = counter();
  const tasks = [defineTask("sync", { ...options, run: calls.run })];
  const runs = many(accounts * RUNS_EACH, (n) => ({
    task: "sync",
    input: { account: n % accounts },
  }));
  return withPlace(kind, (place) =>
    withApp(place, { tasks, drain: "30s" }, async (beat) => {
      if (held === 0) return drainRate(place, beat, runs, calls);
      return besideHeld(place, held, () => drainRate(place, beat, runs, calls));
    }),
  );
}

/** Another node, with one slot, holds the first of one account's runs until `action` is done. */
function besideHeld(place, held, action) {
  let release;
  const run = () => new Promise((resolve) => (release = resolve));
  const tasks = [defineTask("sync", { ...ONE_EACH, run })];
  return withApp(place, { tasks, concurrency: 1 }, async (beat) => {
    await beat.enqueueMany(many(held, () => ({ task: "sync", input: { account: "busy" } })));
    await beat.start({ only: ["worker"] });
    await until(() => release, "the first run");
    return action();
  });
}

export default async function limitedValues(kind, { scaled, rounds }) {
  const [accounts, held] = [scaled(10_000), scaled(100_000)];
  // The first drain of a process is slow.
  await measure(kind, Math.ceil(accounts / 3), ONE_EACH);
  const [usual, rate] = await inTurns(
    rounds,
    [{}, ONE_EACH].map((options) => () => measure(kind, accounts, options)),
  );
  showKept(kind, `${figure(accounts)} values, one at a time each`, rate, usual, 50);
  const behind = await measure(kind, accounts, ONE_EACH, held);
  const extra = accounts * RUNS_EACH * (1 / behind - 1 / rate);
  console.log(
    `${kind}: setting aside ${figure(held)} runs of one value before them: ${figure(extra)} s, once`,
  );
}
