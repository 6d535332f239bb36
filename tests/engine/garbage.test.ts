// Slow: measures the heap.
// What a run leaves behind must die young. If it reached V8's old generation, a busy node would grow
// by hundreds of megabytes between full collections, and pause for each young one.
import { setImmediate as nextTurn } from "node:timers/promises";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { raw } from "../../src/core/store/sql/sql.js";
import { query } from "../../src/core/store/sql/work.js";
import { HandlerContext } from "../../src/engine/worker/run-context.js";
import { App } from "../../src/interfaces/app/app.js";
import { cleanUp, missing, postgres } from "../support/index.js";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

const [TIMES, BYTES] = [200, 50_000];

const oldBytes = () =>
  getHeapSpaceStatistics().find(({ space_name }) => space_name === "old_space").space_used_size;

/** The share that is promoted, of the BYTES that each call of `action` makes and drops. */
async function promotedShare(action) {
  collect();
  collect();
  const before = oldBytes();
  for (let time = 0; time < TIMES; time++) {
    await action();
    await nextTurn();
    if (time % 20 === 19) collect({ type: "minor" });
  }
  return (oldBytes() - before) / (TIMES * BYTES);
}

test("a handler's context does not keep its run", async () => {
  const run = { args: "[]", headers: null, schedule: null, scheduledFor: 0 };
  const share = await promotedShare(() => {
    const input = Buffer.alloc(BYTES, "x").toString();
    return new HandlerContext({ ...run, input }, { input, log() {}, progress() {} });
  });
  expect(share).toBeLessThan(0.3);
});

describe.skipIf(missing("postgres"))("on PostgreSQL", () => {
  test("a statement does not keep its rows", async () => {
    const app = await App.open({ database: await postgres.create() });
    cleanUp(() => app.close());
    const read = () => app.database.read(() => query(raw(`SELECT repeat('x', ${BYTES})`)));
    expect(await promotedShare(read)).toBeLessThan(0.3);
  });
});
