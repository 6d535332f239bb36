import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { percentile, wall } from "../harness/clock.mjs";
import { soon } from "../harness/crons.mjs";
import { BULLMQS, OURS } from "../systems/index.mjs";

const [SCHEDULES, SECONDS] = [100, 10];

export const title = "Lateness at 100 occurrences a second, p99";
export const unit = "ms";
export const systems = [...OURS, "pg-boss", ...BULLMQS];
export const target = { times: 1, of: "best peer", onSqlite: { slack: 50 } };

export async function measure({ open }, place) {
  const system = await open(place, {}, { timesWanted: true });
  const everySecond = (_, n) => ({ name: `s${n}`, n, cron: "* * * * * *", timezone: "UTC" });
  await system.createSchedules(Array.from({ length: SCHEDULES }, everySecond));
  const from = soon(3_000);
  const to = from + SECONDS * 1000;
  const lateness = [];
  const handler = (_, occurrence) => {
    if (occurrence() >= from && occurrence() < to) lateness.push(wall() - occurrence());
  };
  await system.start(handler);
  await sleep(to + 500 - Date.now());
  await system.close();
  assert.equal(lateness.length, SCHEDULES * SECONDS);
  return percentile(lateness, 0.99);
}
