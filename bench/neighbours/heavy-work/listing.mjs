// A tenant enqueues 100 runs of 4 MB, and lists them.
import { payload, repeat } from "./work.mjs";

export default {
  async onNode({ neighbour, scaled }) {
    const input = payload(4_000_000);
    await repeat(scaled(100), () => neighbour.enqueue("unserved", input, { delay: "1d" }));
    let cursor;
    do ({ cursor } = await neighbour.runs.list({ cursor }));
    while (cursor);
  },
};
