import { describe, expect, test } from "vitest";
import { openNode, startNode } from "../../support/celery-node.js";
import { celeryFleet } from "../../support/celery-worker.js";
import { databases, missing, until } from "../../support/index.js";

describe.skipIf(missing("redis")).each(databases)("$name", ({ create }) => {
  /** A schedule that skips overlaps, for a fleet that has no worker, on a clock of our own. */
  async function everyTenMinutes(options) {
    const fleet = celeryFleet();
    let now = Date.parse("2030-01-01T10:00:00Z");
    const beat = await startNode({
      database: await create(),
      celery: { ...fleet.options, ...options },
      clock: { now: () => now },
      maxInterval: "50ms",
      lease: "1 day",
      retention: { finished: "1h" },
    });
    await beat.schedules.create({ name: "sync", task: "demo.echo", every: "10m", overlap: "skip" });
    const latest = async () => (await beat.runs.list({ schedule: "sync" })).items[0];
    const pass = (minutes) => (now += minutes * 60_000);
    /** Moves to the next occurrence, and gives its run once it is sent or skipped. */
    async function next() {
      pass(10);
      return until(async () => {
        const run = await latest();
        return (
          +(run.skipped?.to ?? run.scheduledFor) === now && /sent|skipped/.test(run.state) && run
        );
      });
    }
    return { beat, next, pass };
  }

  test("with no source of outcomes a run ends as sent: no overlap, never stale, pruned", async () => {
    const { beat, next, pass } = await everyTenMinutes({});
    const runs = [await next(), await next()];
    expect(runs).toMatchObject(Array(2).fill({ state: "sent", finishedAt: expect.any(Date) }));
    await beat.stop();
    pass(61);
    expect(await beat.runs.stale({ task: "demo.echo" })).toEqual([]);
    await beat.runs.prune();
    expect(await beat.runs.get(runs[0].id)).toBeNull();
  });

  test("nothing may wait for a run whose outcome will not come, and nothing goes on without it", async () => {
    const beat = await openNode({ database: await create(), celery: celeryFleet().options });
    const graph = [
      { ref: "first", task: "demo.echo" },
      { task: "demo.echo", after: ["first"], ifFailed: "run" },
    ];
    // With no node up, nobody knows where it will go.
    const [parent, child] = await beat.enqueueMany(graph);
    await beat.start();
    await beat.reaches(parent, "sent");
    expect((await beat.runs.why(child.id)).cause).toMatch(
      /sent to a fleet that reports no outcome/,
    );
    await expect(beat.enqueueMany(graph)).rejects.toThrow(/its outcome will never come/);
    await expect(beat.enqueue("demo.echo", {}, { after: [parent] })).rejects.toThrow(/no outcome/);
  });

  test.each([
    [undefined, 5],
    ["25m", 2],
  ])("with outcomeTimeout %s, silence skips %i occurrences", async (outcomeTimeout, skips) => {
    const { beat, next } = await everyTenMinutes({ events: true, outcomeTimeout });
    const silent = await next();
    expect(silent).toMatchObject({ state: "sent", finishedAt: null });
    for (let count = 0; count < skips; count++) expect((await next()).state).toBe("skipped");
    expect((await next()).state).toBe("sent");
    expect(await beat.runs.stale({ task: "demo.echo", olderThan: "25m" })).toMatchObject([
      { id: silent.id, causeKind: "no_answer" },
    ]);
  });
});
