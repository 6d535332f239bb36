import { expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { onTestClock } from "./apps.js";

test.each(databases)(
  "$name: a run's attempts can be read in parts, from the latest back",
  async ({ create }) => {
    const failing = defineTask("failing", {
      attempts: 5,
      run() {
        throw new Error("no");
      },
    });
    const app = await onTestClock(await create(), { tasks: [failing] });
    const { id } = await app.runs.wait(await app.enqueue(failing));
    const numbers = async (filter?) =>
      (await app.runs.attempts(id, filter)).map(({ attempt }) => attempt);
    expect(await numbers()).toEqual([1, 2, 3, 4, 5]);
    expect(await numbers({ limit: 2 })).toEqual([4, 5]);
    expect(await numbers({ limit: 2, before: 5 })).toEqual([3, 4]);
    expect(await numbers({ limit: 2, before: 2 })).toEqual([1]);
    expect(await numbers({ before: 1 })).toEqual([]);
  },
);
