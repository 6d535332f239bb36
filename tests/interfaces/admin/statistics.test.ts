import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { openAdmin, START } from "./admin.js";
import { writeRuns } from "./history.js";

const [MINUTE, HOUR] = [60_000, 3_600_000];
const many = (length, make) => Array.from({ length }, (_, n) => make(n));
const filled = (slots) =>
  slots.flatMap(({ from, schedules }) =>
    schedules ? [[from.toISOString().slice(11, 16), schedules]] : [],
  );

function expectNear(estimate, truth, share) {
  expect(Math.abs(estimate - truth) / truth).toBeLessThan(share);
}

describe.each(databases)("$name", ({ create }) => {
  const open = async () => openAdmin({ database: await create() });

  test("a small period is counted exactly, each run in the slot in which it finished", async () => {
    const { beat, advance } = await open();
    await beat.enqueue("echo", {}, { delay: "10m" });
    await beat.enqueue("fussy", { error: "no" }, { delay: "70m" });
    await beat.enqueue("echo", {}, { delay: "71m" });
    await advance("150m");
    const outcomes = await beat.statistics.outcomes({ period: "3h", slots: 3 });
    expect(outcomes).toMatchObject({
      estimated: false,
      from: new Date(START),
      counts: { succeeded: 2, failed: 1 },
    });
    expect(outcomes.slots.map(({ counts }) => [counts.succeeded, counts.failed])).toEqual([
      [1, 0],
      [1, 1],
      [0, 0],
    ]);
  });

  test("lateness counts a late firing and a wait for a worker, and not a delay that was asked for", async () => {
    const { beat, driver, advance } = await open();
    await beat.enqueue("slow", { ms: 4_000 }, { delay: "1m" });
    await beat.enqueue("slow", { ms: 0 }, { delay: "1m" });
    await beat.schedules.create({ name: "once", task: "echo", at: new Date(START + HOUR) });
    await advance("30m");
    await driver.jumpTo(START + HOUR + 2 * MINUTE);
    const { slots } = await beat.statistics.outcomes({ period: "2h", slots: 2 });
    expect(slots.map(({ lateness }) => lateness)).toEqual([
      { median: 0, p95: 4_000 },
      { median: 2 * MINUTE, p95: 2 * MINUTE },
    ]);
  });

  test("a large period is estimated, through bursts and old ETAs, and keeps its few failures", async () => {
    const { beat, scope, request } = await open();
    await beat.tenants.create({ id: "acme" });
    const burst = (hours, length) =>
      many(length, (n) => ({
        at: START - hours * HOUR + n,
        state: n % 4_000 === 7 ? "failed" : "succeeded",
        tenant: n % 1_000 === 5 ? "acme" : "public",
      }));
    await writeRuns(scope, [
      ...many(2_000, (n) => ({ at: START - 90 * HOUR, finishedAt: START - HOUR + n })),
      ...burst(80, 3_000),
      ...burst(3, 8_000),
      ...burst(2, 4_000),
    ]);
    const { estimated, counts, slots } = await beat.statistics.outcomes({ period: "4h", slots: 4 });
    expect(estimated).toBe(true);
    expect(counts.failed).toBe(3);
    [8_000, 4_000, 2_000].forEach((truth, slot) => {
      expectNear(slots[slot].counts.succeeded, truth, 0.03);
    });
    expect(await beat.tenant("acme").statistics.outcomes({ period: "4h", slots: 4 })).toMatchObject(
      { estimated: false, counts: { succeeded: 12, failed: 0 } },
    );
    expect((await request("/")).text).toMatch(/Estimated from a sample.*≈1[34](\.\d)?K succeeded/s);
  });

  test("queues show what is pending and scheduled, and since when their head has waited", async () => {
    const { beat, clock } = await open();
    await beat.enqueueMany([
      ...many(3, () => ({ task: "echo" })),
      { task: "echo", queue: "mail", delay: "1h" },
    ]);
    clock.instant += MINUTE;
    await beat.enqueue("fussy");
    expect(await beat.statistics.queues()).toEqual([
      {
        queue: "default",
        pending: 4,
        running: 0,
        sent: 0,
        scheduled: 0,
        capped: [],
        waitingSince: new Date(START),
      },
      {
        queue: "mail",
        pending: 0,
        running: 0,
        sent: 0,
        scheduled: 1,
        capped: [],
        waitingSince: null,
      },
    ]);
  });

  test("a depth that stops at its bound says so", async () => {
    const { beat, scope, request } = await open();
    await writeRuns(
      scope,
      many(10_001, () => ({ at: START + HOUR, state: "scheduled", finishedAt: null })),
    );
    expect(await beat.statistics.queues()).toMatchObject([
      { scheduled: 10_000, capped: ["scheduled"] },
    ]);
    expect((await request("/")).text).toContain("10,000+");
  });

  test("the timeline counts each schedule once in each quarter of an hour in which it fires", async () => {
    const { beat } = await open();
    const schedules = {
      burst: { cron: "* * 18 * * *" },
      tokyo: { cron: "0 3 * * *", timezone: "Asia/Tokyo" },
      twice: { every: "1h", maxRuns: 2 },
      off: { every: "1m", enabled: false },
      later: { every: "3d" },
    };
    await beat.schedules.createMany(
      Object.entries(schedules).map(([name, timing]) => ({ name, task: "echo", ...timing })),
    );
    const timeline = await beat.statistics.timeline();
    expect(filled(timeline.slots)).toEqual([
      ["13:00", 1],
      ["14:00", 1],
      ["18:00", 2],
      ["18:15", 1],
      ["18:30", 1],
      ["18:45", 1],
      // The built-in clean-up.
      ["04:00", 1],
    ]);
    expect(timeline).toMatchObject({
      estimated: false,
      active: 5,
      busiest: [{ name: "tokyo" }, { name: "burst" }],
    });
  });

  test("with many schedules the timeline is estimated", async () => {
    const { beat } = await open();
    await beat.schedules.createMany(
      many(2_400, (n) => ({
        name: `s${n}`,
        task: "echo",
        cron: n % 4 ? "0 15 * * *" : "0 20 * * *",
      })),
    );
    const { estimated, slots } = await beat.statistics.timeline();
    const counts = Object.fromEntries(filled(slots));
    expect(estimated).toBe(true);
    expectNear(counts["15:00"], 1_800, 0.1);
    expectNear(counts["20:00"], 600, 0.2);
  });

  test("schedules that are not due do not crowd the few that are out of the timeline", async () => {
    const { beat } = await open();
    await beat.schedules.createMany([
      ...many(1_100, (n) => ({ name: `s${n}`, task: "echo", cron: "0 8 1 1 *" })),
      { name: "today", task: "echo", cron: "0 15 * * *" },
    ]);
    const { slots, ...timeline } = await beat.statistics.timeline();
    expect(timeline).toMatchObject({ estimated: false, active: 1_102 });
    expect(filled(slots)).toEqual([
      ["15:00", 1],
      ["04:00", 1],
    ]);
  });

  test("a tenant's statistics hold nothing of another's", async () => {
    const { beat, advance } = await open();
    await beat.tenants.sync([{ id: "acme" }, { id: "acme2" }]);
    const theirs = await beat.schedules.create({
      name: "theirs",
      task: "echo",
      every: "1m",
      tenant: "acme2",
    });
    await advance("3m");
    await beat.enqueueMany([
      { task: "echo", tenant: "acme2" },
      { task: "echo", tenant: "acme2", delay: "1h" },
    ]);
    const { statistics } = beat.tenant("acme");
    expect((await statistics.outcomes()).counts.succeeded).toBe(0);
    expect(await statistics.queues()).toEqual([]);
    expect(await statistics.timeline()).toMatchObject({ active: 0, busiest: [] });
    expect(await statistics.recent({ ids: [theirs.id] })).toEqual({ [theirs.id]: [] });
    await expect(statistics.queues({ tenant: "acme2" })).rejects.toMatchObject({
      code: "forbidden",
    });
    const { [theirs.id]: recent } = await beat
      .tenant("acme2")
      .statistics.recent({ ids: [theirs.id], limit: 2 });
    expect(recent.map(({ scheduledFor }) => +scheduledFor - START)).toEqual([
      2 * MINUTE,
      3 * MINUTE,
    ]);
  });
});

test.each([
  [{ period: "5" }, "period"],
  [{ period: "2 years" }, "period"],
  [{ slots: 0 }, "slots"],
])("%j is refused", async (filter, field) => {
  const { beat } = await openAdmin();
  await expect(beat.statistics.outcomes(filter)).rejects.toMatchObject({ code: "invalid", field });
});
