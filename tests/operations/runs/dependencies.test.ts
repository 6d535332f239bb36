import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases, sql } from "../../support/index.js";
import { atSecond, onTestClock } from "./apps.js";
import { idsOf, pipeline } from "./pipeline.js";

describe.each(databases)("$name", ({ create }) => {
  test("a run starts once, after the last of its parents, and reads their results", async () => {
    const { t, summaries, get } = await pipeline(await create());
    const parts = await t.enqueueMany(
      [1, 2, 3].map((n) => ({ task: "part", input: { n }, delay: `${n}m` })),
    );
    await t.advance("1m");
    const summary = await t.enqueue(
      "summary",
      {},
      { after: [parts[2], parts[0].id, parts[1], parts[1]] },
    );
    expect(summary).toMatchObject({
      state: "scheduled",
      dueAt: null,
      reason: "it waits for 2 runs",
    });
    await t.advance("1m");
    expect(await get(summary)).toMatchObject({ parentsLeft: 1, reason: "it waits for 1 run" });
    await t.advance("1h");
    expect(summaries).toEqual([[1, 2, 3]]);
    expect(await get(summary)).toMatchObject({ state: "succeeded", startedAt: atSecond(180) });
  });

  test("a run whose parents have succeeded, or that has none, is due at once", async () => {
    const { t } = await pipeline(await create());
    const part = await t.enqueue("part");
    await t.settle();
    for (const after of [[part], []])
      expect(await t.enqueue("summary", {}, { after })).toMatchObject({
        state: "pending",
        reason: null,
      });
  });

  test("a graph is enqueued whole, in any order of its items", async () => {
    const { t, order } = await pipeline(await create());
    const step = (ref, ...after) => ({ task: "part", ref, after, input: { n: ref } });
    await t.enqueueMany([step("d", "b", "c"), step("c", "b"), step("b", "a"), step("a")]);
    await t.settle();
    expect(order).toEqual(["a", "b", "c", "d"]);
  });

  test("its own time still holds, can be moved, and its expiry counts from its release", async () => {
    const { t, get } = await pipeline(await create());
    const part = await t.enqueue("part", {}, { delay: "10m" });
    const waitFor = (options) =>
      t.enqueue("summary", {}, { after: [part], expiresIn: "1m", ...options });
    const [early, late, moved] = [
      await waitFor(),
      await waitFor({ delay: "20m" }),
      await waitFor({ delay: "1h" }),
    ];
    expect(await t.runs.reschedule(moved.id, { delay: "0s" })).toMatchObject({ dueAt: null });
    await t.advance("2h");
    const starts = (await Promise.all([early, late, moved].map(get))).map((run) => run.startedAt);
    expect(starts).toEqual([600, 1200, 600].map(atSecond));
  });

  test("a run with several failed parents is offered one command that retries them all", async () => {
    const { t } = await pipeline(await create());
    const after = await t.enqueueMany(Array(3).fill({ task: "part", input: { fail: true } }));
    const { id } = await t.enqueue("summary", {}, { after });
    await t.settle();
    expect((await t.runs.why(id)).mends).toContain(
      `tidebeat run retry --parent-of ${id} --state failed --no-retried`,
    );
  });

  test("a pipeline resumes from the step that failed, when a retry of a retry succeeds", async () => {
    const { t, summaries, get } = await pipeline(await create());
    const [good, bad, summary] = await t.enqueueMany([
      { ref: "good", task: "part", input: { n: 1 } },
      { ref: "bad", task: "part", input: { fail: true } },
      { task: "summary", after: ["good", "bad"] },
    ]);
    await t.advance("2h");
    expect((await get(summary)).reason).toBe(`it waits for a retry of run ${bad.id}, which failed`);
    expect(await t.runs.stale()).toMatchObject([{ id: summary.id, causeKind: "parent_failed" }]);
    expect((await t.runs.why(summary.id)).mends[0]).toBe(`tidebeat run retry ${bad.id}`);

    const first = await t.runs.retry(bad.id);
    expect((await t.runs.why(summary.id)).cause).toBe(
      `it waits for run ${first.id} of "part", which is pending`,
    );
    await t.settle();
    expect(await t.runs.relations(summary.id)).toMatchObject({
      parents: { succeeded: 1, failed: 1 },
    });
    const failed = { parentOf: summary.id, state: "failed" };
    const { count, sample } = await t.runs.retryMany(failed, { input: { n: 2 } });
    // A second success must release nothing again.
    await t.runs.retry(bad.id, { input: { n: 2 } });
    await t.settle();
    expect([count, summaries]).toEqual([1, [[1, 2]]]);
    expect(idsOf(await t.runs.parents(summary.id))).toEqual([good.id, sample[0].id]);
    expect(await t.runs.relations(first.id)).toEqual({
      parents: {},
      children: { succeeded: 1 },
      retry: { id: sample[0].id, state: "succeeded" },
    });
    expect((await t.enqueue("summary", {}, { after: [bad] })).state).toBe("pending");
  });

  const ENDINGS = {
    failed: (t) => t.enqueue("part", { fail: true }, { delay: "1s" }),
    expired: (t) => t.enqueue("unserved", {}, { expiresIn: "1s" }),
    "was cancelled": (t) => t.enqueue("part", {}, { delay: "1h" }),
  };

  test.each(Object.keys(ENDINGS))(
    "ifFailed decides when a parent %s, before or after the enqueue",
    async (ending) => {
      const { t, get } = await pipeline(await create());
      const parent = await ENDINGS[ending](t);
      const three = () =>
        t.enqueueMany(
          ["wait", "cancel", "run"].map((ifFailed) => ({
            task: "summary",
            after: [parent],
            ifFailed,
          })),
        );
      const before = await three();
      await t.settle();
      if (ending === "was cancelled") await t.runs.cancel(parent.id);
      await t.advance("1s");
      const afterwards = await three();
      expect(afterwards.map(({ state }) => state)).toEqual(["scheduled", "cancelled", "pending"]);
      await t.settle();
      for (const runs of [before, afterwards]) {
        expect(await Promise.all(runs.map(get))).toMatchObject([
          {
            state: "scheduled",
            reason: `it waits for a retry of run ${parent.id}, which ${ending}`,
          },
          { state: "cancelled", reason: `it waited for run ${parent.id}, which ${ending}` },
          { state: "succeeded" },
        ]);
      }
    },
  );

  test("with ifFailed run, a parent that is retried in time is waited for again", async () => {
    const { t, summaries } = await pipeline(await create());
    const bad = await t.enqueue("part", { fail: true });
    const slow = await t.enqueue("part", { n: 1 }, { delay: "1m" });
    await t.enqueue("summary", {}, { after: [bad, slow], ifFailed: "run" });
    await t.settle();
    const retry = await t.runs.retry(bad.id, { input: { n: 2 } });
    await t.runs.reschedule(retry.id, { delay: "5m" });
    await t.advance("4m");
    expect(summaries).toEqual([]);
    await t.advance("1m");
    expect(summaries).toEqual([[1, 2]]);
  });

  test("a cancellation passes down a long chain, and retrying all of it resumes in order", async () => {
    const { t, order } = await pipeline(await create());
    const steps = Array.from({ length: 25 }, (_, n) => n);
    const [first] = await t.enqueueMany(
      steps.map((n) => ({
        task: "part",
        input: { n },
        ref: `s${n}`,
        after: n ? [`s${n - 1}`] : [],
        ifFailed: "cancel",
      })),
    );
    await t.runs.cancel(first.id);
    await t.settle();
    expect((await t.runs.list({ state: "cancelled" })).items).toHaveLength(25);
    await t.runs.retryMany({ state: "cancelled" });
    await t.settle();
    expect(order).toEqual(steps);
  });

  test("a retry of a run that failed has the same parents", async () => {
    const { t, summaries } = await pipeline(await create());
    const summary = await t.enqueue(
      "summary",
      { fail: true },
      { after: [await t.enqueue("part", { n: 7 })] },
    );
    await t.settle();
    await t.runs.retry(summary.id, { input: {} });
    await t.settle();
    expect(summaries).toEqual([[7]]);
  });

  test("thousands of children of one run, and thousands of parents of one, all count", async () => {
    const { t, summaries } = await pipeline(await create(), { concurrency: 500 });
    const root = await t.enqueue("part", {}, { delay: "1s" });
    const numbers = Array.from({ length: 2_100 }, (_, n) => n);
    const parts = await t.enqueueMany(
      numbers.map((n) => ({ task: "part", input: { n }, after: [root] })),
    );
    await t.enqueue("summary", {}, { after: parts });
    await t.advance("1s");
    expect(summaries).toEqual([numbers]);
  });

  test("parents and children come in pages, which large results cut short", async () => {
    const large = defineTask("large", { run: () => "x".repeat(3_000_000) });
    const t = await onTestClock(await create(), { tasks: [large] });
    const parts = await t.enqueueMany(Array.from({ length: 4 }, () => ({ task: "large" })));
    const children = await t.enqueueMany(parts.map(() => ({ task: "unserved", after: parts })));
    await t.settle();
    const first = await t.runs.parents(children[0].id);
    const rest = await t.runs.parents(children[0].id, { cursor: first.cursor });
    expect([first.items.length, rest.cursor]).toEqual([3, null]);
    expect([...idsOf(first), ...idsOf(rest)]).toEqual(idsOf({ items: parts }));
    const page = await t.runs.children(parts[0].id, { limit: 3 });
    const last = await t.runs.children(parts[0].id, { limit: 3, cursor: page.cursor });
    expect([...idsOf(page), ...idsOf(last), last.cursor]).toEqual([
      ...idsOf({ items: children }),
      null,
    ]);
    expect(idsOf(await t.runs.children(parts[0].id, { state: "failed" }))).toEqual([]);
  });

  test("what could never start is refused, naming the item, with nothing written", async () => {
    const database = await create();
    const { t } = await pipeline(database);
    await t.tenants.create({ id: "acme" });
    const ours = await t.enqueue("part", {}, { delay: "1h" });
    const refusals = [
      [t, [{ after: ["999999"] }], /^item 1: after: there is no run "999999"/],
      [t.tenant("acme"), [{ after: [ours] }], /^item 1: after: there is no run/],
      [t, [{ ref: "load" }, { after: ["laod"] }], /^item 2: after: "laod" is neither .*"load"/],
      [t, [{ ref: "a", after: ["a"] }], /^item 1: after: "a" would wait for itself/],
      [
        t,
        [
          { ref: "a", after: ["b"] },
          { ref: "b", after: ["a"] },
        ],
        /through a cycle/,
      ],
      [
        t,
        [
          { ref: "a", key: "k", after: ["b"] },
          { ref: "b", key: "k" },
        ],
        /through a cycle/,
      ],
      [t, [{ ref: "a" }, { ref: "a" }], /^item 2: ref: "a" is that of item 1/],
      [t, [{ ref: "12" }], /would be taken for a run's id/],
      [
        t,
        Array(2).fill({ after: Array(500_001).fill("1") }),
        /^item 2: after: .*1,000,000 parents/,
      ],
      [t, [{ after: [12] }], /^item 1: after.0: 12 is not a run/],
    ];
    for (const [client, items, message] of refusals) {
      const runs = [{}, ...items].map((item) => ({ task: "part", ...item }));
      await expect(client.enqueueMany(runs)).rejects.toThrow(message);
    }
    expect(idsOf(await t.runs.list())).toEqual([ours.id]);
    expect(await sql(database, "SELECT * FROM tidebeat_run_parents")).toEqual([]);
  });

  test("replace gives a run new parents, keeps its children, and cannot close a cycle", async () => {
    const { t, order } = await pipeline(await create());
    const key = { key: "k", ifExists: "replace" };
    const never = await t.enqueue("unserved");
    const soon = await t.enqueue("part", { n: "soon" }, { delay: "1m" });
    const keyed = await t.enqueue("part", { n: "old" }, { ...key, after: [never] });
    const child = await t.enqueue("part", { n: "child" }, { after: [keyed] });
    await t.settle();
    await expect(t.enqueue("part", {}, { ...key, after: [child] })).rejects.toThrow(/cycle/);
    await t.enqueue("part", { n: "new" }, { ...key, after: [soon] });
    await t.advance("1m");
    expect(order).toEqual(["soon", "new", "child"]);

    await t.enqueue("part", {}, { ...key, after: [never] });
    const freed = await t.enqueue("part", {}, key);
    expect(freed).toMatchObject({ created: false, state: "pending", parentsLeft: null });
    expect(idsOf(await t.runs.parents(freed.id))).toEqual([]);
  });

  test("a run is not stale before its own time, and a tenant sees only its own relatives", async () => {
    const database = await create();
    const { t } = await pipeline(database);
    await t.tenants.create({ id: "acme" });
    const secret = await t.enqueue("secret");
    const theirs = await t.enqueue("summary", {}, { after: [secret], tenant: "acme" });
    await t.enqueue("summary", {}, { after: [secret], delay: "1d" });
    await t.advance("2h");
    expect((await t.runs.stale({ task: "summary" })).map(({ cause }) => cause)).toEqual([
      `it waits for run ${secret.id} of "secret", which is pending`,
    ]);
    const { runs } = t.tenant("acme");
    expect((await runs.why(theirs.id)).cause).toBe("it waits for 1 run");
    expect([
      idsOf(await runs.parents(theirs.id)),
      (await runs.relations(theirs.id)).parents,
    ]).toEqual([[], {}]);
    const rows = await sql(
      database,
      `SELECT p.task, r.if_failed, r.parents_left FROM tidebeat_runs AS r
        JOIN tidebeat_run_parents AS l ON l.run_id = r.id JOIN tidebeat_runs AS p ON p.id = l.parent_id
        WHERE r.tenant = 'acme'`,
    );
    expect(rows).toEqual([{ task: "secret", if_failed: "wait", parents_left: 1 }]);
  });
});
