import { join } from "node:path";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { configFor, placeOrder, signUp } from "../../examples/saas/product.js";
import { query, schemaOf } from "../../examples/saas/tenant-schema.js";
import { open, refusal } from "../operations/schedules/apps.js";
import { cleanUp, missing, mustRun, postgres, projectRoot } from "../support/index.js";

describe.skipIf(missing("postgres"))("the SaaS example", () => {
  test("gives each customer a report at 08:00 their time, from their own schema", async () => {
    const database = await postgres.create();
    // One connection for all, so that a search path left behind would show.
    const pool = new pg.Pool({ connectionString: database, max: 1 });
    cleanUp(() => pool.end());
    const app = await open(database, configFor(pool));
    const odd = 'o"dd; co';
    await signUp(pool, app, { id: "acme", timezone: "Australia/Sydney" });
    await signUp(pool, app, { id: odd, timezone: "Europe/Berlin" });
    for (const [id, cents] of [
      ["acme", 100],
      ["acme", 20],
      [odd, 3],
    ])
      await placeOrder(pool, id, cents, app.now());
    await app.advance("1 day");

    const reportsOf = async (id: string) =>
      (await pool.query(`SELECT * FROM ${schemaOf(id)}.reports`)).rows;
    expect(await reportsOf("acme")).toEqual([
      { due_at: new Date("2027-03-01T21:00Z"), orders: 2, cents: 120 },
    ]);
    expect(await reportsOf(odd)).toEqual([
      { due_at: new Date("2027-03-01T07:00Z"), orders: 1, cents: 3 },
    ]);
    expect((await app.tenant("acme").runs.list()).items).toMatchObject([
      { result: { customer: "acme" } },
    ]);
    await expect(pool.query("SELECT * FROM orders")).rejects.toThrow(/does not exist/);
    await expect(query("SELECT 1")).rejects.toThrow(/no tenant/);

    expect(await refusal(signUp(pool, app, { id: "lost", timezone: "Atlantis" }))).toMatchObject({
      field: "timezone",
    });
    await expect(reportsOf("lost")).rejects.toThrow(/does not exist/);
  });

  test("has a demonstration that runs", async () => {
    const demo = join(projectRoot, "examples/saas/demo.js");
    const output = await mustRun(process.execPath, [demo, await postgres.create()]);
    expect(output).toMatch(
      /acme: report.*Sydney.*\n.*"cents":1200.*\nglobex: report.*Berlin.*\n.*"cents":50/,
    );
  });
});
