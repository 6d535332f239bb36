import { describe, expect, test } from "vitest";
import { defineTask } from "../../../src/index.js";
import { databases } from "../../support/index.js";
import { open, refusal, short } from "./apps.js";

const hourly = { name: "s", task: "work", cron: "0 * * * *" };

describe.each(databases)("$name", ({ create }) => {
  test("says who changed which field, from what to what, when and through which door", async () => {
    const app = await open(await create());
    await app.schedules.create(hourly);
    await app.advance("10m");
    await app.as("ana").schedules.update("s", { every: "5m", input: { a: 1 } });
    await app.schedules.remove("s");
    const first = await app.schedules.changes("s", { limit: 2 });
    expect(first.items).toMatchObject([
      { action: "removed", version: 3 },
      {
        ...{ action: "updated", version: 2, actor: "ana", door: "code", at: app.now() },
        fields: [
          { field: "input", from: {}, to: { a: 1 } },
          { field: "every", from: null, to: "5m" },
          { field: "cron", from: "0 * * * *", to: null },
        ],
      },
    ]);
    const rest = await app.schedules.changes("s", { cursor: first.cursor });
    expect(rest).toMatchObject({ items: [{ action: "created", version: 1 }], cursor: null });
  });

  test("firing, a trigger and an edit that changes nothing are no change", async () => {
    const app = await open(await create());
    await app.advance("10m");
    await app.schedules.create(hourly);
    await app.advance("5h");
    await app.schedules.trigger("s");
    await app.schedules.update("s", { cron: hourly.cron });
    await app.schedules.resume("s");
    expect(short(await app.schedules.lastChange())).toBe("03-01 00:10");
    await app.schedules.remove("s", { version: 1 });
    expect(await app.schedules.lastChange()).toEqual(app.now());
  });

  test("an edit of a version that is no longer current is refused", async () => {
    const app = await open(await create());
    await app.schedules.create(hourly);
    await app.schedules.update("s", { priority: 1 }, { version: 1 });
    for (const stale of [
      () => app.schedules.update("s", { priority: 2 }, { version: 1 }),
      () => app.schedules.update("s", { priority: 2, version: 1 }),
      () => app.schedules.remove("s", { version: 1 }),
    ]) {
      expect(await refusal(stale())).toMatchObject({ code: "conflict", field: "version" });
    }
    expect(await refusal(app.schedules.update("s", { priority: 2 }, { verison: 1 }))).toMatchObject(
      { field: "verison" },
    );
    expect(await app.schedules.get("s")).toMatchObject({ priority: 1, version: 2 });
  });

  test("a revert brings back each version, as a new change", async () => {
    const app = await open(await create());
    const versions = [await app.schedules.create({ ...hourly, labels: { a: "1" } })];
    for (const patch of [
      { every: "5m", aligned: true, labels: null },
      {
        solar: "sunrise",
        latitude: 1.5,
        longitude: 2,
        startAt: "2027-04-01",
        except: "2027-05-01",
      },
      { enabled: false, headers: { h: "1" } },
    ]) {
      versions.push(await app.schedules.update("s", patch));
    }
    for (const [position, then] of versions.entries()) {
      expect(await app.schedules.revert("s", position + 1)).toEqual({
        ...then,
        version: position + 5,
      });
    }
    const [newest] = (await app.schedules.changes("s")).items;
    expect(newest.note).toBe("reverted to version 4");
    expect(await refusal(app.schedules.revert("s", 9))).toMatchObject({ field: "version" });
  });

  test("a masked value is hidden in the history, and survives an edit of what was shown", async () => {
    const seen = [];
    const work = defineTask("work", { mask: ["token"], run: (input) => void seen.push(input) });
    const app = await open(await create(), { tasks: [work] });
    const { input } = await app.schedules.create({ ...hourly, input: { token: "secret", n: 1 } });
    await app.schedules.update("s", { input: { ...input, n: 2 } });
    expect(JSON.stringify(await app.schedules.changes("s"))).not.toContain("secret");
    await app.advance("1h");
    expect(seen).toEqual([{ token: "secret", n: 2 }]);
  });
});
