// Slow: waits on the real clock.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { defineTask } from "../../src/index.js";
import { startNode } from "../support/celery-node.js";
import { databases } from "../support/index.js";

test.each(databases)(
  "a line that is logged after a timeout stays with its attempt, on $name",
  async ({ create }) => {
    const task = defineTask("tidy", {
      timeout: "50ms",
      attempts: 2,
      backoff: () => 0,
      async run(_input, { attempt, log, signal }) {
        await sleep(600_000, null, { signal }).catch(() => sleep(20));
        log(`cleaning up ${attempt}`);
      },
    });
    const beat = await startNode({ database: await create(), tasks: [task] });
    const { id } = await beat.enqueue(task);
    const attempts = async () =>
      (await beat.runs.attempts(id)).map(({ outcome, logs }) => [outcome, logs[0]?.message]);
    await expect.poll(attempts).toEqual([
      ["failed", "cleaning up 1"],
      ["failed", "cleaning up 2"],
    ]);
  },
);
