import { describe, expect, test, vi } from "vitest";
import { LaneScanner } from "../../src/engine/claiming/lane-scanner.js";
import { App } from "../../src/interfaces/app/app.js";
import { clientFor } from "../../src/interfaces/app/operations.js";
import { cleanUp, missing, postgres } from "../support/index.js";

describe.skipIf(missing("postgres"))("when scans for runs are slow", () => {
  test("known lanes are followed from their heads, and new ones are found by the next full scan", async () => {
    const app = await App.open({ database: await postgres.create() });
    cleanUp(() => app.close());
    const beat = clientFor(app.database, app.scope);
    let [time, cost] = [0, 0];
    const clock = vi.spyOn(performance, "now").mockImplementation(() => time);
    cleanUp(() => clock.mockRestore());
    const scanner = new LaneScanner(true);
    const heads = async () => {
      const { lanes } = await app.database.read(function* () {
        queueMicrotask(() => {
          time += cost;
        });
        return yield* scanner.scan("");
      });
      return lanes.map(({ id }) => id);
    };

    const [first, second] = await beat.enqueueMany([{ task: "old" }, { task: "old" }]);
    cost = 100;
    expect([await heads(), await heads()]).toEqual([[first.id], [first.id]]);
    const other = await beat.enqueue("other", {});
    await beat.runs.cancel(first.id);
    cost = 0;
    expect(await heads()).toEqual([second.id]);
    time += 400;
    expect(await heads()).toEqual([second.id, other.id]);
    const urgent = await beat.enqueue("old", {}, { priority: 9 });
    expect(await heads()).toEqual([urgent.id, other.id]);
  });
});
