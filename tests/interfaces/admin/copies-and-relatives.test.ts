import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { openAdmin, START } from "./admin.js";
import { writeRuns } from "./history.js";
import { openTab } from "./tab.js";

const hourly = { name: "fan", task: "echo", every: "1h" };

describe.each(databases)("on $name", ({ create }) => {
  test("a source lists its copies, and the tenants that got none with the reason", async () => {
    const admin = await openAdmin({ database: await create(), roles: [] });
    const { schedules, tenants } = admin.beat;
    const ids = Array.from({ length: 53 }, (_, n) => `t${10 + n}`);
    await tenants.sync(ids.map((id) => ({ id })));
    await schedules.create({ ...hourly, tenant: "t10" });
    await schedules.create({ ...hourly, tenants: "all" });
    await schedules.pause("t11: fan");
    const tab = await openTab(admin, "/schedules/show?name=fan");
    expect(tab.words('id="missing"')).toMatch(
      /Why t10 It has a schedule of its own[^.]*\.[^.]*\.$/,
    );
    expect(tab.words('id="copies"')).toMatch(/51 active 1 paused .* t11 .*Paused/);
    await tab.follow("All its copies");
    await tab.follow("Next page");
    expect(tab.words("<tbody")).toMatch(/^t61 Active .* t62 Active [^t]*$/);

    await schedules.update("fan", { tenants: ["t12", "typo"] });
    await tab.follow("Tenants with no copy");
    expect(tab.words("<tbody")).toBe(
      "typo No tenant has this id. It gets a copy when it is added.",
    );
  });

  test("a run shows its parents' progress, and retries only those that failed and were shown", async () => {
    const admin = await openAdmin({ database: await create() });
    const { beat } = admin;
    const [, failed, later, child, grandchild] = await beat.enqueueMany([
      { ref: "a", task: "echo" },
      { ref: "b", task: "fussy", input: { error: "no" } },
      { ref: "c", task: "fussy", input: { error: "no" }, delay: "1h" },
      { ref: "d", task: "echo", after: ["a", "b", "c"] },
      { task: "slow", after: ["d"] },
    ]);
    await beat.enqueue("fussy", { error: "no parent" });
    await admin.settle();
    const tab = await openTab(admin, `/runs/${child.id}`);
    expect(tab.words('class="graph"')).toBe(
      `fussy #2 Failed fussy #3 Scheduled echo #1 Succeeded echo #4 Scheduled slow #${grandchild.id} Scheduled`,
    );
    expect(tab.words('id="parents-progress"')).toBe(
      "1 of 3 parents succeeded 1 succeeded 1 failed 1 scheduled",
    );
    await tab.press("Retry what failed");
    await admin.advance("1h");
    await tab.press("Retry them");
    expect(tab.notice()).toBe("Retried 1 run.");
    const retries = await beat.runs.list({ origin: "retry" });
    expect(retries.items).toMatchObject([{ retryOf: failed.id }]);
    await admin.driver.settle();
    await tab.follow("List what failed");
    expect(tab.words("<tbody").match(/#\d+/g)).toEqual([`#${retries.items[0].id}`, `#${later.id}`]);

    const viewer = await openTab(admin, `/runs/${child.id}`, {
      as: await admin.keyFor({ role: "viewer" }),
    });
    expect(viewer.offers()).toEqual(["List what failed"]);
  });

  test("among thousands of parents, all are counted and a late failure is drawn", async () => {
    const database = await create();
    const admin = await openAdmin({ database, roles: [] });
    const states = [...Array(2_400).fill("succeeded"), "failed"];
    await writeRuns(
      admin.scope,
      states.map((state) => ({ state, at: START })),
    );
    const child = await admin.beat.enqueue(
      "echo",
      {},
      { after: states.map((_, n) => String(n + 1)) },
    );
    const tab = await openTab(admin, `/runs/${child.id}`);
    expect(tab.words('id="parents-progress"')).toContain("2,400 of 2,401 parents succeeded");
    expect(tab.words('class="parents"')).toMatch(/^echo #2401 Failed .* 2,396 more$/);
    await tab.follow("2,396 more");
    await tab.follow("Next page");
    expect(tab.words("<tbody")).toMatch(/^echo #51 /);
  });
});
