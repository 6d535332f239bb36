// An open transaction holds a key that a dozen callers want, and has cancelled a running run.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";

export default {
  on: "postgres",
  tasks: { job: () => sleep(1_000) },
  async onNode({ beat, neighbour, address, seconds }) {
    const { id } = await neighbour.enqueue("job");
    while ((await neighbour.runs.get(id)).state === "pending") await sleep(20);
    const client = new pg.Client(address);
    await client.connect();
    await client.query("BEGIN");
    const inside = beat.within(client).tenant("neighbour");
    await inside.runs.cancel(id);
    await inside.enqueue("unserved", {}, { key: "digest" });
    // They may time out, which harms only the neighbour.
    const rivals = Promise.allSettled(
      Array.from({ length: 12 }, () => neighbour.enqueue("unserved", {}, { key: "digest" })),
    );
    await sleep(seconds * 1_000);
    await client.query("COMMIT");
    await client.end();
    await rivals;
  },
};
