// What stays the operator's, although it lies within the key's own tenant.
import { expect, test } from "vitest";
import { open } from "../../operations/schedules/apps.js";
import { sqlite } from "../../support/index.js";
import { openSite } from "./site.js";

async function asTenant(tenant, database) {
  const site = await openSite(database ?? (await sqlite.create()));
  await site.beat.tenants.upsert({
    id: tenant,
    data: { plan: "free" },
    quotas: { tasks: ["work"] },
  });
  const key = await site.keyFor({ role: "admin", tenant });
  const call = async (route, body) => (await site.api(route, { key, body })).json;
  return { beat: site.beat, call };
}

test("a tenant's key cannot rewrite the data that the application keeps with the tenant", async () => {
  const { call } = await asTenant("acme");
  const refused = await call("PATCH /tenants/acme", { data: { plan: "gold" } });
  expect(refused).toMatchObject({ status: 403, field: "data" });
  const edited = { ...(await call("GET /tenants/acme")), timezone: "Asia/Tokyo" };
  expect(await call("PUT /tenants/acme", edited)).toMatchObject({ timezone: "Asia/Tokyo" });
});

test("a tenant's key can move a waiting run only of a task that it may start", async () => {
  const { beat, call } = await asTenant("acme");
  const move = async (task) => {
    const { id } = await beat.enqueue(task, {}, { tenant: "acme", delay: "30d" });
    return call(`POST /runs/${id}/reschedule`, { delay: "1s" });
  };
  expect(await move("credit.grant")).toMatchObject({ status: 403, field: "task" });
  expect(await move("work")).toMatchObject({ state: "scheduled" });
});

test("a key of the public tenant cannot stop the cleanup of every tenant's history", async () => {
  const database = await sqlite.create();
  await (await open(database)).close();
  const { call } = await asTenant("public", database);
  expect(await call("POST /schedules/tidebeat.cleanup/pause")).toMatchObject({ status: 403 });
});
