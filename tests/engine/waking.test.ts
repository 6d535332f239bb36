// Slow: waits on the real clock.
import { describe, expect, test } from "vitest";
import { connect, defineTask } from "../../src/index.js";
import { cleanUp, databases } from "../support/index.js";

const work = defineTask("work", { run: () => "done" });

async function open(config) {
  const beat = await connect({ tasks: [work], ...config });
  cleanUp(() => beat.close());
  return beat;
}

describe.each(databases)("$name", ({ create }) => {
  test("a node that would look once a day acts on another's edit and enqueue", async () => {
    const database = await create();
    const [node, other] = [await open({ database, maxInterval: "1d" }), await open({ database })];
    await node.start();
    for (const name of ["first", "second"]) {
      const run = await other.enqueue(work, {});
      expect(await other.runs.wait(run.id)).toMatchObject({ state: "succeeded" });
      await other.schedules.create({ name, task: work, at: new Date() });
      const ran = () => other.runs.list({ schedule: name, state: "succeeded" });
      await expect.poll(async () => (await ran()).items).toHaveLength(1);
    }
  });

  test("a client that closes right after its enqueue has still woken the node", async () => {
    const database = await create();
    const node = await open({ database, maxInterval: "1d" });
    await node.start();
    await node.runs.wait((await node.enqueue(work, {})).id);
    const client = await open({ database });
    const { id } = await client.enqueue(work, {});
    await client.close();
    await expect.poll(async () => (await node.runs.get(id)).state).toBe("succeeded");
  });
});
