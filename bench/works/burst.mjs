import assert from "node:assert/strict";
import { until } from "../harness/clock.mjs";
import { cronsDueAt, soon } from "../harness/crons.mjs";
import { tally } from "../harness/tally.mjs";
import { BULLMQS, OURS } from "../systems/index.mjs";

const COUNT = 10_000;

export const title = "10,000 crons in 20 zones, due at one instant, until the last handler starts";
export const unit = "ms";
export const systems = [...OURS, "pg-boss", ...BULLMQS];
export const target = { times: 3, of: "best peer" };

export async function measure({ open, cronStep }, place, name, zones) {
  const system = await open(place);
  const due = soon(OURS.includes(name) ? 5_000 : 22_000, cronStep);
  const { handler, last, check } = tally(COUNT);
  await system.createSchedules(cronsDueAt(due, COUNT, { zones }), due);
  await place.settle();
  await system.start(handler);
  assert(Date.now() < due, "the set-up ran past the instant");
  const took = (await last) - due;
  await until(system.drained, "the outcomes");
  check();
  await system.close();
  return took;
}
