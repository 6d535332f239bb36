// A schedule with `overlap: "queue"`, draining 1,000 runs that it owes, and 250,000.
import { defineTask } from "tidebeat";
import { timed, until } from "../harness/clock.mjs";
import { withPlace } from "../harness/places.mjs";
import { figure } from "../harness/report.mjs";
import { count } from "../systems/tidebeat.mjs";
import { counter, showKept, withApp } from "./rates.mjs";

const SHALLOW = 1_000;

async function measure(place, depth, measured) {
  const clock = { now: () => Date.now() - depth * 1000 };
  await withApp(place, { clock }, (beat) =>
    beat.schedules.create({
      name: "poll",
      task: "poll",
      every: "1s",
      catchUp: "all",
      overlap: "queue",
    }),
  );
  const calls = counter();
  return withApp(place, { tasks: [defineTask("poll", { run: calls.run })] }, async (beat) => {
    const caughtUp = async () => (await beat.schedules.get("poll")).nextRunAt > Date.now();
    await beat.start({ only: ["scheduler"] });
    await until(caughtUp, "the backlog to be fired", { every: 100 });
    await beat.stop();
    await place.settle();
    await beat.start({ only: ["worker"] });
    const took = await timed(() => until(() => calls.count >= measured, "the queued runs"));
    await beat.stop();
    await beat.schedules.update("poll", { overlap: "replace" });
    const waiting = await count(place, "tidebeat_active_runs");
    await beat.start({ only: ["scheduler"] });
    const replaced = await timed(() => until(caughtUp, "the replacement", { every: 50 }));
    return { rate: (measured / took) * 1000, waiting, replaced };
  });
}

export default async function queuedBacklog(kind, { scaled }) {
  const at = (depth) => withPlace(kind, (place) => measure(place, depth, scaled(SHALLOW * 0.8)));
  const depth = Math.max(SHALLOW, scaled(250_000));
  // The first drain of a process is slow.
  await at(SHALLOW);
  const [usual, { rate, waiting, replaced }] = [await at(SHALLOW), await at(depth)];
  showKept(kind, `${figure(depth)} queued runs, against ${figure(SHALLOW)}`, rate, usual.rate, 80);
  console.log(`${kind}: "replace" then cancels ${figure(waiting)} in ${figure(replaced / 1000)} s`);
}
