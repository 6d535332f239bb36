// 1,500 handlers each log as much as an attempt keeps, about 400 kB.
import { drained, payload } from "./work.mjs";

export default {
  tasks: {
    report(_input, { log }) {
      for (let line = 0; line < 200; line++) log(payload(2_000).text);
    },
  },
  prepare: ({ neighbour, scaled }) =>
    neighbour.enqueueMany(Array(scaled(1_500)).fill({ task: "report" })),
  fromOutside: ({ neighbour }) => drained(neighbour, "report"),
};
