import assert from "node:assert/strict";
import { timed } from "../harness/clock.mjs";
import { tally } from "../harness/tally.mjs";
import { BULLMQS, OURS } from "../systems/index.mjs";

const COUNT = 100;

export const title = "A chain of 100 no-op runs, from its enqueue until the last step starts";
export const unit = "ms";
export const systems = [...OURS, "pg-boss", ...BULLMQS];
export const target = { times: 1, of: "pg-boss" };

export async function measure({ open }, place) {
  const system = await open(place, undefined, { flows: true });
  const { handler, last } = tally(COUNT);
  const started = [];
  await system.start((input) => {
    started.push(input);
    handler(input);
  });
  const steps = Array.from({ length: COUNT }, (_, n) => ({ n }));
  const took = await timed(async () => {
    await system.enqueueChain(steps);
    await last;
  });
  assert.deepEqual(started, steps);
  await system.close();
  return took;
}
