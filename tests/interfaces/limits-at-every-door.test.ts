import { expect, test } from "vitest";
import { sqlite } from "../support/index.js";
import { openAdmin } from "./admin/admin.js";
import { shellWithApp } from "./cli/terminal.js";

const LIMIT = {
  concurrency: { limit: 1, by: "account" },
  rateLimit: { limit: 10, per: "1m", by: "account" },
};
const quotas = { rateLimit: { limit: 5, per: "10s" } };

test("the command sets and shows limits for each value, and a tenant's rate", async () => {
  const { ok, json } = await shellWithApp(sqlite.create);
  expect(await json("task limit sync --concurrency 1 --rate 10/m --by account")).toMatchObject(
    LIMIT,
  );
  expect(await ok("task list")).toMatch(/sync .* 1 for each account +10\/1m for each account/);
  await ok("tenant add acme --rate-limit 5/10s");
  expect(await json("tenant show acme")).toMatchObject({ quotas });
});

test("so does the REST API, which refuses a tenant's rate for each value", async () => {
  const { handler, keyFor } = await openAdmin({ database: await sqlite.create() });
  const headers = {
    authorization: `Bearer ${await keyFor({})}`,
    "content-type": "application/json",
  };
  const post = (path, body) =>
    handler(
      new Request(`http://localhost/api/v1${path}`, {
        method: "POST",
        headers,
        body: JSON.stringify(body),
      }),
    );
  expect(await (await post("/queues/sync/limit", LIMIT)).json()).toMatchObject(LIMIT);
  expect(await (await post("/tenants", { id: "acme", quotas })).json()).toMatchObject({ quotas });
  const refused = await post("/tenants", { id: "other", quotas: { rateLimit: LIMIT.rateLimit } });
  expect([refused.ok, await refused.text()]).toEqual([false, expect.stringContaining("rateLimit")]);
});
