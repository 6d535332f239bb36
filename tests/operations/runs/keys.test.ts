import { describe, expect, test } from "vitest";
import { openDatabase } from "../../../src/core/store/open.js";
import { returnUnsent } from "../../../src/core/store/queries/dispatch.js";
import { unclaim } from "../../../src/core/store/queries/finish.js";
import { defineTask } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { atSecond, gate, noop, onTestClock } from "./apps.js";

function recording() {
  const inputs = [];
  const task = defineTask("index", { run: (input) => void inputs.push(input) });
  return { inputs, task };
}

describe.each(databases)("$name", ({ create }) => {
  test("keep gives the key's run whatever has become of it, and says that it made none", async () => {
    const t = await onTestClock(await create(), { tasks: [noop] });
    const first = await t.enqueue(noop, { n: 1 }, { key: "k" });
    expect(first.created).toBe(true);
    expect((await t.enqueue(noop)).created).toBe(true);
    await t.settle();
    const again = await t.enqueue(noop, { n: 2 }, { key: "k", ifExists: "keep" });
    expect({ ...again }).toEqual({ ...(await t.runs.get(first.id)), created: false });
    expect(again).toMatchObject({ state: "succeeded", input: { n: 1 } });
  });

  test("replace with a delay is a debounce", async () => {
    const { inputs, task } = recording();
    const t = await onTestClock(await create(), { tasks: [task] });
    const touch = (n) => t.enqueue(task, { n }, { key: "k", ifExists: "replace", delay: "30s" });
    const first = await touch(1);
    await t.advance("20s");
    const second = await touch(2);
    expect(second).toMatchObject({ id: first.id, created: false, dueAt: atSecond(50) });
    expect({ ...second }).toEqual({ ...(await t.runs.get(first.id)), created: false });
    await t.advance("29s");
    expect(inputs).toEqual([]);
    await t.advance("1s");
    expect(inputs).toEqual([{ n: 2 }]);
    const third = await touch(3);
    expect(third.created).toBe(true);
    expect((await t.runs.list({ key: "k" })).items.map(({ id }) => id)).toEqual([third.id]);
  });

  test("replace gives the run every new option, and takes the old ones away", async () => {
    const t = await onTestClock(await create(), { tasks: [noop] });
    const key = { key: "k", ifExists: "replace" };
    const old = { at: atSecond(60), queue: "q", priority: 9, expiresIn: "1m", headers: { a: 1 } };
    const { id } = await t.enqueue("remind", {}, { ...key, ...old, args: [1] });
    const moved = await t.enqueue(
      "remind",
      {},
      { ...key, at: "2027-03-01 12:10", expiresIn: "1s" },
    );
    const expected = { id, dueAt: atSecond(600), expiresAt: atSecond(601), queue: "default" };
    for (const run of [moved, await t.runs.get(id)])
      expect(run).toMatchObject({ ...expected, priority: 0, headers: null, args: [] });
    await t.enqueue(noop, {}, { ...key, at: atSecond(-5) });
    expect(await t.runs.get(id)).toMatchObject({
      ...{ task: "noop", state: "pending", expiresAt: null },
      ...{ scheduledFor: atSecond(-5), dueAt: atSecond(0) },
    });
  });

  test.each(["join", "replace"])(
    "%s makes a new run once the key's has started or ended",
    async (ifExists) => {
      const [started, finish] = [gate(), gate()];
      const slow = defineTask("slow", {
        attempts: 2,
        backoff: { initial: "1h" },
        async run() {
          started.open();
          await finish.opened;
          throw new Error("no");
        },
      });
      const t = await onTestClock(await create(), { tasks: [slow] });
      const again = (options = {}) =>
        t.enqueue(slow, {}, { key: "k", ifExists, delay: "1d", ...options });
      await again({ delay: null });
      const settled = t.settle();
      await started.opened;
      const whileRunning = await again();
      expect([whileRunning.created, (await again()).created]).toEqual([true, false]);
      finish.open();
      await settled;
      await t.runs.cancel(whileRunning.id);
      expect((await again({ delay: null })).created).toBe(true);
      await t.settle();
      // That one has failed once, and waits for its second attempt.
      await t.tasks.pause("slow");
      const expiring = await again({ delay: null, expiresIn: "1s" });
      expect(expiring.created).toBe(true);
      await t.advance("2s");
      expect((await t.runs.get(expiring.id)).state).toBe("expired");
      expect((await again()).created).toBe(true);
    },
  );

  test.each([
    ["a worker", unclaim],
    ["a fleet's dispatcher", (_node, ids) => returnUnsent(ids, null)],
  ])(
    "a run that %s gives back after its key has moved on counts as started",
    async (_, giveBack) => {
      const database = await create();
      const t = await onTestClock(database);
      const options = { key: "k", ifExists: "replace" };
      const [kept, superseded] = await t.enqueueMany([
        { task: "a", key: "j" },
        { task: "a", ...options },
      ]);
      // As if this node's claim had been committed, and its answer lost.
      const [{ id: node }] = await sql(database, "SELECT id FROM tidebeat_nodes");
      await sql(
        database,
        "UPDATE tidebeat_active_runs SET state = 'running', attempt = 1, node = $1",
        [node],
      );
      const newer = await t.enqueue("a", {}, options);
      const store = await openDatabase(database, { timeout: 20_000 });
      await store
        .write(() => giveBack(node, [kept.id, superseded.id]))
        .finally(() => store.close());
      const { items } = await t.runs.list({ state: "pending" });
      expect(items.filter(({ attempt }) => attempt === 0).map(({ id }) => id)).toEqual([
        newer.id,
        kept.id,
      ]);
    },
  );

  test("join gives the waiting run unchanged", async () => {
    const t = await onTestClock(await create());
    const first = await t.enqueue("sync", { n: 1 }, { key: "k", ifExists: "join", delay: "1m" });
    const joined = await t.enqueue("sync", { n: 2 }, { key: "k", ifExists: "join" });
    expect({ ...joined }).toEqual({ ...first, created: false });
  });

  test("the items of one call meet each other as if they came one by one", async () => {
    const t = await onTestClock(await create(), { tasks: [noop] });
    const done = await t.enqueue(noop, {}, { key: "done" });
    await t.settle();
    const waiting = await t.enqueue("other", { n: 0 }, { key: "waiting" });
    const item = (key, ifExists, n) => ({ task: "other", key, ifExists, input: { n } });
    const runs = await t.enqueueMany([
      ...[item("done", "keep", 1), item("done", "join", 2), item("done", "replace", 3)],
      ...[item("waiting", "replace", 4), item("waiting", "join", 5)],
      ...[item("new", "replace", 6), item("new", "keep", 7)],
    ]);
    expect(runs.map(({ created }) => created)).toEqual([
      false,
      true,
      false,
      false,
      false,
      true,
      false,
    ]);
    expect([runs[0].id, runs[3].id]).toEqual([done.id, waiting.id]);
    const { items } = await t.runs.list({ finished: false });
    expect(items.map(({ key, input }) => `${key} ${input.n}`)).toEqual([
      "new 6",
      "done 3",
      "waiting 4",
    ]);
    expect((await t.enqueue("other", {}, { key: "done" })).id).toBe(runs[1].id);
  });

  test("a key is its tenant's own, and a replacement needs no new place in the quota", async () => {
    const t = await onTestClock(await create());
    await t.tenants.create({ id: "acme", quotas: { maxWaitingRuns: 1, maxInputBytes: 50 } });
    const [acme, options] = [t.tenant("acme"), { key: "k", ifExists: "replace" }];
    const ours = await t.enqueue("sync", {}, options);
    const theirs = await acme.enqueue("sync", {}, options);
    expect(theirs.id).not.toBe(ours.id);
    expect(await acme.enqueue("sync", { n: 1 }, options)).toMatchObject({ id: theirs.id });
    await expect(acme.enqueue("sync", { n: "x".repeat(60) }, options)).rejects.toMatchObject({
      code: "quota_exceeded",
    });
    expect((await t.runs.get(theirs.id)).input).toEqual({ n: 1 });
  });

  test("a key whose run was deleted in plain SQL is free again", async () => {
    const database = await create();
    const t = await onTestClock(database, { tasks: [noop] });
    await t.enqueue(noop, {}, { key: "k" });
    await t.settle();
    await sql(database, "DELETE FROM tidebeat_finished_runs WHERE key = 'k'");
    expect((await t.enqueue(noop, {}, { key: "k", ifExists: "join" })).created).toBe(true);
  });

  test("ifExists is refused without a key, or when it is misspelt", async () => {
    const t = await onTestClock(await create());
    await expect(t.enqueue("a", {}, { ifExists: "join" })).rejects.toThrow(
      /^ifExists: "join" needs a key/,
    );
    await expect(t.enqueue("a", {}, { key: "k", ifExists: "replce" })).rejects.toThrow(/"replace"/);
  });
});
