// SQLite has one writer, so these races are PostgreSQL's. Each is staged: the first editor keeps its
// transaction open until the second is seen waiting for it.
import pg from "pg";
import { describe, expect, test } from "vitest";
import { cleanUp, missing, postgres, sql, until } from "../../support/index.js";
import { history, listed, namesOf, nextOf, open, runsOf } from "./apps.js";

const hourly = { name: "s", task: "work", cron: "0 * * * *" };
const fanned = { ...hourly, tenants: "all", editable: true };

async function editors(config = {}) {
  const database = await postgres.create();
  const app = await open(database, config);
  await app.tenants.create({ id: "a" });
  const client = new pg.Client(database).on("error", () => {});
  await client.connect();
  cleanUp(() => client.end());
  const waiting = `SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  /** Gives the second editor's answer, or its error. */
  async function race(first, second) {
    await client.query("BEGIN");
    await first(app.within(client));
    const answer = second(app).catch((error) => error);
    await until(async () => (await sql(database, waiting)).length > 0);
    await client.query("COMMIT");
    return answer;
  }
  return { app, client, race };
}

describe.skipIf(missing("postgres"))("on PostgreSQL", () => {
  test("two edits of one schedule both take effect, unless the second expects a version", async () => {
    const { app, race } = await editors();
    await app.schedules.create(hourly);
    const edit = (patch) => (beat) => beat.schedules.update("s", patch);
    expect(await race(edit({ priority: 1 }), edit({ queue: "q" }))).toMatchObject({
      priority: 1,
      queue: "q",
      version: 3,
    });
    expect(await race(edit({ priority: 2 }), edit({ queue: "r", version: 3 }))).toMatchObject({
      code: "conflict",
    });
    expect(await race((beat) => beat.schedules.remove("s"), edit({ priority: 3 }))).toMatchObject({
      code: "not_found",
    });
  });

  test("of two who want one name, the second finds the first's schedule", async () => {
    const { app, race } = await editors();
    await app.schedules.create(hourly);
    const save =
      (how: string, name: string, fields = {}) =>
      (beat) =>
        beat.schedules[how]({ ...hourly, name, ...fields });
    const rename = (name: string) => (beat) => beat.schedules.update("s", { name });
    const taken = { code: "already_exists", field: "name" };
    expect(await race(save("create", "1"), save("create", "1"))).toMatchObject(taken);
    expect(await race(save("create", "2"), rename("2"))).toMatchObject(taken);
    expect(await race(save("create", "3"), save("upsert", "3", { priority: 1 }))).toMatchObject({
      priority: 1,
      version: 2,
    });
    expect(
      await race(save("upsert", "4"), save("getOrCreate", "4", { priority: 1 })),
    ).toMatchObject({ priority: null });
    expect(await namesOf(app)).toEqual(["1", "2", "3", "4", "s"]);
  });

  test("two cannot both take a tenant's last place", async () => {
    const { race } = await editors({ tenantDefaults: { maxSchedules: 1 } });
    const add = (name: string) => (beat) => beat.tenant("a").schedules.create({ ...hourly, name });
    expect(await race(add("first"), add("second"))).toMatchObject({ code: "quota_exceeded" });
  });

  test("a tenant and a source that are saved at once do not miss each other", async () => {
    const { app, race } = await editors();
    const tenant = (id: string) => (beat) => beat.tenants.create({ id });
    await race(tenant("b"), (beat) => beat.schedules.create(fanned));
    await race((beat) => beat.schedules.update("s", { priority: 1 }), tenant("c"));
    await race(tenant("d"), (beat) => beat.schedules.update("s", { queue: "q" }));
    await race(
      (beat) => beat.schedules.update("a: s", { every: "1h" }),
      (beat) => beat.schedules.update("s", { jitter: "1s" }),
    );
    const copies = await listed(app, { source: false, queue: "q" });
    expect(copies).toMatchObject(
      [..."abcd"].map((id) => ({ tenant: id, priority: 1, jitter: "1s" })),
    );
    expect(copies[0].every).toBe("1h");
    await race(tenant("e"), (beat) => beat.schedules.remove("s"));
    expect(await namesOf(app)).toEqual([]);
  });

  test("a schedule that is saved while its tenant changes follows the change", async () => {
    const { app, race } = await editors();
    const add = (name: string) => (beat) =>
      beat.tenant("a").schedules.create({ ...hourly, name, timezone: "tenant" });
    await race(add("1"), (beat) => beat.tenants.update("a", { timezone: "Asia/Kolkata" }));
    expect(await nextOf(app, "a: 1")).toBe("03-01 00:30");
    expect(await race((beat) => beat.tenants.pause("a"), add("2"))).toMatchObject({
      status: "paused",
    });
    expect(await race((beat) => beat.tenants.remove("a"), add("3"))).toMatchObject({
      code: "not_found",
    });
    expect(await namesOf(app)).toEqual([]);
  });

  test("two nodes can sync the tenants at once", async () => {
    const { app, race } = await editors();
    const sync = (beat) => beat.tenants.sync([{ id: "b" }]);
    expect(await race(sync, sync)).toMatchObject({ created: [], removed: [] });
    expect((await app.tenants.list()).items).toMatchObject([{ id: "b" }, { id: "public" }]);
  });

  test("an edit in a long transaction holds up no other schedule, and survives the firing", async () => {
    const { app, client } = await editors();
    await app.schedules.createMany([hourly, { ...hourly, name: "other" }]);
    await app.advance("59m59s");
    await client.query("BEGIN");
    await app.within(client).schedules.update("s", { input: { edited: true } });
    await app.advance("2s");
    expect([await history(app, "s"), await history(app, "other")]).toEqual([[], ["03-01 01:00"]]);
    await client.query("COMMIT");
    await app.advance("1s");
    expect(await runsOf(app, "s")).toMatchObject([{ input: { edited: true }, state: "succeeded" }]);
    expect(await app.schedules.get("s")).toMatchObject({ input: { edited: true }, runCount: 1 });
  });
});
