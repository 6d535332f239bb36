import { hostname } from "node:os";
import { expect, test } from "vitest";
import { databases } from "../../support/index.js";
import { openAdmin, START } from "../admin/admin.js";
import { writeRuns } from "../admin/history.js";

const NODE = "db-host-7-4242-0a1b2c";

test.each(databases)("a tenant's key learns no node's name, on $name", async ({ create }) => {
  const { beat, scope, request, keyFor, advance } = await openAdmin({ database: await create() });
  await beat.tenants.create({ id: "acme" });
  const died = `its node ${NODE} died`;
  const own = { tenant: "acme", at: START - 7_200_000, attempt: 1, node: NODE };
  const error = JSON.stringify({ name: "NodeDied", message: `${died} during attempt 1` });
  await writeRuns(scope, [{ ...own, state: "failed", reason: died, error }]);
  await beat.schedules.create({
    name: "s",
    tenant: "acme",
    task: "echo",
    every: "1m",
    labels: { node: "mine" },
  });
  await advance("1m");
  await writeRuns(scope, [{ ...own, state: "running", finishedAt: null }]);
  const key = await keyFor({ tenant: "acme" });
  const api = [
    "runs",
    "runs/1",
    "runs/1/attempts",
    "runs/2/attempts",
    "runs/3/why",
    "stale-runs",
    "schedules/s/why",
  ];
  const paths = [...api.map((path) => `/api/v1/${path}`), "/runs", "/runs/1", "/runs/export.csv"];
  const names = new RegExp(`db-host|${hostname()}-${process.pid}`);
  for (const path of paths) {
    expect((await request(`${path}?tenant=acme`)).text, path).toMatch(names);
    const { status, text } = await request(path, undefined, key);
    expect([path, status, names.test(text)]).toEqual([path, 200, false]);
  }
  const read = async (path) => JSON.parse((await request(`/api/v1/${path}`, undefined, key)).text);
  expect(await read("runs/1")).toMatchObject({
    node: null,
    reason: "its node died",
    error: { name: "NodeDied", message: "its node died during attempt 1" },
  });
  expect((await read("schedules/s")).labels).toEqual({ node: "mine" });
});
