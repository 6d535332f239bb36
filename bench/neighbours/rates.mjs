// What the comparisons of rates have in common.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "tidebeat";
import { median, monotonic, timed, until } from "../harness/clock.mjs";
import { figure } from "../harness/report.mjs";
import { count } from "../systems/tidebeat.mjs";

export const many = (length, make) => Array.from({ length }, (_, n) => make(n));

export async function withApp(place, config, use) {
  const beat = await connect({
    database: place.address,
    logLevel: "error",
    drain: "0s",
    ...config,
  });
  return use(beat).finally(() => beat.close());
}

/** A task's handler that counts its calls. */
export function counter() {
  const calls = { count: 0, run: () => void calls.count++ };
  return calls;
}

/** Runs a second, from a worker's start until the outcomes of these runs of one task are stored. */
export async function drainRate(place, beat, runs, calls) {
  const succeeded = `tidebeat_finished_runs WHERE task = '${runs[0].task}' AND state = 'succeeded'`;
  const before = await count(place, succeeded);
  await beat.enqueueMany(runs);
  await place.settle();
  calls.count = 0;
  const took = await timed(async () => {
    await beat.start({ only: ["worker"] });
    await until(() => calls.count >= runs.length, "the handlers");
    await beat.stop();
  });
  assert.equal((await count(place, succeeded)) - before, runs.length);
  return (runs.length / took) * 1000;
}

/** Calls a second, over that many seconds from now. */
export async function rateOver(seconds, calls) {
  const [before, began] = [calls.count, monotonic()];
  await sleep(seconds * 1000);
  return ((calls.count - before) / (monotonic() - began)) * 1000;
}

/** The medians of measurements that take turns. */
export async function inTurns(rounds, measures) {
  const rates = measures.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, measure] of measures.entries()) rates[index].push(await measure());
  }
  return rates.map(median);
}

export function showKept(kind, what, rate, usual, target) {
  const kept = Math.round((rate / usual) * 100);
  console.log(
    `${kind}: ${what}: ${figure(rate)} a second against ${figure(usual)}, ${kept}%; ` +
      `target ${target}%, ${kept >= target ? "met" : "MISSED"}`,
  );
}
