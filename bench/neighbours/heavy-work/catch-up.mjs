// A 4 MB schedule with `catchUp: "all"` owes 510 runs.
import { setTimeout as sleep } from "node:timers/promises";
import { createOverdue, payload } from "./work.mjs";

export default {
  prepare: ({ address, scaled }) =>
    createOverdue(address, scaled(510) * 60_000, {
      task: "unserved",
      every: "1m",
      input: payload(4_000_000),
    }),
  async fromOutside({ neighbour }) {
    while ((await neighbour.schedules.get("overdue")).nextRunAt < new Date()) await sleep(500);
  },
};
