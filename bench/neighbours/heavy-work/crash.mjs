// A handler ends its process, on one of two nodes and then on the next, until its run fails.
import { drained } from "./work.mjs";

export default {
  nodes: 2,
  config: { lease: "2s" },
  tasks: { crash: () => process.exit(3) },
  async fromOutside({ neighbour }) {
    await neighbour.enqueue("crash");
    await drained(neighbour, "crash");
  },
};
