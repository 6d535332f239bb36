// Slow: needs real servers.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { jsonTextOf } from "../../../src/index.js";
import { openNode, setUps, type TestNode } from "../../support/celery-node.js";
import { type CeleryFleet, celeryFleet } from "../../support/celery-worker.js";
import { projectRoot, tempFolder, until } from "../../support/index.js";
import type { TestProcess } from "../../support/processes.js";

const manual = readFileSync(join(projectRoot, "docs/intake.md"), "utf8");
const [, documentedSettings] = /```python\n(.*?)```/s.exec(manual);

describe.each(setUps)("what Python sends with the documented settings, on $name", (setUp) => {
  if (setUp.skip) return test.skip("needs Celery and its broker");
  let fleet: CeleryFleet;
  let worker: TestProcess;
  let beat: TestNode;
  beforeAll(async () => {
    fleet = celeryFleet(setUp);
    // The queue's name alone differs, as other tests share the broker.
    const intake = fleet.named("intake");
    fleet.configure(documentedSettings.replace('"tidebeat"', `"${intake}"`));
    beat = await openNode({
      database: await setUp.create(),
      celery: { ...fleet.options, intake, results: fleet.results },
    });
    await beat.tenants.upsert({ id: "acme" });
    [worker] = await Promise.all([
      fleet.startWorker({ queues: [fleet.queue, fleet.named("slow")] }),
      beat.start(),
    ]);
  });
  afterAll(() => Promise.all([worker?.kill(), beat?.close()]));

  const runOf = (externalId) =>
    until(async () => (await beat.runs.list({ externalId })).items[0], { what: externalId });
  const send = async (script) => (await fleet.python(script)).split(/\s+/);

  test("is held until its countdown, and keeps its id, digits, tenant and AsyncResult", async () => {
    const [id, sum] = await send(`
result = add.apply_async((1533947986218845197, 1), countdown=1, headers={"_schema_name": "acme"})
print(result.id, result.get(timeout=60))`);
    expect(sum).toBe("1533947986218845198");
    const run = await beat.runs.wait(await runOf(id));
    expect(run).toMatchObject({ state: "succeeded", origin: "intake", tenant: "acme" });
    expect(jsonTextOf(run, "args")).toBe("[1533947986218845197, 1]");
    expect(run.sentAt >= run.scheduledFor).toBe(true);
    expect(await fleet.call(id)).toMatchObject({ eta: null, schema: "acme" });
  });

  test("keeps its canvas, and every link has a run", async () => {
    const [chained, chorded, replaced, ...links] = await send(`
from celery import chain, chord
results = [
    chain(add.s(1, 2), add.s(10).set(countdown=0.2), add.s(100))(),
    chord([add.s(1, 1), add.s(2, 2)])(total.s()),
    replace.delay(41),
]
print(*[result.get(timeout=60) for result in results])
print(results[0].parent.parent.id, results[0].parent.id, results[0].id, results[1].id)`);
    expect([chained, chorded, replaced]).toEqual(["113", "6", "42"]);
    const runs = await Promise.all(links.map(async (id) => beat.runs.wait(await runOf(id))));
    expect(runs.map(({ result }) => result)).toEqual([3, 13, 113, 6]);
  });

  test("waits as a row for an ETA hours away, and a failed chain goes on when retried", async () => {
    const path = join(tempFolder(), "ledger.csv");
    const [distant, first, last] = await send(`
from datetime import datetime
distant = echo.apply_async(eta=datetime.fromisoformat("2090-06-01T12:00:00.250000+02:00"))
last = (needs.s(5, ${JSON.stringify(path)}) | add.s(1))()
print(distant.id, last.parent.id, last.id)`);
    const held = await runOf(distant);
    expect(held).toMatchObject({ state: "scheduled", dueAt: new Date("2090-06-01T10:00:00.250Z") });

    const failed = await beat.runs.wait(await runOf(first));
    expect(failed.error.name).toBe("FileNotFoundError");
    writeFileSync(path, "");
    expect(await beat.runs.wait(await beat.runs.retry(failed.id))).toMatchObject({ result: 5 });
    expect(await fleet.call(last)).toMatchObject({ args: "[5, 1]" });

    expect(fleet.calls().map(({ id }) => id)).not.toContain(distant);
    await beat.runs.reschedule(held.id, { delay: "0s" });
    expect(await beat.runs.wait(held)).toMatchObject({ state: "succeeded", externalId: distant });
  });

  test("goes to the queue that it names, and its own retry waits here as an attempt", async () => {
    const [id] = await send(`print(retry.apply_async((3600,), queue="${fleet.named("slow")}").id)`);
    const { id: runId } = await runOf(id);
    const waiting = await beat.reaches({ id: runId }, "scheduled");
    expect(waiting).toMatchObject({ attempt: 1, queue: fleet.named("slow") });
    expect(waiting.dueAt - waiting.createdAt).toBeGreaterThan(3_599_000);

    await beat.runs.reschedule(runId, { delay: "0s" });
    expect(await beat.runs.wait(runId)).toMatchObject({ result: "second try", error: null });
    expect(await beat.runs.attempts(runId)).toMatchObject([
      { outcome: "failed", error: { name: "Retry" } },
      { outcome: "succeeded" },
    ]);
    const calls = () => fleet.calls().filter((call) => call.id === id);
    await expect
      .poll(() => calls().map(({ delivery }) => delivery.routing_key))
      .toEqual([fleet.named("slow"), fleet.named("slow")]);
  });

  test("is one run still, when Tidebeat began it for a tenant and it retries itself", async () => {
    const run = await beat.runs.wait(await beat.tenant("acme").enqueue("demo.retry"));
    expect(run).toMatchObject({ state: "succeeded", attempt: 2 });
    expect((await beat.runs.list({ externalId: run.externalId })).items).toHaveLength(1);
    const calls = () => fleet.calls().filter((call) => call.id === run.externalId);
    await expect.poll(calls).toMatchObject([{ schema: "acme" }, { schema: "acme" }]);
  });

  test("is REVOKED in Celery if it expires, is revoked or is cancelled while it is held", async () => {
    const ids = await send(`
expiring, revoked, cancelled = [echo.apply_async(countdown=3600, expires=after) for after in (0.5, None, None)]
revoked.revoke()
app.control.revoke("revoked-early-${fleet.queue}")
early = echo.apply_async(countdown=3600, task_id="revoked-early-${fleet.queue}")
print(expiring.id, revoked.id, cancelled.id, early.id)`);
    const runs = await Promise.all(ids.map(runOf));
    await beat.runs.cancel(runs[2].id);
    expect(await Promise.all(runs.map((run) => beat.runs.wait(run)))).toMatchObject([
      { state: "expired" },
      { state: "cancelled", reason: "revoked in Celery" },
      { state: "cancelled" },
      { state: "cancelled", reason: "revoked in Celery" },
    ]);
    for (const id of ids) await worker.waitFor(`Discarding revoked task: demo.echo[${id}]`);
    const states = await send(`
for id in ${JSON.stringify(ids)}:
    print(type(app.AsyncResult(id).get(timeout=60, propagate=False)).__name__, app.AsyncResult(id).state)`);
    expect(states).toEqual(ids.flatMap(() => ["TaskRevokedError", "REVOKED"]));
    expect(fleet.calls().filter(({ id }) => ids.includes(id))).toEqual([]);
    expect(await beat.runs.wait(await beat.runs.retry(runs[1].id))).toMatchObject({
      state: "succeeded",
    });
  });

  test("outlasts our downtime, and is not decoded unless it is plain JSON", async () => {
    await beat.stop();
    const [pickled, compressed] = await send(`
print(total.apply_async(({1, 2},), serializer="pickle", countdown=0.2).id)
print(add.apply_async((2, 3), compression="zlib").id)`);
    await beat.start();
    const runs = await Promise.all([pickled, compressed].map(runOf));
    expect(await Promise.all(runs.map((run) => beat.runs.wait(run)))).toMatchObject([
      { task: "demo.total", args: [], result: 3 },
      { task: "demo.add", args: [], result: 5 },
    ]);
    expect(await fleet.call(pickled)).toMatchObject({ args: "[{1, 2}]" });
    expect(await fleet.length(fleet.named("intake"))).toBe(0);
  });
});
