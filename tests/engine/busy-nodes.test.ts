// Slow: waits on the real clock.
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { defineTask } from "../../src/index.js";
import { allFinished, onTestClock, open, START } from "../operations/runs/apps.js";
import { cleanUp, databases, sql, until } from "../support/index.js";

/** Stops the process's own stopwatch, so that a handler takes just the time that it says it does. */
function stopwatch() {
  let now = Math.ceil(performance.now());
  const spy = vi.spyOn(performance, "now").mockImplementation(() => now);
  cleanUp(() => spy.mockRestore());
  return (ms) => {
    now += ms;
  };
}

function onEachTurn(action) {
  let next = setImmediate(function turn() {
    action();
    next = setImmediate(turn);
  });
  cleanUp(() => clearImmediate(next));
}

const drain = (beat) => beat.start({ only: ["worker"] }).then(() => allFinished(beat));

const running = async (beat) =>
  (await beat.runs.list({ state: "running", limit: 1000 })).items.length;

describe.each(databases)("a busy node on $name", ({ create }) => {
  test("fires, though each turn of its event loop takes seconds", async () => {
    const clock = { instant: Date.parse(START), now: () => clock.instant };
    const beat = await open(await create(), { clock });
    await beat.schedules.create({ name: "once", task: "report", at: START });
    onEachTurn(() => {
      clock.instant += 3_000;
    });
    await beat.start({ only: ["scheduler"] });
    await expect
      .poll(async () => (await beat.runs.list({ schedule: "once" })).items)
      .toMatchObject([{ scheduledFor: new Date(START) }]);
  });

  test.each([
    ["no schema", {}],
    ["a schema", { input: z.object({}) }],
  ])("times out no handler for the computing of the others, with %s", async (_, options) => {
    const spend = stopwatch();
    const task = defineTask("compute", { ...options, timeout: "1s", run: async () => spend(400) });
    const t = await onTestClock(await create(), { tasks: [task] });
    await t.enqueueMany(Array(10).fill({ task }));
    await t.settle();
    expect((await t.runs.list()).items.map(({ state }) => state)).toEqual(
      Array(10).fill("succeeded"),
    );
  });

  describe("that claims ahead", () => {
    /** 130 runs for one slot. Around the 110th, the worker has seen enough to hold all the rest. */
    async function backlog(at110, options = {}) {
      const [database, spend, order] = [await create(), stopwatch(), []];
      const task = defineTask("step", {
        ...options,
        run(n) {
          order.push(n);
          return n === 110 ? at110(scene) : undefined;
        },
      });
      const beat = await open(database, { tasks: [task], concurrency: 1 });
      const runs = await beat.enqueueMany(
        Array.from({ length: 130 }, (_, input) => ({ task, input })),
      );
      const scene = { beat, database, spend, order, runs };
      return scene;
    }

    test("gives back what waits behind a slow run, so that priority and cancels hold", async () => {
      const { beat, order, runs } = await backlog(async ({ beat, spend, runs }) => {
        const held = await running(beat);
        await beat.enqueue("step", "urgent", { priority: 1 });
        await beat.runs.cancel(runs[111].id);
        spend(1_000);
        await until(async () => (await running(beat)) === 1);
        return held;
      });
      await drain(beat);
      expect((await beat.runs.get(runs[110].id)).result).toBeGreaterThanOrEqual(20);
      expect(order.slice(110, 113)).toEqual([110, "urgent", 112]);
      expect(await beat.runs.attempts(runs[112].id)).toMatchObject([{ attempt: 1 }]);
    });

    test("lets the event loop turn after a run that has computed for long", async () => {
      const { beat, order } = await backlog(({ spend }) => spend(1_000));
      onEachTurn(() => order.at(-1) === 110 && order.push("turn"));
      await drain(beat);
      expect(order.slice(110, 113)).toEqual([110, "turn", 111]);
    });

    const heldAfter = async ({ beat, runs }) => {
      const later = await beat.runs.list({ ids: runs.slice(111).map(({ id }) => id) });
      return later.items.filter(({ state }) => state === "running").length;
    };

    test.each([{ maxCrashes: 1 }, { atMostOnce: true }])(
      "holds no unstarted run of a task with %o, which its death would fail",
      async (options) => {
        const { beat, runs } = await backlog(heldAfter, options);
        await drain(beat);
        expect((await beat.runs.get(runs[110].id)).result).toBe(0);
      },
    );

    test("holds no unstarted run that has lost a node before", async () => {
      const { beat, database, runs } = await backlog(heldAfter);
      await sql(
        database,
        `UPDATE tidebeat_active_runs SET crashes = 1 WHERE id >= ${runs[115].id}`,
      );
      await drain(beat);
      expect((await beat.runs.get(runs[110].id)).result).toBe(4);
    });
  });
});
