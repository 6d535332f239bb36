// 1,500 runs of 500 kB expire together.
import { drained, payload, repeat } from "./work.mjs";

export default {
  prepare({ neighbour, scaled }) {
    const input = payload(500_000);
    return repeat(scaled(1_500), () => neighbour.enqueue("unserved", input, { expiresIn: "1ms" }));
  },
  fromOutside: ({ neighbour }) => drained(neighbour, "unserved"),
};
