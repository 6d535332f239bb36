import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { openAdmin, START } from "./admin.js";
import { writeRuns } from "./history.js";

const MINUTE = 60_000;
const TENANTS = ["public", "public", "acme", "globex"];
const pick = (list, n, step) => list[Math.floor((n * step) / 7) % list.length];
const some = (fields) =>
  fc.record(
    Object.fromEntries(
      Object.entries(fields).map(([key, values]) => [key, fc.constantFrom(...values)]),
    ),
    { requiredKeys: [] },
  );

async function allPages(list, filter) {
  const pages = [];
  for (let cursor; cursor !== null; ) {
    const page = await list({ ...filter, cursor });
    pages.push(page.items.map(({ id }) => id));
    cursor = page.cursor;
  }
  return pages;
}

/** Looking at a few rows at a time must find exactly what one unbounded query does. */
function expectSameAsUnbounded(list, filters, examine) {
  return fc.assert(
    fc.asyncProperty(
      fc.subarray(Object.keys(filters), { maxLength: 3 }),
      some(filters),
      examine,
      fc.integer({ min: 20, max: 200 }),
      async (keys, values, examine, limit) => {
        const filter = Object.fromEntries(keys.map((key) => [key, values[key] ?? filters[key][0]]));
        const whole = await allPages(list, { ...filter, limit: 1_000 });
        expect((await allPages(list, { ...filter, examine, limit })).flat()).toEqual(whole.flat());
      },
    ),
    { seed: 6, numRuns: 50 },
  );
}

describe.each(databases)("$name", ({ create }) => {
  test("bounded pages of schedules add up to the whole list", async () => {
    const { beat } = await openAdmin({ database: await create(), roles: [] });
    await beat.tenants.sync([{ id: "acme" }, { id: "globex" }]);
    await beat.schedules.createMany([
      { name: "s-everywhere", task: "t0", every: "1h", tenants: "all" },
      ...Array.from({ length: 150 }, (_, n) => ({
        ...{ name: `s${n}`, task: `t${n % 3}`, every: "1h", tenant: pick(TENANTS, n, 5) },
        ...{ enabled: n % 5 > 0, labels: { team: `${n % 4}` } },
      })),
    ]);
    const filters = {
      search: ["1", "T2", "nowhere"],
      name: ["s1*", "s12", "*2"],
      task: ["t0", "t1", "none"],
      tenant: TENANTS,
      status: ["paused", "active", ["paused", "invalid"]],
      labels: [{ team: "1" }],
      source: [true, false],
    };
    await expectSameAsUnbounded(beat.schedules.list, filters, fc.integer({ min: 5, max: 160 }));
    const pages = await allPages(beat.schedules.list, { search: "nowhere", examine: 60 });
    expect(pages).toEqual([[], [], []]);
  });

  test("bounded pages of runs add up to the whole list", async () => {
    const { beat, scope } = await openAdmin({ database: await create(), roles: [] });
    const runs = Array.from({ length: 2_400 }, (_, n) => {
      const at = START - (2_400 - n) * MINUTE;
      const state =
        n % 29 === 0 ? "pending" : pick(["succeeded", "failed", "succeeded", "expired"], n, 3);
      // Some finish a day after they were made, as runs with an ETA do.
      const finishedAt = state === "pending" ? null : at + (n % 13 === 0 ? 1_440 * MINUTE : 1_000);
      const ofSchedule = n % 2 === 0 && { schedule: `s${n % 10}`, scheduleId: `${1 + (n % 10)}` };
      return {
        at,
        state,
        finishedAt,
        task: `t${n % 3}`,
        tenant: pick(TENANTS, n, 11),
        queue: pick(["default", "mail"], n, 2),
        ...ofSchedule,
      };
    });
    await writeRuns(scope, runs);
    const filters = {
      state: ["failed", "succeeded", "pending", ["failed", "expired"], ["pending", "succeeded"]],
      task: ["t1", "none"],
      tenant: TENANTS,
      queue: ["default", "mail"],
      schedule: ["s2", "s3"],
      scheduleId: ["5"],
      since: ["1h", "20h", "39h"],
      until: ["1h", "20h", "39h"],
      finished: [true, false],
    };
    await expectSameAsUnbounded(beat.runs.list, filters, fc.integer({ min: 60, max: 700 }));
    const pages = await allPages(beat.runs.list, { origin: "retry", examine: 1_000 });
    expect(pages).toEqual([[], [], []]);
  });
});
