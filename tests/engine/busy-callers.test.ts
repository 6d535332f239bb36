import { describe, expect, test } from "vitest";
import { noop, open } from "../operations/runs/apps.js";
import { databases } from "../support/index.js";

describe.each(databases)("$name", ({ create }) => {
  test.each([
    ["writes", (beat) => beat.enqueue("unserved")],
    ["reads", (beat) => beat.runs.list({ limit: 1 })],
    ["refusals", (beat) => beat.runs.cancel("999999").catch(() => {})],
  ])("a node works beside a caller in its process that awaits only %s", async (_, call) => {
    const beat = await open(await create(), { tasks: [noop] });
    await beat.start();
    const run = await beat.enqueue(noop, {}, { delay: "100ms" });
    // A test's own timeout is a timer, which would starve too.
    const deadline = performance.now() + 20_000;
    const state = async () => (await beat.runs.get(run.id)).state;
    while ((await state()) !== "succeeded" && performance.now() < deadline) await call(beat);
    expect(await state()).toBe("succeeded");
  });
});
