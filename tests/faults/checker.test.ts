import { expect, test } from "vitest";
import { findBreaches } from "./checker.js";

const run = (id, at, fields = {}) => ({
  ...{ id, task: "quick", state: "succeeded", schedule: null, result: { attempt: 1 } },
  ...{ scheduledFor: at, createdAt: at, startedAt: at, skippedUntil: null },
  ...fields,
});
const entry = (event, id, at, fields = {}) => ({ event, run: id, attempt: 1, at, ...fields });
const start = (id, at, fields = {}) => entry("start", id, at, { scheduledFor: at, ...fields });

/** A schedule fires at 1 s and skips 2 s and 3 s; one run is enqueued, and one is sent. */
const soundEvidence = () => ({
  until: 3_500,
  schedules: [{ name: "s", origin: 0, stretches: [{ from: 0, to: Infinity, period: 1_000 }] }],
  runs: [
    run("1", 1_000, { schedule: "s" }),
    run("2", 2_000, { schedule: "s", state: "skipped", skippedUntil: 3_000, skipped_count: 2 }),
    run("3", 1_200, { key: "k" }),
    run("4", 1_300, { task: "fleet.mail", state: "sent", external_id: "m" }),
  ],
  log: [start("1", 1_000), entry("accepted", "1", 1_001), start("3", 1_200)],
  enqueues: [{ id: "3", key: "k" }],
  messages: ["m"],
});

const crowd = (task, count) => (evidence) => {
  for (let n = 10; n < 10 + count; n++) {
    evidence.runs.push(run(`${n}`, 1_500, { task }));
    evidence.log.push(start(`${n}`, 1_500));
  }
};

/** Runs 10 and 11 each take 10 ms, from these times. */
const pair =
  (times, fields, more = {}) =>
  (evidence) => {
    times.forEach((at, n) => {
      evidence.runs.push(run(`1${n}`, 1_500, fields));
      evidence.log.push(start(`1${n}`, at), entry("end", `1${n}`, at + 10));
    });
    Object.assign(evidence, more);
  };
const OF_ACCOUNT = { task: "perAccount", input: { account: "a" } };
const GRAPH = { graphs: [{ id: "11", parents: ["10"] }] };
const reading = (...read) => ({ result: { attempt: 1, read } });

test.each([
  pair([1_500, 1_520], OF_ACCOUNT),
  pair([1_500, 1_520], reading("10"), GRAPH),
  pair([1_500], {}, { touches: [{ id: "10", key: "m", from: 1_400 }] }),
])("the checker passes related runs that keep their order (%#)", (add) => {
  const evidence = soundEvidence();
  add(evidence);
  expect(findBreaches(evidence)).toEqual([]);
});

test("the checker passes sound evidence", () => {
  expect(findBreaches(soundEvidence())).toEqual([]);
});

test.each([
  ["has 2 runs", ({ runs }) => runs.push({ ...runs[0], id: "9" })],
  ["is accounted for 0 times", ({ runs }) => runs.splice(1, 1)],
  ["no occurrence of s", ({ runs }) => runs.push(run("9", 1_500, { schedule: "s" }))],
  ["counts 5 occurrences wrongly", ({ runs }) => Object.assign(runs[1], { skipped_count: 5 })],
  ["began 10.0 ms early", ({ log }) => Object.assign(log[0], { at: 990 })],
  ["was fired early", ({ runs }) => Object.assign(runs[0], { createdAt: 999 })],
  ["was accepted as run 3, and has runs []", ({ runs }) => runs.splice(2, 1)],
  ["had two outcomes accepted", ({ log }) => log.push(entry("accepted", "1", 1_002))],
  ["was started twice", ({ log }) => log.push(start("3", 1_250))],
  ["though attempt 2 had begun", ({ log }) => log.push(start("3", 1_250, { attempt: 2 }))],
  ["run 3 is running", ({ runs }) => Object.assign(runs[2], { state: "running" })],
  ["3 runs of task limited were under way", crowd("limited", 3)],
  ["over 4 runs of task metered", crowd("metered", 5)],
  ["2 runs of account a were under way", pair([1_500, 1_505], OF_ACCOUNT)],
  ["run 10 of account a began after a later one", pair([1_520, 1_500], OF_ACCOUNT)],
  ["run 11 began before its parent 10", pair([1_500, 1_505], reading("10"), GRAPH)],
  ["read the results of [], and not of [10]", pair([1_500, 1_520], reading(), GRAPH)],
  ["key m has 2 runs that have not started", pair([1_500, 1_520], { key: "m", attempt: 0 })],
  [
    "did not begin after that",
    pair([1_500], {}, { touches: [{ id: "10", key: "m", from: 1_600 }] }),
  ],
  ["reached the broker twice", ({ messages }) => messages.push("m")],
  ["is not at the broker", ({ messages }) => messages.pop()],
])("the checker reports: %s", (sentence, spoil) => {
  const evidence = soundEvidence();
  spoil(evidence);
  expect(findBreaches(evidence).join("\n")).toContain(sentence);
});

/** The bystander's one occurrence, at 1 s, began 5 s late. */
const lateEvidence = (excuses) => ({
  ...{ until: 1_500, seenAt: 9_000, schedules: [], enqueues: [], messages: [], excuses },
  bystander: { name: "b", from: 1, period: 1_000 },
  runs: [run("1", 1_000, { schedule: "b", attempt: 1 })],
  log: [start("1", 6_000, { scheduledFor: 1_000 })],
});

test("the checker holds a bystander to its time, less what faults and the machine took", () => {
  const breachesWith = (...spans) =>
    findBreaches(lateEvidence(spans.map(([from, to]) => ({ from, to })))).join();
  expect(breachesWith()).toContain("was 5000 ms late");
  expect(breachesWith([2_500, 3_500], [2_000, 3_000], [7_000, 9_000])).toContain(
    "was 3500 ms late",
  );
  expect(breachesWith([0, 2_000], [5_000, Infinity])).toBe("");
});

test("the checker reports a bystander's occurrence that was skipped or never fired", () => {
  const evidence = { ...lateEvidence([]), runs: [], log: [] };
  expect(findBreaches(evidence).join()).toContain("was 8000 ms late");
  const runs = [
    run("1", 1_000, { schedule: "b", state: "skipped", skippedUntil: 1_000, createdAt: 2_500 }),
  ];
  expect(findBreaches({ ...evidence, runs }).join()).toContain("was skipped");
  expect(findBreaches({ ...evidence, runs, excuses: [{ from: 900, to: 2_000 }] })).toEqual([]);
});
