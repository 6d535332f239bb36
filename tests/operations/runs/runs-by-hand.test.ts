import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { onTestClock } from "./apps.js";

const hourly = { name: "s", task: "fragile", cron: "0 * * * *" };

async function withFragileTask(database) {
  const world = { broken: true, underWay: 0, most: 0 };
  const fragile = defineTask("fragile", {
    mask: ["users.*.token", "pins.*"],
    async run(input) {
      world.most = Math.max(world.most, ++world.underWay);
      await new Promise((resolve) => setTimeout(resolve, 5));
      world.underWay--;
      if (world.broken) throw new Error("no");
      return input;
    },
  });
  return { world, t: await onTestClock(database, { tasks: [fragile] }) };
}

describe.each(databases)("runs made by hand on $name", ({ create }) => {
  test("retries of a schedule that allows no overlap go one at a time", async () => {
    const { t, world } = await withFragileTask(await create());
    for (const overlap of ["queue", "skip", "replace", "allow"]) {
      world.broken = true;
      await t.schedules.create({ ...hourly, name: overlap, overlap });
      await t.advance("3h");
      await t.schedules.pause(overlap);
      Object.assign(world, { broken: false, most: 0 });
      const { sample } = await t.runs.retryMany({ schedule: overlap, state: "failed" });
      const single = await t.runs.retry(sample[0].retryOf);
      const rest = overlap === "allow" ? "pending" : "scheduled";
      expect([...sample, single].map(({ state }) => state)).toEqual(["pending", rest, rest, rest]);
      await t.settle();
      expect((await t.runs.list({ schedule: overlap, state: "succeeded" })).items).toHaveLength(4);
      if (overlap !== "allow") expect(world.most).toBe(1);
    }
  });

  test("only fired occurrences count toward pauseAfterFailures, and any run's outcome toward alerts", async () => {
    const { t, world } = await withFragileTask(await create());
    await t.schedules.create({ ...hourly, pauseAfterFailures: 2 });
    const stands = async () => {
      await t.settle();
      return [(await t.schedules.get("s")).status, (await t.alerts.list()).length];
    };
    const { id } = await t.schedules.trigger("s");
    await t.schedules.backfill("s", { from: "2027-03-01 08:00", to: "2027-03-01 11:00" });
    await t.settle();
    await t.runs.retry(id);
    expect(await stands()).toEqual(["active", 1]);
    world.broken = false;
    await t.schedules.trigger("s");
    expect(await stands()).toEqual(["active", 0]);
    world.broken = true;
    await t.advance("1h");
    await t.schedules.trigger("s");
    expect(await stands()).toEqual(["active", 1]);
    await t.advance("1h");
    expect(await stands()).toEqual(["paused", 1]);
  });

  test("a masked value is never matched by position in a list that has changed", async () => {
    const { t, world } = await withFragileTask(await create());
    const users = [
      { name: "ana", token: "a" },
      { name: "bo", token: "b" },
    ];
    const input = { users, pins: [1, 2], page: 1 };
    await t.schedules.create({ ...hourly, input });
    const { id, input: shown } = await t.runs.wait(await t.enqueue("fragile", input));
    const [ana, bo] = shown.users;
    world.broken = false;
    for (const edit of [
      { users: [bo] },
      { users: [bo, ana] },
      { users: [{ ...ana, name: "cy" }, bo] },
      { users: { 0: bo } },
      { pins: ["[masked]"] },
      { pins: ["[masked]", 3] },
    ]) {
      const edited = { input: { ...shown, ...edit } };
      const refusal = /the list input\.(users|pins) has changed; give the real value/;
      await expect(t.runs.retry(id, edited)).rejects.toThrow(refusal);
      await expect(t.schedules.update("s", edited)).rejects.toThrow(refusal);
    }
    const resultOf = async (edit) =>
      (await t.runs.wait(await t.runs.retry(id, { input: { ...shown, ...edit } }))).result;
    expect(await resultOf({ page: 2 })).toEqual({ ...input, page: 2 });
    expect((await resultOf({ users: [ana, { ...bo, token: "new" }] })).users).toEqual([
      users[0],
      { name: "bo", token: "new" },
    ]);
    expect((await resultOf({ users: [users[1]] })).users).toEqual([users[1]]);
  });
});
