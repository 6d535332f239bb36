import { describe, expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { open } from "./apps.js";

// Each is as long as a name may be, in characters of three bytes.
const tenant = "社".repeat(200);
const names = ["一".repeat(200), "二".repeat(200)];

describe.each(databases)("$name", ({ create }) => {
  test.each([
    ["schedules", { task: "work", every: "1h" }],
    ["calendars", {}],
  ])("a list of %s takes its own cursor after the longest names", async (kind, fields) => {
    const app = await open(await create());
    await app.tenants.create({ id: tenant });
    for (const name of names) await app[kind].create({ tenant, name, ...fields });
    const first = await app[kind].list({ tenant, limit: 1 });
    const second = await app[kind].list({ tenant, limit: 1, cursor: first.cursor });
    expect([...first.items, ...second.items].map(({ name }) => name)).toEqual(names);
  });
});
