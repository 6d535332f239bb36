import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { CommitWatch } from "../../src/core/store/sqlite/commit-watch.js";
import { cleanUp, tempFolder } from "../support/index.js";

/** Real files and their events, on timers that the test moves. */
async function watching({ withLog }) {
  const file = join(await tempFolder(), "some.db");
  if (withLog) writeFileSync(`${file}-wal`, "");
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  const seen = { version: 0, looks: 0, told: new Set() };
  const readVersion = () => {
    seen.looks++;
    return seen.version;
  };
  const watch = new CommitWatch(file, readVersion, (topics) => {
    for (const topic of topics) seen.told.add(topic);
  });
  cleanUp(() => {
    watch.stop();
    vi.useRealTimers();
  });
  const writeLog = async () => {
    const before = seen.looks;
    appendFileSync(`${file}-wal`, "page");
    while (seen.looks === before) await nextTurn();
  };
  if (withLog) await writeLog();
  vi.advanceTimersByTime(5_000);
  seen.told.clear();
  return { seen, writeLog, watch };
}

test("a commit is noticed when the log is written, and claiming hears of it first", async () => {
  const { seen, writeLog } = await watching({ withLog: true });
  seen.version++;
  await writeLog();
  expect([...seen.told]).toEqual(["runs"]);
  vi.advanceTimersByTime(15);
  expect([...seen.told].sort()).toEqual(["cancel", "outbox", "runs", "schedules"]);
});

test("a commit that shows only after a slow sync is noticed soon afterwards", async () => {
  const { seen, writeLog } = await watching({ withLog: true });
  await writeLog();
  vi.advanceTimersByTime(20);
  expect(seen.told.size).toBe(0);
  seen.version++;
  vi.advanceTimersByTime(20);
  expect(seen.told).toContain("runs");
});

test("an idle watch seldom looks, and still finds a commit that was not reported", async () => {
  const { seen } = await watching({ withLog: true });
  seen.looks = 0;
  vi.advanceTimersByTime(10_000);
  expect(seen.looks).toBeLessThanOrEqual(10);
  seen.version++;
  vi.advanceTimersByTime(1_000);
  expect(seen.told).toContain("runs");
});

test("where the log cannot be watched, it polls quickly until it is stopped", async () => {
  const { seen, watch } = await watching({ withLog: false });
  seen.version++;
  vi.advanceTimersByTime(15);
  expect(seen.told).toContain("runs");
  watch.stop();
  expect(vi.getTimerCount()).toBe(0);
});
