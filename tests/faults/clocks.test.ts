// Clocks and timers that misbehave. The test holds the clock, and turns the scheduler by hand.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { connect } from "../../src/index.js";
import { App } from "../../src/interfaces/app/app.js";
import { clientFor } from "../../src/interfaces/app/operations.js";
import { cleanUp, databases, until } from "../support/index.js";

const START = Date.parse("2027-01-04T00:00Z");
const [SECOND, MINUTE, DAY] = [1_000, 60_000, 86_400_000];
const TEN_YEARS = 3_653 * DAY;

async function schedulerOn(database, schedule) {
  let now = START;
  const warnings = [];
  const quiet = () => {};
  const logger = { debug: quiet, info: quiet, error: quiet, warn: (_, m) => warnings.push(m) };
  const app = await App.open({ database, logger, clock: { now: () => now } });
  cleanUp(() => app.close());
  const beat = clientFor(app.database, app.scope);
  const { scheduler } = app.createNode(["scheduler"], { maxInterval: Infinity });
  await beat.schedules.create({ name: "s", task: "t", ...schedule });
  const wakeAt = async (offset) => {
    now = START + offset;
    for (let pass = 0; pass < 4; pass++) await scheduler.pass();
  };
  await wakeAt(0);
  const runs = async (state) => (await beat.runs.list({ schedule: "s", state })).items.reverse();
  const fired = async () => (await runs("pending")).map((run) => run.scheduledFor - START);
  return { beat, wakeAt, runs, fired, warnings };
}

describe.each(databases)("$name", ({ create }) => {
  test("with the next occurrence in 30 days, a node idles and no timer overflows", async () => {
    const overflowed = vi.fn();
    process.on("warning", overflowed);
    cleanUp(() => process.off("warning", overflowed));
    // Every look at the database reads the clock.
    const clock = { now: vi.fn(() => START) };
    const beat = await connect({ database: await create(), clock, maxInterval: "1d" });
    cleanUp(() => beat.close());
    await beat.schedules.create({ name: "s", task: "t", every: "30 days" });
    await beat.enqueue("t", {}, { delay: "30 days" });
    await beat.start();
    const idles = async () => {
      clock.now.mockClear();
      await sleep(300);
      return clock.now.mock.calls.length === 0;
    };
    await until(idles);
    expect(overflowed).not.toHaveBeenCalled();
    expect((await beat.runs.list({ task: "t" })).items).toMatchObject([{ state: "scheduled" }]);
  });

  test("a timer that fires 1 ms early leads to one run, and not before its instant", async () => {
    const { wakeAt, fired } = await schedulerOn(await create(), { cron: "* * * * *" });
    await wakeAt(MINUTE - 1);
    expect(await fired()).toEqual([]);
    await wakeAt(MINUTE);
    await wakeAt(MINUTE + 1);
    expect(await fired()).toEqual([MINUTE]);
  });

  test("a 1 s interval fires once when the clock jumps ten years ahead", async () => {
    const { wakeAt, fired, runs } = await schedulerOn(await create(), { every: "1s" });
    await wakeAt(TEN_YEARS);
    expect(await fired()).toEqual([TEN_YEARS]);
    expect(await runs("skipped")).toMatchObject([
      { scheduledFor: new Date(START + SECOND), reason: expect.stringContaining("over 1,000") },
    ]);
  });

  test("nothing repeats when the clock steps back two minutes", async () => {
    const { beat, wakeAt, fired } = await schedulerOn(await create(), { cron: "* * * * *" });
    for (const minute of [1, 2, 3, 1]) await wakeAt(minute * MINUTE);
    // Resuming plans from now, which is before what has already been fired.
    await beat.schedules.pause("s");
    await beat.schedules.resume("s");
    for (const minute of [2, 3, 4]) await wakeAt(minute * MINUTE);
    expect(await fired()).toEqual([1, 2, 3, 4].map((minute) => minute * MINUTE));
  });

  test.each([{ cron: "* * * * *" }, { every: "1m" }])(
    "a clock corrected back by years is reported, and %j is planned afresh",
    async (timing) => {
      const { wakeAt, fired, warnings } = await schedulerOn(await create(), timing);
      for (const offset of [TEN_YEARS, 5 * MINUTE, 6 * MINUTE]) await wakeAt(offset);
      expect(await fired()).toEqual([TEN_YEARS, 6 * MINUTE]);
      expect(warnings.join("\n")).toContain("clock has gone back from 2037-01-04");
    },
  );
});
