import { expect, test, vi } from "vitest";
import { Pace } from "../../src/engine/worker/pace.js";
import { defineTask } from "../../src/index.js";
import { cleanUp } from "../support/index.js";

const task = defineTask("quick", { run() {} });

test.each([
  ["waiting for a slow claim", 400, 600],
  ["on handlers, or with nothing to do", 0, 150],
])("600 runs in 400 ms, the time spent %s", (_, starved, ahead) => {
  let now = 1_000;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  cleanUp(() => clock.mockRestore());
  const pace = new Pace();
  expect(pace.ahead).toBe(0);
  now += 400;
  pace.starved(starved);
  for (let run = 0; run < 600; run++) pace.ended(task, 0, 0);
  expect(pace.ahead).toBe(ahead);
});
