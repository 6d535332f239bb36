import assert from "node:assert/strict";
import { timed } from "../harness/clock.mjs";
import { cronsDueAt, inHalfADay } from "../harness/crons.mjs";
import { BULLMQS, OURS } from "../systems/index.mjs";

const COUNT = 10_000;

export const title = "Creating 10,000 schedules";
export const unit = "ms";
export const systems = [...OURS, "pg-boss", ...BULLMQS];
export const target = { times: 5, of: "best peer" };

export async function measure({ open }, place) {
  const system = await open(place);
  const crons = cronsDueAt(inHalfADay(), COUNT);
  const took = await timed(() => system.createSchedules(crons));
  assert.equal(await system.countSchedules(), COUNT);
  await system.close();
  return took;
}
