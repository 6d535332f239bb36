import assert from "node:assert/strict";
import { until, wall } from "../harness/clock.mjs";
import { cronsDueAt, soon } from "../harness/crons.mjs";
import { REDIS, withPlace } from "../harness/places.mjs";
import { OURS } from "../systems/index.mjs";

const COUNT = 10_000;

export const title = "Sending 10,000 due schedules to Celery on Redis";
export const unit = "ms";
export const systems = [...OURS, "django-celery-beat"];
export const target = { times: 100, of: "best peer" };

export function measure({ open, measureInPython }, place) {
  if (measureInPython) return measureInPython(place, "send", { count: COUNT, window: 10 });
  return withPlace("redis", async ({ address: queue, client }) => {
    const routes = [{ task: "*", to: "celery", queue }];
    const system = await open(place, { tasks: [], celery: { broker: REDIS }, routes });
    const due = soon(5_000);
    await system.createSchedules(cronsDueAt(due, COUNT));
    await place.settle();
    await system.start();
    assert(Date.now() < due, "the set-up ran past the instant");
    await until(async () => (await client.llen(queue)) >= COUNT, "the messages");
    const took = wall() - due;
    await system.close();
    assert.equal(await client.llen(queue), COUNT);
    return took;
  });
}
