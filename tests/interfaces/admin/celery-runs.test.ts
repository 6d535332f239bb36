// Slow: needs real servers.
import { expect, test } from "vitest";
import { startNode } from "../../support/celery-node.js";
import { CeleryFleet } from "../../support/celery-worker.js";
import { databases, missing } from "../../support/index.js";
import { BASE } from "./admin.js";
import { openTab } from "./tab.js";

test.skipIf(missing("celery56", "redis"))(
  "a Celery run is enqueued, cancelled and retried from the admin",
  async () => {
    const fleet = new CeleryFleet({});
    const celery = { ...fleet.options, results: fleet.results };
    const beat = await startNode({ database: await databases.at(-1).create(), celery });
    const { key } = await beat.keys.create({ role: "operator" });
    const tab = await openTab({ handler: beat.handler({ basePath: BASE }), key }, "/runs/new");
    await tab.press("Enqueue", { task: "demo.add", args: "[2, 3]" });
    // No node announces a Celery task, and that is no cause for a warning.
    expect(tab.notice()).toBe("Enqueued run 1.");
    await beat.reaches({ id: "1" }, "sent");
    await tab.visit("/runs/1");
    expect(tab.words('id="cause"')).toBe("Sent to Celery with no answer.");
    await tab.press("Cancel");
    expect(tab.notice()).toBe("Cancelled run 1 of demo.add.");
    await tab.press("Retry");
    await fleet.startWorker({ pool: "solo" });
    await beat.reaches({ id: "2" }, "succeeded");
    expect((await tab.visit("/runs/2")).words('id="result"')).toBe("Result 5");
  },
);
