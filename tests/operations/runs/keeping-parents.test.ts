import { describe, expect, test } from "vitest";
import { databases, sql } from "../../support/index.js";
import { idsOf, pipeline } from "./pipeline.js";

describe.each(databases)("$name", ({ create }) => {
  test("retention keeps what a waiting run needs, and takes it afterwards", async () => {
    const database = await create();
    const { t, summaries, get } = await pipeline(database, { retention: "1h" });
    const [good, bad, other] = await t.enqueueMany(
      [{ n: 1 }, { fail: true }, {}].map((input) => ({ task: "part", input })),
    );
    await t.enqueue("summary", {}, { after: [good, bad] });
    await t.settle();
    const failedAgain = await t.runs.retry(bad.id);
    await t.advance("2h");
    expect([await t.runs.prune(), await get(other)]).toEqual([1, null]);
    await t.runs.retry(failedAgain.id, { input: { n: 2 } });
    await t.advance("2h");
    expect(summaries).toEqual([[1, 2]]);
    await t.runs.prune();
    expect(idsOf(await t.runs.list())).toEqual([]);
    expect(await sql(database, "SELECT * FROM tidebeat_run_parents")).toEqual([]);
  });

  test("a failed run's parents are kept for its retry, which is refused if one is removed", async () => {
    const { t, summaries } = await pipeline(await create(), {
      retention: { finished: "1h", failed: "1d" },
    });
    const part = await t.enqueue("part", { n: 1 });
    const summary = await t.enqueue("summary", { fail: true }, { after: [part] });
    await t.advance("2h");
    await t.runs.prune();
    await t.runs.retry(summary.id, { input: {} });
    await t.settle();
    expect(summaries).toEqual([[1]]);
    await t.runs.removeMany({ ids: [part.id] });
    await expect(t.runs.retry(summary.id)).rejects.toThrow(
      `waited for run ${part.id}, which has been deleted`,
    );
  });

  test("removal leaves out the parents of an unfinished run, and counts what it removes", async () => {
    const { t } = await pipeline(await create());
    const [needed] = await t.enqueueMany([{ task: "part" }, { task: "part" }]);
    const summary = await t.enqueue("summary", {}, { after: [needed], delay: "1h" });
    await t.settle();
    for (const dryRun of [true, false])
      expect((await t.runs.removeMany({}, { dryRun })).count).toBe(1);
    await t.runs.cancel(summary.id);
    expect((await t.runs.removeMany({})).count).toBe(2);
  });

  test("removing a tenant keeps the results that others have yet to read, and strands nobody", async () => {
    const { t, summaries, get } = await pipeline(await create());
    await t.tenants.create({ id: "acme" });
    const [done, failed, waiting] = await t.tenant("acme").enqueueMany([
      { task: "part", input: { n: 1 } },
      { task: "part", input: { fail: true } },
      { task: "part", delay: "1d" },
      { task: "part", input: { n: 2 } },
    ]);
    const dependants = await t.enqueueMany([
      { task: "summary", after: [done], delay: "1h" },
      { task: "summary", after: [failed] },
      { task: "summary", after: [waiting] },
      { task: "summary", after: [done, failed], ifFailed: "run", delay: "1h" },
    ]);
    await t.settle();
    await t.tenants.remove("acme");
    expect(idsOf(await t.runs.list({ tenant: "acme" }))).toEqual([done.id]);
    await t.advance("1h");
    expect(summaries).toEqual([[1], [1]]);
    expect(await Promise.all(dependants.slice(1, 3).map(get))).toMatchObject(
      [failed, waiting].map(({ id }) => ({
        state: "cancelled",
        reason: `it waited for run ${id}, which was removed`,
      })),
    );
  });
});
