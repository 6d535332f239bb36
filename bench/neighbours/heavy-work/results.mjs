// 1,500 handlers return 1 MB each.
import { drained, payload } from "./work.mjs";

export default {
  tasks: { render: () => payload(1_000_000) },
  prepare: ({ neighbour, scaled }) =>
    neighbour.enqueueMany(Array(scaled(1_500)).fill({ task: "render" })),
  fromOutside: ({ neighbour }) => drained(neighbour, "render"),
};
