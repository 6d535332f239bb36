import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { child } from "../harness/children.mjs";
import { timed, until } from "../harness/clock.mjs";
import { wayTo } from "../harness/places.mjs";
import { FAILURE, realRun } from "../harness/real-work.mjs";
import { BULLMQS, OURS } from "../systems/index.mjs";

const [WARM_UP, COUNT] = [2000, 10_000];

export const title = "Realistic runs of 1,000 tenants and 20 tasks, enqueued by two processes";
export const unit = "a second";
export const systems = [...OURS, "pg-boss", "graphile-worker", ...BULLMQS];
export const target = { times: 1.5, of: "best durable peer" };

export async function measure({ openForRealWork }, place, name) {
  const system = await openForRealWork(place);
  const attempts = new Uint8Array(WARM_UP + COUNT);
  let [tried, succeeded] = [0, 0];
  await system.start(async ({ n, lines }, log) => {
    const { result, waitMs, failsOnce } = realRun(n);
    const first = ++attempts[n] === 1;
    await log(`invoice ${n} has ${lines.length} lines`);
    if (waitMs > 0) await sleep(waitMs);
    if (first) tried++;
    if (first && failsOnce) throw new Error(FAILURE);
    succeeded++;
    return result;
  });
  const given = { name, place: wayTo(place) };
  const producers = [0, 1].map(() => child("harness/real-producer.mjs", given));
  await Promise.all(producers.map((producer) => producer.next()));
  // The last retries are left out, as they would time each system's back-off and not its speed.
  const work = async (from, count) => {
    const half = (at) => ({ from: from + (at * count) / 2, to: from + ((at + 1) * count) / 2 });
    await Promise.all(producers.map((producer, at) => producer.ask(half(at))));
    await until(() => tried === from + count, "the first attempts");
  };
  await work(0, WARM_UP);
  const took = await timed(() => work(WARM_UP, COUNT));
  await Promise.all(producers.map((producer) => producer.ask("stop")));
  await until(() => succeeded >= attempts.length, "the retries");
  await until(system.drained, "the outcomes");
  const asPlanned = (count, n) => count === (realRun(n).failsOnce ? 2 : 1);
  assert(attempts.every(asPlanned), "some work was lost or done twice");
  if (system.countDone) assert.equal(await system.countDone(), attempts.length);
  await system.close();
  return (COUNT / took) * 1000;
}
