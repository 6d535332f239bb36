import assert from "node:assert/strict";
import { timed, until } from "../harness/clock.mjs";
import { enqueueNumbered, tally } from "../harness/tally.mjs";
import { BULLMQS, FLOORS, OURS } from "../systems/index.mjs";
import * as tidebeat from "../systems/tidebeat.mjs";

const COUNT = 50_000;

export const title = "Draining 50,000 no-op runs, until the last outcome is stored";
export const unit = "a second";
export const systems = [...OURS, ...FLOORS, "pg-boss", "graphile-worker", ...BULLMQS];
export const target = { times: 1.5, of: "graphile-worker", onSqlite: { times: 2 } };

export async function measure({ open, floorOn }, place) {
  const system = await (floorOn ? tidebeat.open : open)(place);
  await enqueueNumbered(system, COUNT);
  await place.settle();
  const { handler, last, check } = tally(COUNT);
  const took = await timed(async () => {
    if (floorOn) return floorOn(place).drain();
    await system.start(handler);
    await last;
    await until(system.drained, "the outcomes");
  });
  if (!floorOn) check();
  if (system.countDone) assert.equal(await system.countDone(), COUNT);
  await system.close();
  return (COUNT / took) * 1000;
}
