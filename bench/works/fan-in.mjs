import assert from "node:assert/strict";
import { timed } from "../harness/clock.mjs";
import { tally } from "../harness/tally.mjs";
import { BULLMQS, OURS } from "../systems/index.mjs";

const COUNT = 10_000;

export const title = "A fan-in of 10,000 no-op runs, from its enqueue until the last step starts";
export const unit = "ms";
export const systems = [...OURS, "pg-boss", ...BULLMQS];
export const target = { times: 2, of: "best peer" };

export async function measure({ open }, place) {
  const system = await open(place, undefined, { flows: true });
  const { handler, last, check } = tally(COUNT + 1);
  let latest;
  await system.start((input) => {
    latest = input.n;
    handler(input);
  });
  const parts = Array.from({ length: COUNT }, (_, n) => ({ n }));
  const took = await timed(async () => {
    await system.enqueueFanIn(parts, { n: COUNT });
    await last;
  });
  check();
  assert.equal(latest, COUNT, "the last step started early");
  await system.close();
  return took;
}
