// A tenant with 20 ms handlers, beside one with 10 s handlers that had all the slots at first.
import { setTimeout as sleep } from "node:timers/promises";
import { defineTask } from "tidebeat";
import { until } from "../harness/clock.mjs";
import { withPlace } from "../harness/places.mjs";
import { figure } from "../harness/report.mjs";
import { many, rateOver, showKept, withApp } from "./rates.mjs";

function measure(kind, seconds, slowMs) {
  const [calls, slow] = [{ count: 0 }, { started: 0 }];
  const tasks = [
    defineTask("quick", { run: () => sleep(20).then(() => void calls.count++) }),
    defineTask("slow", {
      run(_, { signal }) {
        slow.started++;
        return sleep(slowMs, undefined, { signal });
      },
    }),
  ];
  return withPlace(kind, (place) =>
    withApp(place, { tasks }, async (beat) => {
      await beat.tenants.sync([{ id: "slow" }, { id: "quick" }]);
      const add = (task, length) => beat.enqueueMany(many(length, () => ({ task, tenant: task })));
      await beat.start({ only: ["worker"] });
      if (slowMs) await add("slow", 1_000).then(() => until(() => slow.started >= 10, "the slots"));
      await add("quick", Math.ceil(500 * (seconds + 2)));
      await until(() => calls.count > 0, "the first slots to come free");
      return rateOver(seconds, calls);
    }),
  );
}

export default async function slowTenant(kind, { scaled, seconds }) {
  const slowMs = scaled(10_000);
  const [usual, rate] = [await measure(kind, seconds, 0), await measure(kind, seconds, slowMs)];
  showKept(kind, `20 ms handlers beside ${figure(slowMs / 1000)} s ones`, rate, usual, 40);
}
