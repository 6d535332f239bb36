// `overlap: "queue"` owes 250,000 runs, and is then changed to "replace".
import { setTimeout as sleep } from "node:timers/promises";
import { createOverdue } from "./work.mjs";

export default {
  tasks: { poll() {} },
  prepare: ({ address, scaled }) =>
    createOverdue(address, scaled(250_000) * 1_000, {
      task: "poll",
      every: "1s",
      overlap: "queue",
    }),
  async fromOutside({ neighbour }) {
    while ((await neighbour.schedules.get("overdue")).nextRunAt < Date.now() - 2_000)
      await sleep(200);
    await neighbour.schedules.update("overdue", { overlap: "replace" });
    await sleep(2_000);
  },
};
