import assert from "node:assert/strict";
import { child } from "../harness/children.mjs";
import { monotonic, percentile, until } from "../harness/clock.mjs";
import { wayTo } from "../harness/places.mjs";
import { BULLMQS, OURS } from "../systems/index.mjs";

// V8 compiles a function again after some hundreds of calls, and after some thousands. With less
// warming up, the 99th percentile of every system is that compiling.
const [WARM_UP, COUNT] = [4000, 1000];

export const title = "From enqueue in another process to the handler's start, p99";
export const unit = "ms";
export const systems = [...OURS, "floor, PostgreSQL", "pg-boss", "graphile-worker", ...BULLMQS];
export const target = {
  times: 1,
  of: "best durable peer",
  onSqlite: { times: 1 / 1.5, of: "Tidebeat, PostgreSQL" },
};

export async function measure({ open }, place, name) {
  const system = await open(place);
  const delays = [];
  await system.start(({ at }) => void delays.push(monotonic() - at));
  const given = { name, place: wayTo(place), warmUp: WARM_UP, count: COUNT };
  await child("harness/producer.mjs", given).next();
  await until(() => delays.length >= WARM_UP + COUNT, "the handlers");
  await system.close();
  assert.equal(delays.length, WARM_UP + COUNT);
  return percentile(delays.slice(WARM_UP), 0.99);
}
