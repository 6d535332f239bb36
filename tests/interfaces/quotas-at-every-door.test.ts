import { expect, test } from "vitest";
import { sqlite } from "../support/index.js";
import { openAdmin } from "./admin/admin.js";
import { openTab } from "./admin/tab.js";
import { shellWithApp } from "./cli/terminal.js";

const quotas = { maxWaitingRuns: 1, maxInputBytes: 20 };
const LARGE = JSON.stringify({ text: "€".repeat(5) });

test("the command sets the quotas on runs, and is held to them", async () => {
  const { ok, cli, json } = await shellWithApp(sqlite.create);
  await ok("tenant add acme --max-waiting-runs 1");
  await ok("tenant edit acme --max-input-bytes 20");
  expect(await json("tenant show acme")).toMatchObject({ quotas });
  const refused = (quota) => ({ code: 1, stderr: expect.stringContaining(quota) });
  const enqueue = "enqueue idle --tenant acme";
  expect(await cli(`${enqueue} --input '${LARGE}'`)).toMatchObject(refused("maxInputBytes"));
  expect(await cli(`${enqueue} --inputs -`, { input: "{}\n\n{}\n" })).toMatchObject(
    refused("--inputs: line 3: "),
  );
  await ok(enqueue);
  expect(await cli(enqueue)).toMatchObject(refused("maxWaitingRuns"));
});

test("the REST API answers 403 past either", async () => {
  const { handler, keyFor } = await openAdmin({ database: await sqlite.create() });
  const headers = {
    authorization: `Bearer ${await keyFor({})}`,
    "content-type": "application/json",
  };
  const post = async (path, body) => {
    const init = { method: "POST", headers, body: JSON.stringify(body) };
    const answer = await handler(new Request(`http://localhost/api/v1${path}`, init));
    return [answer.status, (await answer.json()).detail];
  };
  await post("/tenants", { id: "acme", quotas });
  const enqueue = (input) => post("/runs?tenant=acme", { task: "idle", input });
  expect(await enqueue(JSON.parse(LARGE))).toEqual([403, expect.stringContaining("maxInputBytes")]);
  expect(await enqueue({})).toEqual([201, undefined]);
  expect(await enqueue({})).toEqual([403, expect.stringContaining("maxWaitingRuns")]);
});

test("the admin's form says which quota refused a run", async () => {
  const admin = await openAdmin({ database: await sqlite.create() });
  const tab = await openTab(admin, "/tenants/new");
  await tab.press("Create tenant", { id: "acme", maxWaitingRuns: "1", maxInputBytes: "20" });
  const enqueue = async (input) => {
    await tab.visit("/runs/new");
    await tab.press("Enqueue", { task: "idle", tenant: "acme", input, delay: "1h" });
    return JSON.stringify(tab.errors());
  };
  expect(await enqueue(LARGE)).toContain("maxInputBytes");
  expect(await enqueue("{}")).not.toContain("quota");
  expect(await enqueue("{}")).toContain("maxWaitingRuns");
});
