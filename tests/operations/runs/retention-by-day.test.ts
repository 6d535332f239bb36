// Slow: deletes thousands of runs, and waits for a real node's first look.
import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { SteadyCleanup } from "../../../src/interfaces/app/steady-cleanup.js";
import { openAdmin } from "../../interfaces/admin/admin.js";
import { databases, sql, until } from "../../support/index.js";
import { open } from "./apps.js";

const DAY = 86_400_000;

const count = async (database, tenant = "public") =>
  Number(
    (
      await sql(
        database,
        "SELECT count(*) AS n FROM tidebeat_runs WHERE task = 'other' AND tenant = $1",
        [tenant],
      )
    )[0].n,
  );

async function finish(client, total, input = {}) {
  await client.enqueueMany(Array(total).fill({ task: "other", input }));
  await client.runs.cancelMany({ task: "other" });
}

describe.each(databases)("retention during the day on $name", ({ create }) => {
  test("waits for a full step, is bounded in bytes, passes what is kept, and heeds a pause", async () => {
    const database = await create();
    const { beat, scope, clock } = await openAdmin({ database });
    const cleanup = new SteadyCleanup(scope);
    await beat.tenants.create({ id: "keeper", quotas: { retention: "100d" } });
    await finish(beat, 12, { text: randomBytes(750_000).toString("base64") });
    clock.instant += 8 * DAY;
    expect(await cleanup.step()).toBe(false);

    await finish(beat.tenant("keeper"), 2_100);
    await finish(beat, 2_100);
    clock.instant += 8 * DAY;
    await beat.schedules.pause("tidebeat.cleanup");
    expect(await cleanup.step()).toBe(false);
    await beat.schedules.resume("tidebeat.cleanup");
    expect(await cleanup.step()).toBe(true);
    // The ninth megabyte spends the budget.
    expect(await count(database)).toBe(2_112 - 9);
    while (await cleanup.step());
    expect(await count(database)).toBeLessThan(2_000);
    expect(await count(database, "keeper")).toBe(2_100);
  });

  test("a scheduler does it by itself, and puts back a cleanup that plain SQL has taken", async () => {
    const database = await create();
    const beat = await open(database, { retention: "1ms" });
    await finish(beat, 2_100);
    await beat.start();
    await until(async () => (await count(database)) < 2_000);
    await beat.stop();

    const { scope, beat: other } = await openAdmin({ database });
    const cleanup = new SteadyCleanup(scope);
    await sql(database, "DELETE FROM tidebeat_schedules");
    await cleanup.step();
    await other.schedules.remove("tidebeat.cleanup");
    await cleanup.step();
    expect(await other.schedules.get("tidebeat.cleanup")).toBe(null);
  });
});
