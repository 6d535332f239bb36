import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { atSecond, noop, onTestClock, open, startWorker } from "./apps.js";

describe.each(databases)("delays on $name", ({ create }) => {
  test("a run with an ETA starts once, at that millisecond", async () => {
    const starts = [];
    const task = defineTask("later", { run: () => void starts.push(t.now()) });
    const t = await onTestClock(await create(), { tasks: [task] });
    await t.enqueue(task, {}, { delay: "2h" });
    await t.enqueue(task, {}, { at: atSecond(3600.001) });
    await t.advance("1h");
    expect(starts).toEqual([]);
    await t.advance("3h");
    expect(starts).toEqual([atSecond(3600.001), atSecond(7200)]);
  });

  test("an ETA may be any distance ahead, and one in the past is due now", async () => {
    const t = await onTestClock(await create(), { tasks: [noop] });
    const far = await t.enqueue(noop, {}, { at: "9999-12-31T00:00Z", expiresIn: "30d" });
    const near = await t.enqueue(noop, {}, { delay: "3650d" });
    const past = await t.enqueue(noop, {}, { at: "1999-01-01T00:00Z", expiresIn: "1m" });
    expect(await t.runs.wait(past)).toMatchObject({
      state: "succeeded",
      scheduledFor: new Date("1999-01-01"),
    });
    await t.downFor("3650d");
    expect((await t.runs.get(near.id)).state).toBe("succeeded");
    expect((await t.runs.get(far.id)).state).toBe("scheduled");
  });

  test("an instant without an offset is read in the tenant's zone, or else the app's", async () => {
    const t = await onTestClock(await create(), { defaults: { timezone: "Europe/Berlin" } });
    await t.tenants.upsert({ id: "acme", timezone: "Asia/Tokyo" });
    const etaOf = async (tenant) =>
      (await t.enqueue("a", {}, { at: "2027-03-02 09:00", tenant })).dueAt;
    expect(await etaOf()).toEqual(new Date("2027-03-02T08:00Z"));
    expect(await etaOf("acme")).toEqual(new Date("2027-03-02T00:00Z"));
  });

  test("a waiting run can be moved either way, and its expiry moves with it", async () => {
    const t = await onTestClock(await create(), { tasks: [noop] });
    const { id } = await t.enqueue(noop, {}, { expiresIn: "1m" });
    expect(await t.runs.reschedule(id, { delay: "2h" })).toMatchObject({
      ...{ state: "scheduled", scheduledFor: atSecond(7200), expiresAt: atSecond(7260) },
    });
    await t.advance("10m");
    await t.runs.reschedule(id, { at: atSecond(900) });
    await expect(t.runs.reschedule(id, {})).rejects.toMatchObject({ field: "at" });
    expect(await t.runs.wait(id)).toMatchObject({ state: "succeeded", startedAt: atSecond(900) });
    await expect(t.runs.reschedule(id, { delay: "1m" })).rejects.toMatchObject({
      code: "conflict",
    });
  });

  test("a run expires if it has not started within expiresIn of falling due", async () => {
    const t = await onTestClock(await create(), { tasks: [noop] });
    const punctual = await t.enqueue(noop, {}, { delay: "1h", expiresIn: "1s" });
    const unserved = await t.enqueue("unknown", {}, { delay: "1h", expiresIn: "5m" });
    const slept = await t.enqueue(noop, {}, { delay: "3h", expiresIn: "5m" });
    await t.advance("2h");
    await t.downFor("2h");
    expect((await t.runs.get(punctual.id)).state).toBe("succeeded");
    expect(await t.runs.get(unserved.id)).toMatchObject({
      ...{ state: "expired", finishedAt: atSecond(3900) },
      reason: "not started within 5 min of falling due",
    });
    expect(await t.runs.get(slept.id)).toMatchObject({ state: "expired", attempt: 0 });
  });

  test("a worker that would sleep for an hour wakes for another client's ETA, and not early", async () => {
    const database = await create();
    await startWorker(database, { tasks: [noop], maxInterval: "1h", lease: "1h" });
    const client = await open(database);
    const run = await client.runs.wait(await client.enqueue("noop", {}, { delay: "300ms" }));
    expect(run.startedAt - run.createdAt).toBeGreaterThanOrEqual(300);
  });
});
