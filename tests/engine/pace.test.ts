import { expect, test, vi } from "vitest";
import { Pace } from "../../src/engine/worker/pace.js";
import { defineTask } from "../../src/index.js";
import { cleanUp } from "../support/index.js";

const task = defineTask("quick", { run() {} });

/** How many runs a worker claims ahead after finishing `runs`, having spent its time in this way. */
function aheadAfter(runs, { onHandlers = 0, onClaims = 0 }) {
  let now = 1_000;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  cleanUp(() => clock.mockRestore());
  const pace = new Pace();
  expect(pace.ahead).toBe(0);
  now += onHandlers + onClaims;
  pace.starved(onClaims);
  for (let run = 0; run < runs; run++) pace.ended(task, 0, 0);
  const { ahead } = pace;
  clock.mockRestore();
  return ahead;
}

test("a slow database does not shrink a worker's batches", () => {
  const usual = aheadAfter(600, { onHandlers: 10 });
  expect(usual).toBeGreaterThan(0);
  expect(aheadAfter(600, { onHandlers: 10, onClaims: 400 })).toBe(usual);
});

test("slower handlers shrink its batches", () => {
  const ahead = aheadAfter(600, { onHandlers: 400 });
  expect(ahead).toBeGreaterThan(0);
  expect(ahead).toBeLessThan(aheadAfter(600, { onHandlers: 10 }) / 2);
});

test("a worker that finishes few runs claims none ahead", () => {
  expect(aheadAfter(5, { onHandlers: 10 })).toBe(0);
});
