import { expect, test } from "vitest";
import { sqlite } from "../../support/index.js";
import { openSite } from "./site.js";

test("a file's holidays become a calendar, which a preview names and PUT takes back", async () => {
  const { api } = await openSite(await sqlite.create());
  const read = await api("POST /holidays", {
    body: "date\n31/05/2027\n",
    headers: { "content-type": "text/csv" },
  });
  const put = await api("PUT /calendars/bank", { body: { holidays: read.json.holidays } });
  expect([put.status, put.headers.get("location")]).toEqual([201, "/api/v1/calendars/bank"]);
  const again = await api("PUT /calendars/bank", { body: put.json });
  expect([again.status, again.json]).toEqual([200, put.json]);
  for (const calendar of ["bank", put.json]) {
    const body = { cron: "0 17 * * *", calendar, workday: -1, after: "2027-05-01", count: 1 };
    expect((await api("POST /occurrences", { body })).json).toEqual(["2027-05-28T17:00:00.000Z"]);
  }
});

test("a tenant's key keeps its own calendars, and can neither change nor hide a shared one", async () => {
  const { api, beat, keyFor } = await openSite(await sqlite.create());
  await beat.tenants.create({ id: "acme" });
  await beat.calendars.upsert({ name: "bank" });
  const key = await keyFor({ role: "admin", tenant: "acme" });
  const statusOf = async (route, body?) => (await api(route, { key, body })).status;
  expect(await statusOf("GET /calendars/bank")).toBe(200);
  for (const method of ["PUT", "PATCH"])
    expect(await statusOf(`${method} /calendars/bank`, { weekend: [] })).toBe(403);
  expect(await statusOf("DELETE /calendars/bank")).toBe(403);
  expect(await statusOf("PUT /calendars/own", { weekend: ["fri"] })).toBe(201);
  expect(await statusOf("PATCH /tenants/acme", { calendar: "own" })).toBe(200);
});
